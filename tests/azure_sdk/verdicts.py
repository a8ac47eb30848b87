"""Takes built specs as far as create, and prints as JSON azure-ai-ml's verdict on each.

Usage, on the rig: verdicts.py BUILT_SPEC...
"""

import functools
import json
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace

import oracle
from azure.ai.ml import MLClient
from azure.cli.core import get_default_cli
from azure.core.exceptions import HttpResponseError

sys.path.append(str(Path(__file__).parents[1] / "azure_rig" / "extension"))


@functools.cache
def client() -> MLClient:
    """The client that the rig's `az ml` makes. One serves every spec, to save time."""
    from azext_ml_rig.client import connect

    command = SimpleNamespace(cli_ctx=get_default_cli())
    connected: MLClient = connect(command, "rg", "dev", None)
    return connected


def verdict(spec: Path, version: str | None = None) -> tuple[str, str]:
    """`accepted`, `rejected` or `undecided`, and why."""
    try:
        component = oracle.load(spec, version)
    except Exception as error:  # noqa: BLE001 - azure-ai-ml raises all sorts.
        return "rejected", oracle.in_brief(error)
    try:
        # With includes, it looks for the files that a v1 spec names only as it uploads.
        oracle.upload(component)
    except Exception as error:  # noqa: BLE001
        return "undecided", oracle.in_brief(error)
    operations = client().components
    try:
        # A version cannot change, so each try takes a new one.
        operations.create_or_update(oracle.load(spec, version=uuid.uuid4().hex))
    except HttpResponseError as error:
        # The service is a model, so its refusals prove nothing.
        return "undecided", oracle.in_brief(error)
    except Exception as error:  # noqa: BLE001
        return "rejected", f"at create: {oracle.in_brief(error)}"
    return "accepted", ""


if __name__ == "__main__":
    # `register` gives every built spec its version with `--version`.
    json.dump({spec: verdict(Path(spec), "1") for spec in sys.argv[1:]}, sys.stdout)
