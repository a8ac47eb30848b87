/* Rust's standard library imports ProcessPrng from this DLL, which Wine 8.0 lacks. */

#include <windows.h>

/* Better known as RtlGenRandom. */
BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) {
    return SystemFunction036(buffer, (ULONG)length);
}
