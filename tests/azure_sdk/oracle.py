"""Asks azure-ai-ml what it makes of a spec. It creates no client and needs no network."""

import logging
import os
from pathlib import Path
from typing import Any

# azure-ai-ml reads these as it is imported.
os.environ["AZURE_ML_INTERNAL_COMPONENTS_ENABLED"] = "True"
os.environ["AZURE_ML_CLI_PRIVATE_FEATURES_ENABLED"] = "true"

from azure.ai.ml import load_component
from azure.ai.ml._utils._asset_utils import get_upload_files_from_folder
from azure.ai.ml.entities import Component

logging.disable(logging.CRITICAL)


def load(spec: Path, version: str | None = None) -> Component:
    """The component, as under `--version`. Raises unless it loads and validates."""
    overrides = [{"version": version}] if version else []
    component: Component = load_component(spec, params_override=overrides)
    component._validate(raise_error=True)
    return component


def upload(component: Component) -> list[str] | None:
    """The paths that `az ml component create` sends as code, if it sends any."""
    if not hasattr(component, "_build_code"):
        return None
    with component._build_code() as code:
        if code is None:
            return None
        # Declared as a list of paths, these are pairs of a source and a name.
        files: Any = get_upload_files_from_folder(
            code.path, ignore_file=code._ignore_file
        )
        return sorted(name for _, name in files)


def in_brief(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:400]
