"""A log to look into, and a way to run a script in a process of its own."""

from __future__ import annotations

import io
import logging
import os
import subprocess
import sys
import tempfile
import textwrap
import unittest
from pathlib import Path

import shrike_logging

PREFIX = "SystemLog:"
PUBLIC = shrike_logging.DataCategory.PUBLIC
SCRUBBED = "**Exception message scrubbed**"
# Stands for private data. No kept line may hold it.
SECRET = "CANARY"
# Private data that tries to start a public line.
FORGED = f"x\n{PREFIX} {SECRET}"

# What `Case.script` puts before a script, unless it is told not to.
PRELUDE = f"""\
import logging, sys
from shrike_logging import *
PUBLIC, SECRET, FORGED = DataCategory.PUBLIC, {SECRET!r}, {FORGED!r}
"""


def kept(text: str) -> list[str]:
    """Return what a prefix filter keeps."""
    return [line for line in text.splitlines() if line.startswith(PREFIX)]


def data(text: str) -> str:
    """Return a copy of the text, as if it were read from a file and not from the code."""
    return text.encode("utf-8", "surrogatepass").decode("utf-8", "surrogatepass")


def raised(error: BaseException) -> BaseException:
    """Return the exception, with a frame in its traceback."""
    try:
        raise error
    except type(error):
        return error


class Case(unittest.TestCase):
    """Starts each test with `self.log` writing bare messages to `self.stream`."""

    def setUp(self) -> None:
        self.configure()

    def configure(self, prefix: str = PREFIX, **settings: object) -> None:
        """Set logging up afresh, with an empty stream."""
        shrike_logging._state.masks = {}
        settings.setdefault("enable_scrubbed_logging", False)
        settings.setdefault("withhold_computed_text", False)
        self.stream = io.StringIO()
        settings.setdefault("format", "%(message)s")
        if "handlers" not in settings:
            settings["stream"] = self.stream
        shrike_logging.enable_compliant_logging(prefix, **settings)
        self.log = logging.getLogger("app")

    def lines(self) -> list[str]:
        return self.stream.getvalue().splitlines()

    def trace(self, error: BaseException, **settings: object) -> str:
        """Return what `PrefixStackTrace` writes, having checked that it raises again."""
        file = io.StringIO()
        with self.assertRaises(type(error)) as caught:  # noqa: SIM117
            with shrike_logging.PrefixStackTrace(file, **settings):
                raise error
        self.assertIs(caught.exception, error)
        self.assertEqual(kept(file.getvalue()), file.getvalue().splitlines())
        return file.getvalue()

    def script(
        self, code: str, *, exits: int = 0, prelude: str = PRELUDE, **variables: str
    ) -> str:
        """Run a script in a new Python, check its exit code, and return its stderr."""
        source = str(Path(shrike_logging.__file__).parent)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "job.py")
            path.write_text(prelude + textwrap.dedent(code), encoding="utf-8")
            ran = subprocess.run(
                [sys.executable, str(path)],
                env={
                    **{k: v for k, v in os.environ.items() if "SHRIKE" not in k},
                    "PYTHONPATH": source,
                    "PYTHONUTF8": "1",
                    # Python shrike imports MLflow.
                    "MLFLOW_DISABLE_TELEMETRY": "true",
                    **variables,
                },
                cwd=folder,
                capture_output=True,
                encoding="utf-8",
                check=False,
                timeout=300,
            )
        self.assertEqual(ran.returncode, exits, ran.stderr)
        # A public event starts with a line break, which leaves an empty line.
        return ran.stderr.replace("\n\n", "\n").lstrip("\n")

    def assert_private(self, text: str) -> None:
        """The secret was written, but on no line that holds the prefix."""
        self.assertIn(SECRET, text)
        for line in text.splitlines():
            self.assertFalse(PREFIX in line and SECRET in line, text)
