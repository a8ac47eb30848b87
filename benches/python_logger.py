"""Times the Python logger against the standard library, and fails if it is too slow.

Run it as `python benches/python_logger.py`. Each measurement has a process of its own,
because setting the logger up changes `logging` for the whole process. The two loggers
take turns, so that a busy moment slows both. Even so, times vary with the machine's
load, so the target for a line is judged by instructions, which Valgrind counts.
"""

from __future__ import annotations

import json
import logging
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import TextIO

SOURCE = Path(__file__).resolve().parent.parent / "python"
ROUNDS = 21
LINES = 2_000
MOST_RATIO = 1.5
MOST_IMPORT_MS = 30
KINDS = ("standard", "private", "public", "public in except", "text in except")
VALGRIND: tuple[str, ...] = (
    "valgrind",
    "--tool=cachegrind",
    "--cache-sim=no",
    "--log-fd=1",
)
VALGRIND += (f"--cachegrind-out-file={os.devnull}",)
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


def time_lines(layout: str, kind: str, lines: int, null: TextIO) -> float:
    """Return the processor seconds that these lines take, written to the null device."""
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
        for step in range(lines):
            log.info("Step %d has loss %s", step, 0.25)
    else:
        # Computed text is searched for a quotation of the exception. A number is not.
        loss = str(0.25) if kind == "text in except" else 0.25
        for step in range(lines):
            compliant.info("Step %d has loss %s", step, loss, category=public)
    return time.process_time() - start


def time_kind(layout: str, kind: str, lines: int) -> float:
    with open(os.devnull, "w") as null:
        if not kind.endswith("in except"):
            return time_lines(layout, kind, lines, null)
        try:
            raise KeyError("diabetes")
        except KeyError:
            return time_lines(layout, kind, lines, null)


def run(cache: str, *arguments: str, tool: tuple[str, ...] = ()) -> str:
    """Run Python and return what it prints."""
    variables = {**os.environ, "PYTHONPATH": str(SOURCE), "PYTHONPYCACHEPREFIX": cache}
    variables["PYTHONHASHSEED"] = "1"
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    # With -S, nothing in site-packages can import a module ahead of the measurement.
    command = [*tool, sys.executable, "-S", *arguments]
    return subprocess.check_output(command, env=variables, text=True)


def measure(cache: str, *arguments: str) -> float:
    return float(run(cache, *arguments))


def count_instructions(cache: str, layout: str, kind: str, lines: int) -> int:
    output = run(cache, __file__, layout, kind, str(lines), tool=VALGRIND)
    return int(re.findall(r"I +refs: +([\d,]+)", output)[0].replace(",", ""))


def instruction_ratios(cache: str, layout: str) -> dict[str, float]:
    """Return the instructions of each kind of line, against those of a standard one."""
    counts = {}
    for kind in KINDS:
        if kind in ("standard", "private"):  # The later kinds start as "private" does.
            start = count_instructions(cache, layout, kind, 0)
        counts[kind] = count_instructions(cache, layout, kind, LINES) - start
    return {kind: count / counts["standard"] for kind, count in counts.items()}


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
                times.append(measure(cache, __file__, layout, kind, str(LINES)))
        instructions = instruction_ratios(cache, layout)
        for kind, times in seconds.items():
            ratio = statistics.median(
                ours / theirs for ours, theirs in zip(times, seconds["standard"])
            )
            print(
                f"{layout}, {kind}: {statistics.median(times) / LINES * 1e6:.1f} us, "
                f"{ratio:.2f}x the time, {instructions[kind]:.2f}x the instructions"
            )
            met = met and instructions[kind] <= MOST_RATIO
    return met


if __name__ == "__main__":
    if len(sys.argv) == 4:
        print(time_kind(sys.argv[1], sys.argv[2], int(sys.argv[3])))
    elif shutil.which("valgrind") is None:
        sys.exit("Valgrind is needed to count instructions. Install it, and run again.")
    else:
        with tempfile.TemporaryDirectory() as folder:
            if not report(folder):
                sys.exit(
                    f"Missed a target: {MOST_RATIO}x a line, {MOST_IMPORT_MS} ms to import."
                )
