"""Loads built specs in azure-ai-ml, and prints as JSON what it would upload for each.

Usage: snapshots.py BUILT_SPEC...
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import oracle

if TYPE_CHECKING:
    from azure.ai.ml.entities import Component


def with_steps(component: "Component") -> Iterator["Component"]:
    """The component, then each local one that its jobs run."""
    yield component
    for job in getattr(component, "jobs", {}).values():
        step = getattr(job, "_component", None)
        if step is not None and not isinstance(step, str):
            yield from with_steps(step)


def uploads(spec: Path) -> dict[str, list[str]]:
    """The files of each upload, by its folder in the snapshot."""
    components = list(with_steps(oracle.load(spec, version="1")))
    # azure-ai-ml does not open a v1 sweep's trial, so that is loaded as a component.
    trial = getattr(components[0], "_other_parameter", {}).get("trial", "")
    if trial.startswith("file:"):
        components.append(oracle.load(spec.parent / trial.removeprefix("file:")))

    found = {}
    for component in components:
        files = oracle.upload(component)
        if files is not None:
            code = getattr(component, "code", None) or "."
            folder = Path(component.base_path, code).resolve()
            found[folder.relative_to(spec.parent).as_posix()] = files
    return found


def main() -> None:
    results: dict[str, object] = {}
    for argument in sys.argv[1:]:
        try:
            results[argument] = {"uploads": uploads(Path(argument).resolve())}
        except Exception as error:  # noqa: BLE001 - azure-ai-ml raises all sorts.
            results[argument] = {"error": oracle.in_brief(error)}
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
