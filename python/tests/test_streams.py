"""Public lines arrive whole on streams that are shared, narrow or full."""

import io
import json
import logging
import os
import select
import tempfile
import unittest
from pathlib import Path

from .support import PREFIX, PUBLIC, SCRUBBED, SECRET, Case, kept


class Pipe(io.RawIOBase):
    """Records each write that would reach the operating system."""

    def __init__(self) -> None:
        self.writes = []

    def writable(self) -> bool:
        return True

    def write(self, chunk: bytes) -> int:
        self.writes.append(bytes(chunk))
        return len(chunk)

    def text(self, encoding: str = "utf-8") -> str:
        return b"".join(self.writes).decode(encoding)


class Streams(Case):
    def open_pipe(
        self, encoding: str, errors: str = "strict", **settings: object
    ) -> Pipe:
        pipe = Pipe()
        self.file = io.TextIOWrapper(io.BufferedWriter(pipe), encoding, errors, "\n")
        self.configure(handlers=[logging.StreamHandler(self.file)], **settings)
        return pipe

    def test_a_public_line_starts_afresh_after_a_progress_bar(self) -> None:
        code = """
            log = getLogger("a", "SystemLog:")
            class Own(logging.StreamHandler):
                def emit(self, record):
                    print(self.format(record), file=self.stream)
            @prefix_stack_trace()
            def main():
                sys.stderr.write("10%|#")
                log.info("b", category=PUBLIC)
                log.addHandler(Own())
                sys.stderr.write("20%|##")
                log.info("c", category=PUBLIC)
                sys.stderr.write("30%|###")
                raise OSError
            main()
        """
        self.assertEqual(
            kept(self.script(code, exits=1))[:3],
            [
                f"{PREFIX} {it}"
                for it in ("INFO:a:b", "c", "Traceback (most recent call last):")
            ],
        )

    def test_a_log_file_gets_no_empty_or_cut_lines(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log")
            self.configure(handlers=[logging.FileHandler(path)])
            self.log.info("a" * 6000, category=PUBLIC)
            self.configure()
            self.assertEqual(path.read_text(), f"{PREFIX} {'a' * 6000}\n")

    def test_a_hook_that_indents_stderr_loses_no_trace(self) -> None:
        code = """
            import io
            enable_compliant_logging()
            def hook(*details, inner=sys.excepthook):
                real, sys.stderr = sys.stderr, io.StringIO()
                inner(*details)
                text, sys.stderr = sys.stderr.getvalue(), real
                for line in text.splitlines():
                    print("[rank0]:", line, file=real)
            sys.excepthook = hook
            raise OSError(FORGED)
        """
        log = self.script(code, exits=1)
        self.assertEqual(kept(log)[-1:], [f"{PREFIX} OSError: {SCRUBBED}"])
        self.assert_private(log)

    def test_what_a_stream_cannot_encode_is_escaped(self) -> None:
        for errors in ("strict", "ignore", "backslashreplace"):
            pipe = self.open_pipe("cp1252", errors)
            self.log.info("é → 😀", category=PUBLIC)
            self.log.info(f"System→Log: {SECRET}")
            self.assertEqual(
                pipe.text("cp1252"),
                f"\n{PREFIX} é \\u2192 \\ud83d\\ude00\nSystem\\u2192Log: {SECRET}\n",
            )

    def test_json_stays_valid_on_such_a_stream(self) -> None:
        pipe = self.open_pipe("ascii", format="json")
        self.log.info("é 😀", category=PUBLIC)
        self.assertEqual(json.loads(pipe.text()[len(PREFIX) + 1 :])["message"], "é 😀")

    def test_each_public_write_fits_a_pipe_and_holds_whole_lines(self) -> None:
        for message in ("a" * 6000, "日本😀" * 3000, "ab\n" * 3000, "a" * 4085):
            pipe = self.open_pipe("utf-8")
            self.file.write(SECRET * 600)
            self.log.info(message, category=PUBLIC)
            for chunk in pipe.writes[1:]:
                self.assertLessEqual(len(chunk), getattr(select, "PIPE_BUF", 4096))
                self.assertRegex(chunk.decode(), f"^\n({PREFIX} .*\n)+$")
            pieces = [line[len(PREFIX) + 1 :] for line in kept(pipe.text())]
            self.assertEqual("".join(pieces), message.replace("\n", ""))

    @unittest.skipUnless(hasattr(os, "fork"), "needs fork")
    def test_workers_on_a_full_pipe_do_not_mix_their_lines(self) -> None:
        code = """
            import os, time
            reader, writer = os.pipe()
            enable_compliant_logging(stream=open(writer, "w"), format="%(message)s")
            for text, category in [("a", PUBLIC), (SECRET, None)] * 2:
                if os.fork() == 0:
                    for _ in range(100):
                        logging.info(text * (6000 // len(text)), category=category)
                    os._exit(0)
            logging.root.handlers.pop().stream.close()
            for chunk in iter(lambda: os.read(reader, 4096), b""):
                sys.stderr.buffer.write(chunk)
                time.sleep(0.0005)
        """
        public = "".join(line[len(PREFIX) + 1 :] for line in kept(self.script(code)))
        self.assertEqual((set(public), len(public)), ({"a"}, 2 * 100 * 6000))
