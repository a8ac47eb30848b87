"""Prints as JSON the files that azure-ai-ml reads or uploads to create each spec.

Only the transfer itself is replaced, so nothing is sent.

Usage: opened.py FOLDER LIST, where LIST is a JSON file of specs, and files in FOLDER count.
"""

import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import MagicMock, patch

import oracle
from azure.ai.ml._artifacts import _artifact_utilities as artifacts
from azure.ai.ml._utils._asset_utils import IgnoreFile, get_upload_files_from_folder
from azure.ai.ml.entities import Component, Environment
from azure.ai.ml.entities._assets import Code
from azure.ai.ml.operations import ComponentOperations, JobOperations

os.environ["AZURE_ML_DISABLE_ON_DISK_CACHE"] = "true"
os.environ["AZURE_ML_DISABLE_CONCURRENT_COMPONENT_REGISTRATION"] = "true"

WORKSPACE = (
    "/subscriptions/s/resourceGroups/g"
    "/providers/Microsoft.MachineLearningServices/workspaces/w"
)

opened: set[str] = set()


def note_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and isinstance(arguments[0], str | Path):
        opened.add(os.fspath(arguments[0]))


def upload(_scope: object, _store: object, path: str, **options: IgnoreFile) -> object:
    if Path(path).is_dir():
        ignore_file = options.get("ignore_file") or IgnoreFile(None)
        files: Any = get_upload_files_from_folder(path, ignore_file=ignore_file)
        opened.update(source for source, _ in files)
    else:
        opened.add(os.fspath(path))
    return SimpleNamespace(
        name="a",
        version="1",
        relative_path="a",
        indicator_file=None,
        is_file=False,
        datastore_arm_id=f"{WORKSPACE}/datastores/a",
        full_storage_path="https://example.test/a",
    )


class Jobs(JobOperations):
    def __init__(self) -> None:
        self._operation_scope = self._all_operations = MagicMock()
        self._operation_config = self._orchestrators = MagicMock()


class Components(ComponentOperations):
    def __init__(self) -> None:
        self._operation_scope = self._operation_config = MagicMock()
        self._all_operations = MagicMock()
        self._all_operations.get_operation.return_value = Jobs()

    def _get_client_key(self) -> str:
        return "offline"

    def create(self, asset: object, azureml_type: str = "", **_: object) -> object:
        """Stands for the calls that create what a component brings, and uploads as they do."""
        if isinstance(asset, Code):
            artifacts._check_and_upload_path(asset, MagicMock(), "code")
        elif isinstance(asset, Environment):
            artifacts._check_and_upload_env_build_context(asset, MagicMock())
        elif isinstance(asset, Component):
            self._resolve_dependencies_for_component(asset, self.create)
        else:
            return asset
        return f"{WORKSPACE}/{azureml_type}/a/versions/1"


def judge(spec: Path, folder: Path) -> dict[str, object]:
    opened.clear()
    error = None
    try:
        Components().create(oracle.load(spec, version="1"))
    except Exception as raised:  # noqa: BLE001 - azure-ai-ml raises all sorts.
        error = oracle.in_brief(raised)
    files = {Path(path).resolve() for path in opened.copy()}
    inside = [path for path in files if path.is_relative_to(folder) and path.is_file()]
    return {"error": error, "files": sorted(map(str, inside))}


def main() -> None:
    folder, specs = Path(sys.argv[1]), json.loads(Path(sys.argv[2]).read_text())
    sys.addaudithook(note_open)
    with patch.object(artifacts, "_upload_to_datastore", upload):
        json.dump({spec: judge(Path(spec), folder) for spec in specs}, sys.stdout)


if __name__ == "__main__":
    main()
