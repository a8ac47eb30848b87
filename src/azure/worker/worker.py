"""Runs one `az` command after another, in a process that has the Azure CLI loaded.

Each request and each reply is one line of JSON, on what were stdin and stdout:

    {"load": WORDS}                     loads a command's modules    {"can_fork": BOOL}
    {"fork": SOCKET}                    starts a copy, which connects and says {"pid": N}
    {"run": ARGUMENTS, "folder": PATH}  runs a command               {"exit": N, "stdout": TEXT, "stderr": TEXT}
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import json
import os
import queue
import signal
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from typing import IO, Any

# What the first call that signs in would import, once in every copy.
SIGN_IN_MODULES = ("azure.cli.core._profile", "azure.cli.core.auth.identity", "msal")
# As many as the SDK keeps connections for.
UPLOADS_AT_ONCE = 10


def main() -> None:
    # The channel moves off descriptors 0 and 1, so that no command can read or write it.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:
        os.dup2(nothing.fileno(), 0)
        os.dup2(nothing.fileno(), 1)
    for line in requests:
        request = json.loads(line)
        if "load" in request:
            load(request["load"])
            # A fork is not safe beside other threads, nor with the system libraries of macOS.
            can_fork = sys.platform == "linux" and threading.active_count() == 1
            send(replies, {"can_fork": can_fork})
        elif "fork" not in request:
            serve(requests, replies, line)
        elif sys.platform == "linux" and os.fork() == 0:
            os.setsid()
            requests.close()
            replies.close()
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(request["fork"])
            replies = connection.makefile("wb")
            send(replies, {"pid": os.getpid()})
            serve(connection.makefile("rb"), replies, None)


def load(words: list[str]) -> None:
    """Asking for help imports all that a command needs, and shows that `invoke` still works."""
    gc.disable()
    reply = run([*words, "--help"], os.getcwd())
    if reply["exit"] != 0:
        sys.exit(reply["stderr"])
    for module in SIGN_IN_MODULES:
        with contextlib.suppress(ImportError):
            importlib.import_module(module)
    upload_more_at_once()
    # The collector then leaves the loaded objects alone, so that copies go on sharing them.
    gc.freeze()
    gc.enable()


def upload_more_at_once() -> None:
    """The SDK sizes its uploads by the cores, though they only wait. No option sets this."""
    uploader = sys.modules.get("azure.ai.ml._utils._asset_utils")
    per_core = getattr(uploader, "PROCESSES_PER_CORE", None)
    if isinstance(per_core, int):
        wanted = UPLOADS_AT_ONCE // (os.cpu_count() or 1)
        vars(uploader)["PROCESSES_PER_CORE"] = max(per_core, wanted)


def serve(requests: IO[bytes], replies: IO[bytes], first: bytes | None) -> None:
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(OSError):
            for line in requests:
                lines.put(line)
        # shrike-build is gone, so nothing that it started may go on uploading.
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    if first:
        lines.put(first)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = json.loads(lines.get())
        send(replies, run(request["run"], request["folder"]))


def run(arguments: list[str], folder: str) -> dict[str, Any]:
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        with redirected(1, stdout), redirected(2, stderr), surroundings_kept():
            os.chdir(folder)
            sys.argv = ["az", *arguments]
            code = invoke(arguments)
        return {"exit": code, "stdout": read_back(stdout), "stderr": read_back(stderr)}


def invoke(arguments: list[str]) -> int:
    """The exit code that `python -m azure.cli` would end with."""
    try:
        cli = importlib.import_module("azure.cli.core").get_default_cli()
        code = cli.invoke(arguments, out_file=sys.stdout)
    except SystemExit as end:
        code = end.code
    except Exception:  # noqa: BLE001 (whatever a command raises ends only that command)
        traceback.print_exc()
        return 1
    if code is None or isinstance(code, int):
        return code or 0
    print(code, file=sys.stderr)
    return 1


@contextlib.contextmanager
def redirected(descriptor: int, file: IO[bytes]) -> Iterator[None]:
    """Log handlers keep the stream that they first saw, so it is the descriptor that changes."""
    original = os.dup(descriptor)
    os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os.dup2(original, descriptor)
        os.close(original)


@contextlib.contextmanager
def surroundings_kept() -> Iterator[None]:
    folder, variables = os.getcwd(), dict(os.environ)
    try:
        yield
    finally:
        os.chdir(folder)
        for name in set(os.environ) - set(variables):
            del os.environ[name]
        os.environ.update(variables)


def read_back(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


def send(replies: IO[bytes], reply: dict[str, Any]) -> None:
    replies.write(json.dumps(reply).encode() + b"\n")
    replies.flush()


if __name__ == "__main__":
    main()
