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

SOURCE = Path(__file__).resolve().parent.parent / "python"
ROUNDS = 21
LINES = 10_000
MOST_RATIO = 1.5
MOST_IMPORT_MS = 30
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


def time_lines(layout: str, kind: str) -> float:
    """Return the processor seconds that one line takes, written to the null device."""
    handler = logging.FileHandler(os.devnull)
    log = logging.getLogger("train")
    if kind == "standard":
        if layout == "json":
            handler.setFormatter(StandardJson())
        logging.basicConfig(level=logging.INFO, handlers=[handler])
    else:
        from shrike_logging import DataCategory, enable_compliant_logging, getLogger

        chosen = "json" if layout == "json" else logging.BASIC_FORMAT
        enable_compliant_logging(format=chosen, handlers=[handler])
        compliant = getLogger("train", "SystemLog:")

    start = time.process_time()
    if kind == "public":
        for step in range(LINES):
            compliant.info(
                "Step %d has loss %.3f", step, 0.25, category=DataCategory.PUBLIC
            )
    else:
        for step in range(LINES):
            log.info("Step %d has loss %.3f", step, 0.25)
    return (time.process_time() - start) / LINES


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
        seconds: dict[str, list[float]] = {"standard": [], "private": [], "public": []}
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
            met = met and ratio <= MOST_RATIO
    return met


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(time_lines(sys.argv[1], sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            if not report(folder):
                sys.exit(
                    f"Missed a target: {MOST_RATIO}x a line, {MOST_IMPORT_MS} ms to import."
                )
