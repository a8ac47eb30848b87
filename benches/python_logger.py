"""Times the Python logger against the standard library, and fails if it is too slow.

Run it as `python benches/python_logger.py`. Each measurement has a process of its own,
because setting the logger up changes `logging` for the whole process. The two loggers
take turns, so that a busy moment slows both.
"""

from __future__ import annotations

import json
import logging
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import TextIO

SOURCE = Path(__file__).resolve().parent.parent / "python"
ROUNDS = 21
LINES = 10_000
MOST_RATIO = 1.5
MOST_IMPORT_MS = 30
KINDS = ("standard", "private", "public", "public in except", "text in except")
IMPORT = """
import time
start = time.process_time()
import {}
print(time.process_time() - start)
"""


class StandardJson(logging.Formatter):
    """The plainest way to write the same JSON with only the standard library."""

    def format(self, record: logging.LogRecord) -> str:
        event = {
            "timestamp": self.formatTime(record),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            "category": "private",
            "run_id": "0123456789abcdef",
        }
        return json.dumps(event)


def time_lines(layout: str, kind: str, null: TextIO) -> float:
    """Return the processor seconds that one line takes, written to the null device."""
    handler = logging.StreamHandler(null)
    log = logging.getLogger("train")
    if kind == "standard":
        if layout == "json":
            handler.setFormatter(StandardJson())
        logging.basicConfig(level=logging.INFO, handlers=[handler])
    else:
        from shrike_logging import DataCategory, enable_compliant_logging, getLogger

        chosen = "json" if layout == "json" else logging.BASIC_FORMAT
        enable_compliant_logging(format=chosen, handlers=[handler])
        compliant, public = getLogger("train", "SystemLog:"), DataCategory.PUBLIC

    start = time.process_time()
    if kind in ("standard", "private"):
        for step in range(LINES):
            log.info("Step %d has loss %s", step, 0.25)
    else:
        # Computed text is searched for a quotation of the exception. A number is not.
        loss = str(0.25) if kind == "text in except" else 0.25
        for step in range(LINES):
            compliant.info("Step %d has loss %s", step, loss, category=public)
    return (time.process_time() - start) / LINES


def time_kind(layout: str, kind: str) -> float:
    with open(os.devnull, "w") as null:
        if not kind.endswith("in except"):
            return time_lines(layout, kind, null)
        try:
            raise KeyError("diabetes")
        except KeyError:
            return time_lines(layout, kind, null)


def measure(cache: str, *arguments: str) -> float:
    """Run Python and return the number that it prints."""
    variables = {**os.environ, "PYTHONPATH": str(SOURCE), "PYTHONPYCACHEPREFIX": cache}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    # With -S, nothing in site-packages can import a module ahead of the measurement.
    command = [sys.executable, "-S", *arguments]
    return float(subprocess.check_output(command, env=variables))


def time_import(cache: str, module: str) -> float:
    """Return the median processor time of an import, in milliseconds."""
    code = IMPORT.format(module)
    measure(cache, "-c", code)  # This run compiles the modules.
    return statistics.median(measure(cache, "-c", code) for _ in range(ROUNDS)) * 1e3


def report(cache: str) -> bool:
    """Print the medians, and return whether they meet the targets."""
    print(f"Python {platform.python_version()}, medians of {ROUNDS} rounds")
    import_ms = time_import(cache, "shrike_logging")
    print(
        f"import: {import_ms:.1f} ms; logging alone: {time_import(cache, 'logging'):.1f} ms"
    )
    met = import_ms < MOST_IMPORT_MS

    for layout in ("text", "json"):
        seconds: dict[str, list[float]] = {kind: [] for kind in KINDS}
        for _ in range(ROUNDS):
            for kind, times in seconds.items():
                times.append(measure(cache, __file__, layout, kind))
        for kind, times in seconds.items():
            ratio = statistics.median(
                ours / theirs for ours, theirs in zip(times, seconds["standard"])
            )
            print(
                f"{layout}, {kind}: {statistics.median(times) * 1e6:.1f} us, {ratio:.2f}x"
            )
            # The search of computed text costs more, as docs/logging.md says.
            met = met and (ratio <= MOST_RATIO or kind == "text in except")
    return met


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(time_kind(sys.argv[1], sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            if not report(folder):
                sys.exit(
                    f"Missed a target: {MOST_RATIO}x a line, {MOST_IMPORT_MS} ms to import."
                )
