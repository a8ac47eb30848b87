"""Prints as JSON each value that PyYAML reads differently in a spec and its built copy.

Usage: differences.py SOURCE BUILT [SOURCE BUILT]...
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import yaml  # type: ignore[import-untyped, unused-ignore]

STAMPS = ("repo", "last_commit_id", "last_commit_message", "path_to_component")
LINK = "[link to commit]("


def read(path: str) -> dict[str, object]:
    """A spec without its stamps."""
    spec = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    tags = spec.get("tags") or {}
    description = (spec.get("description") or "").partition(LINK)[0]
    return {
        **spec,
        "tags": {tag: value for tag, value in tags.items() if tag not in STAMPS},
        "description": description.removesuffix("\n----\n"),
    }


def differences(source: object, built: object, keys: list[str]) -> Iterator[str]:
    """The dotted keys of values that differ, in type or in content."""
    if isinstance(source, dict) and isinstance(built, dict):
        for key in {**source, **built}:
            below = [*keys, str(key)]
            yield from differences(source.get(key, ...), built.get(key, ...), below)
    elif repr(source) != repr(built):
        yield ".".join(keys)


def main() -> None:
    pairs = zip(sys.argv[1::2], sys.argv[2::2], strict=True)
    found = {
        source: list(differences(read(source), read(built), []))
        for source, built in pairs
    }
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
