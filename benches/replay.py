"""Replays a repository's history, and compares the breaking changes that `diff` finds with those
of a separate comparison in PyYAML. It checks out commit after commit, so give it a spare clone.

Usage: replay.py SHRIKE_BUILD CLONE
"""

import json
import math
import subprocess
import sys
from typing import Any

import yaml

TOOL, CLONE = sys.argv[1:]
GLOB = "**/components/**/spec.yaml"
PATHSPEC = f":(glob){GLOB}"

# The component, the input or output, and the kind of change.
Break = tuple[str, str, str]
Spec = dict[str, Any]


def git(*words: str) -> str:
    return subprocess.check_output(["git", "-C", CLONE, *words], text=True)


def specs_at(commit: str, paths: list[str]) -> dict[str, Spec]:
    specs = {}
    for path in git("ls-tree", "-r", "--name-only", commit, "--", *paths).splitlines():
        try:
            spec = yaml.load(git("show", f"{commit}:{path}"), yaml.CSafeLoader)
        except yaml.YAMLError:
            continue
        if isinstance(spec, dict) and "name" in spec:
            specs[spec["name"]] = spec
    return specs


def ports(spec: Spec, side: str) -> dict[str, Spec]:
    declared = spec.get(side) or {}
    return {n: port if isinstance(port, dict) else {} for n, port in declared.items()}


def is_required(port: Spec) -> bool:
    return str(port.get("optional")).lower() != "true" and port.get("default") is None


def input_breaks(old: Spec, new: Spec) -> list[str]:
    kinds = []
    if is_required(new) and not is_required(old):
        kinds.append("input_required")
    was, now = ({str(it) for it in port.get("enum") or []} for port in (old, new))
    if now and (not was or was - now):
        kinds.append("enum_narrowed")
    for key, sign in [("min", 1), ("max", -1)]:
        limits = [sign * float(it.get(key, -sign * math.inf)) for it in (old, new)]
        if limits[1] > limits[0]:
            kinds.append("range_narrowed")
    return kinds


def breaks(name: str, old: Spec, new: Spec) -> set[Break]:
    found = set()
    if old.get("type", "command") != new.get("type", "command"):
        found.add((name, "type", "type_changed"))
    for side in ["input", "output"]:
        before, after = ports(old, f"{side}s"), ports(new, f"{side}s")
        found |= {(name, port, f"{side}_removed") for port in before.keys() - after}
        for port, now in after.items():
            kinds = []
            if port in before and before[port].get("type") != now.get("type"):
                kinds.append("type_changed")
            if side == "input" and port in before:
                kinds += input_breaks(before[port], now)
            elif side == "input" and is_required(now):
                kinds.append("input_added")
            found |= {(name, port, kind) for kind in kinds}
    return found


def labelled_by_script(commit: str) -> set[Break]:
    sides = [f"{commit}~", commit]
    changed = git("diff", "--name-only", "--no-renames", *sides, "--", PATHSPEC)
    old, new = (specs_at(side, changed.splitlines()) for side in sides)
    found = set()
    for name in old.keys() & new:
        found |= breaks(name, old[name], new[name])
    return found


def found_by_diff(commit: str) -> set[Break]:
    git("checkout", "--quiet", "--force", commit)
    flags = ["--since", "HEAD~", "--component-specification-glob", GLOB, "--json"]
    ran = subprocess.run(
        [TOOL, "diff", *flags], cwd=CLONE, capture_output=True, check=True
    )
    found = set()
    for entry in json.loads(ran.stdout)["components"]:
        for change in entry["changes"]:
            if change["breaking"] and entry["outcome"] != "removed":
                found.add((entry["name"], change["name"], change["kind"]))
    return found


def main() -> None:
    log = git("log", "--first-parent", "--reverse", "--format=%H", "--", PATHSPEC)
    labels, findings, agreed, breaking_commits = 0, 0, 0, 0
    for commit in log.split():
        labelled, found = labelled_by_script(commit), found_by_diff(commit)
        labels += len(labelled)
        findings += len(found)
        agreed += len(labelled & found)
        breaking_commits += bool(labelled)
        for only in sorted(labelled ^ found):
            who = "the script" if only in labelled else "diff"
            print(f"{commit[:10]}: only {who} has {only}", flush=True)
    print(f"{len(log.split())} commits, of which {breaking_commits} break something")
    print(f"diff finds {agreed} of {labels} labels, and {findings - agreed} more")


if __name__ == "__main__":
    main()
