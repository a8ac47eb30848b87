"""What a team might write in the place of `register`: the SDK alone, in one process.

It neither verifies nor looks up. Usage: sdk_script.py SUBSCRIPTION WORKSPACE THREADS SPEC...
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from azure.ai.ml import load_component
from azure.cli.core import get_default_cli

# The rig's extension knows how to reach the rig's cloud with the CLI's login.
sys.path.append(os.path.join(os.environ["AZURE_EXTENSION_DIR"], "ml"))
from azext_ml_rig.client import connect


def main() -> None:
    subscription, workspace, threads, *specs = sys.argv[1:]
    cli = get_default_cli()
    cli.data["subscription_id"] = subscription
    client = connect(SimpleNamespace(cli_ctx=cli), "rg", workspace, None)

    def create(spec: str) -> None:
        client.create_or_update(
            load_component(spec, params_override=[{"version": "1"}])
        )

    with ThreadPoolExecutor(int(threads)) as pool:
        list(pool.map(create, specs))


if __name__ == "__main__":
    main()
