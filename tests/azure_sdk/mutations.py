"""Makes seeded changes to specs, and prints as JSON each with azure-ai-ml's verdict.

Usage, on the rig: mutations.py SEED COUNT SPEC...

Every change that applies to every value is listed, and COUNT are drawn evenly from the
list. The changes know YAML and azure-ai-ml's keys, and nothing of the checks that they
put to the test.
"""

import copy
import json
import random
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import schema_keys
import yaml  # type: ignore[import-untyped, unused-ignore]
from verdicts import verdict

Keys = tuple[str | int, ...]

ONE_OF_EACH_TYPE: tuple[object, ...] = (None, True, 7, "word", ["word"], {"word": 1})
PLACEHOLDER = re.compile(r"\{([\w.]+)\}")


@dataclass(frozen=True)
class Change:
    """Takes the value at `keys` away, and puts each of `entries` beside where it was."""

    kind: str
    keys: Keys
    entries: dict[Any, object]

    def applied_to(self, spec: object) -> object:
        changed = copy.deepcopy(spec)
        parent: Any = changed
        for key in self.keys[:-1]:
            parent = parent[key]
        if self.keys[-1] not in self.entries:
            del parent[self.keys[-1]]
        for key, value in self.entries.items():
            parent[key] = value
        return changed


def misspelt(word: str, chance: random.Random) -> str:
    at = chance.randrange(len(word))
    letter = word[at]
    slips = ["", letter * 2, letter.swapcase(), "-"]
    slip = chance.choice([slip for slip in slips if slip != letter])
    return word[:at] + slip + word[at + 1 :]


def new_values(value: object, chance: random.Random) -> Iterator[tuple[str, object]]:
    for other in ONE_OF_EACH_TYPE:
        if type(other) is not type(value):
            yield "change a value's type", other
    if isinstance(value, bool):
        yield "toggle a flag", not value
    elif isinstance(value, int | float):
        yield "push a number out of range", -value - 1
        yield "push a number out of range", (value + 1) * 100_000
    elif isinstance(value, str) and value:
        yield "misspell a value", misspelt(value, chance)
        for found in PLACEHOLDER.finditer(value):
            before, after = value[: found.start(1)], value[found.end(1) :]
            yield "misspell a placeholder", before + misspelt(found[1], chance) + after
    elif isinstance(value, dict) and "type" in value:
        yield "toggle optional", {**value, "optional": not value.get("optional")}
        yield "set a default", {**value, "default": chance.choice([-5, 2.5, "word"])}


def changes(node: object, keys: Keys, chance: random.Random) -> Iterator[Change]:
    children: list[tuple[Any, object]] = []
    if isinstance(node, dict):
        children = list(node.items())
        for key, value in schema_keys.draw(chance):
            if key not in node:
                yield Change("add a key", (*keys, key), {key: value})
    elif isinstance(node, list):
        children = list(enumerate(node))
    for key, value in children:
        here = (*keys, key)
        yield Change("delete a key", here, {})
        if isinstance(key, str):
            yield Change("rename a key", here, {misspelt(key, chance): value})
        for kind, new in new_values(value, chance):
            yield Change(kind, here, {key: new})
        yield from changes(value, here, chance)


def judged(spec: Path, change: Change) -> dict[str, str]:
    original = spec.read_bytes()
    text = yaml.safe_dump(change.applied_to(yaml.safe_load(original)), sort_keys=False)
    try:
        spec.write_text(text, encoding="utf-8")
        outcome, reason = verdict(spec)
    finally:
        spec.write_bytes(original)
    place = ".".join(map(str, change.keys))
    return {
        "spec": spec.as_posix(),
        "text": text,
        "kind": change.kind,
        "change": f"{place} -> {change.entries}",
        "verdict": outcome,
        "reason": reason,
    }


def main() -> None:
    seed, count, *names = sys.argv[1:]
    chance = random.Random(int(seed))
    candidates: list[tuple[Path, Change]] = []
    for spec in map(Path, names):
        outcome, reason = verdict(spec)
        if outcome != "accepted":
            sys.exit(f"azure-ai-ml cannot judge {spec} where it is: {reason}")
        content = yaml.safe_load(spec.read_bytes())
        candidates += [(spec, change) for change in changes(content, (), chance)]
    drawn = chance.sample(candidates, min(int(count), len(candidates)))
    json.dump([judged(spec, change) for spec, change in drawn], sys.stdout)


if __name__ == "__main__":
    main()
