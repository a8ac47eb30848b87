/* A git.exe for Wine. It hands each call to the script LINUX_GIT, which runs Linux's git.
 *
 * A Linux program cannot write to Wine's pipes, so what git prints comes back in two files.
 */

#include <direct.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#define MAX_WORDS 32768

/* Wine's own way to run a Linux program. With `wait`, it returns the exit code. */
typedef LONG(WINAPI *Spawn)(char *const words[], int wait);

static char *utf8(const wchar_t *text) {
    int size = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
    char *bytes = malloc(size);
    WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, size, NULL, NULL);
    return bytes;
}

static void print_and_remove(const wchar_t *path, FILE *stream) {
    FILE *file = _wfopen(path, L"rb");
    char buffer[4096];
    size_t size;
    _setmode(_fileno(stream), _O_BINARY);
    while ((size = fread(buffer, 1, sizeof buffer, file)) > 0) {
        fwrite(buffer, 1, size, stream);
    }
    fclose(file);
    DeleteFileW(path);
}

int wmain(int count, wchar_t **arguments, wchar_t **variables) {
    wchar_t temporary[MAX_PATH], output[MAX_PATH], errors[MAX_PATH];
    GetTempPathW(MAX_PATH, temporary);
    if (!GetTempFileNameW(temporary, L"out", 0, output) || !GetTempFileNameW(temporary, L"err", 0, errors)) {
        fputs("git.exe cannot make a temporary file\n", stderr);
        return 128;
    }

    static char *words[MAX_WORDS];
    int length = 0;
    words[length++] = "/usr/bin/env";
    for (wchar_t **variable = variables; *variable; variable++) {
        if (wcsncmp(*variable, L"GIT_", 4) == 0) {
            words[length++] = utf8(*variable);
        }
    }
    words[length++] = LINUX_GIT;
    words[length++] = utf8(_wgetcwd(NULL, 0));
    words[length++] = utf8(output);
    words[length++] = utf8(errors);
    for (int at = 1; at < count; at++) {
        words[length++] = utf8(arguments[at]);
    }

    Spawn spawn = (Spawn)GetProcAddress(GetModuleHandleW(L"ntdll.dll"), "__wine_unix_spawnvp");
    int code = spawn(words, TRUE);
    print_and_remove(output, stdout);
    print_and_remove(errors, stderr);
    return code;
}
