"""Has `plan` and the real program judge drawn files, and prints where they differ as JSON.

    compare.py SHRIKE_BUILD pip|conda SEED COUNT

It fills the current folder. `plan` must name each source that would be used and is not allowed.
"""

import contextlib
import io
import json
import logging
import posixpath
import re
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from drawing import Drawing
from programs import (
    CONFIGURED_CHANNEL,
    DEFAULT_INDEX,
    Sources,
    ask_conda,
    ask_pip,
    urls_of,
)

Fault = dict[str, Any]

ALLOWED_URL = "https://allowed.example/feed"
ALLOWED_NAMES = ["a", "."]
CONFIGURATION = f"""\
enable_component_validation: true
allowed_package_feeds: [{ALLOWED_URL}]
allowed_conda_channels: {[ALLOWED_URL, *ALLOWED_NAMES]}
"""
KEYS = {
    "pip": "pip_requirements_file: r.txt",
    "conda": "conda_dependencies_file: c.yaml",
}


def write_component(folder: Path, program: str, drawing: Drawing) -> None:
    spec = f"type: CommandComponent\nname: {folder.name}\nversion: 1\ncommand: ls\n"
    files = {"spec.yaml": spec + f"environment: {{conda: {{{KEYS[program]}}}}}\n"}
    if program == "conda":
        files["c.yaml"] = drawing.conda_file()
    else:
        files["r.txt"] = drawing.requirements(["a.txt", "b.txt"])
        files["a.txt"] = drawing.requirements(["b.txt"])
        files["b.txt"] = drawing.requirements([])
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


def named(faults: list[Fault], pattern: str) -> list[str]:
    """What the errors name in the pattern's group."""
    errors = [fault["message"] for fault in faults if fault["severity"] == "error"]
    return [
        found[1]
        for message in errors
        if (found := re.fullmatch(pattern, message, re.DOTALL))
    ]


def says(faults: list[Fault], words: str) -> bool:
    return any(words in fault["message"] for fault in faults)


def is_allowed(url: str) -> bool:
    parts = urlsplit(url.strip().removeprefix("git+"))
    path = posixpath.normpath(unquote(parts.path))
    return f"{parts.scheme}://{parts.hostname}{path}/".startswith(ALLOWED_URL + "/")


def without_login(url: str) -> str:
    """Messages hide what comes before an `@`."""
    return re.sub("//[^/]*@", "//", url)


def missed_feeds(used: Sources, faults: list[Fault]) -> list[str]:
    indexes = [
        without_login(url)
        for url in named(faults, "the package feed (.*) is not allowed")
    ]
    links = [
        without_login(url) for url in named(faults, "(.*) is outside the allowed .*")
    ]
    if says(faults, "pip would use the public feed"):
        indexes.append(DEFAULT_INDEX)
    unnamed = [url for url in used.indexes if without_login(url) not in indexes]
    unnamed += [
        url for url in used.links if not any(without_login(url) in it for it in links)
    ]
    return [url for url in unnamed if not is_allowed(url)]


def missed_channels(file: Path, faults: list[Fault]) -> list[str]:
    """What conda still uses once each item that has an error is replaced with an allowed one."""
    lines = file.read_text().splitlines()
    for fault in faults:
        if fault["code"] == "channel-not-allowed" and fault["severity"] == "error":
            at = fault["line"] - 1
            lines[at] = re.sub('".*"', '"a"', lines[at])
    mended = file.with_name("mended.yaml")
    mended.write_text("\n".join(lines))
    reported = {url for name in ALLOWED_NAMES for url in urls_of(name)}
    if says(faults, "`defaults`") or says(faults, "channel defaults is not"):
        reported.add(CONFIGURED_CHANNEL)
    return [url for url in ask_conda(mended).channels - reported if not is_allowed(url)]


def invented(used: Sources, faults: list[Fault]) -> list[str]:
    """Feeds that pip passes over and channels with odd URLs are refused on purpose."""
    urls = []
    if (
        used.indexes
        and DEFAULT_INDEX not in used.indexes
        and says(faults, "the public feed")
    ):
        urls.append(DEFAULT_INDEX)
    if used.channels:
        if CONFIGURED_CHANNEL not in used.channels and says(faults, "`defaults`"):
            urls.append(CONFIGURED_CHANNEL)
        for name in named(
            faults, "the conda channel ([a-z-]+(?:/linux-64)?) is not allowed"
        ):
            if (
                name in ALLOWED_NAMES
                or name != "defaults"
                and not urls_of(name) <= used.channels
            ):
                urls.append(name)
    return urls


def verdict(file: Path, faults: list[Fault]) -> tuple[str, list[str]]:
    is_conda = file.suffix == ".yaml"
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            used = ask_conda(file) if is_conda else ask_pip(file)
    except Exception:  # noqa: BLE001  Whatever stops the program, it fetches nothing.
        return "refused", []
    is_in_doubt = any(fault["code"].startswith("unreadable-") for fault in faults)
    if urls := missed_feeds(used, faults) + (
        missed_channels(file, faults) if is_conda else []
    ):
        return "only_doubted" if is_in_doubt else "missed", urls
    if is_in_doubt:
        return "named_and_doubted", []
    urls = invented(used, faults)
    return "invented" if urls else "named", urls


def main(binary: str, program: str, seed: str, count: str) -> None:
    logging.disable()
    warnings.simplefilter("ignore")
    Path("aml-build-configuration.yml").write_text(CONFIGURATION)
    for number in range(int(count)):
        write_component(Path(f"c{number}"), program, Drawing(f"{seed} {number}"))
    plan = subprocess.run([binary, "plan", "--json"], capture_output=True, check=False)
    counts: Counter[str] = Counter()
    examples: dict[str, list[object]] = {
        "missed": [],
        "invented": [],
        "only_doubted": [],
    }
    for component in json.loads(plan.stdout)["components"]:
        file = Path(component["name"], KEYS[program].split()[1])
        name, urls = verdict(file, component["faults"])
        counts[name] += 1
        if name in examples:
            examples[name].append(
                {"file": str(file), "text": file.read_bytes().decode(), "urls": urls}
            )
    json.dump({"counts": counts, **examples}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
