"""Stands in for `azure.cli.core`, to show what a worker does when `az` misbehaves.

Each call is handed to the stand-in for `az`, and logged with the id of the process that ran it.
"""

import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO

STATE = Path(os.environ["STAND_IN"])

if (STATE / "cannot-load").exists() and "--help" in sys.argv:
    raise ImportError("this CLI is too new")
if (STATE / "cannot-fork").exists():
    threading.Thread(target=threading.Event().wait, daemon=True).start()


class Cli:
    def invoke(self, arguments: list[str], out_file: IO[str] | None = None) -> int:
        if "--help" in arguments:
            sys.exit(0)
        with (STATE / "invoked").open("a") as log:
            print(
                os.getpid(),
                os.environ.get("LEFT_BEHIND", "clean"),
                os.getcwd(),
                file=log,
            )
        os.environ["LEFT_BEHIND"] = "dirty"
        code = subprocess.call([STATE / "az", *arguments], stdout=out_file)
        os.chdir(STATE)
        deaths = sorted(STATE.glob("die-*"))
        if "create" in arguments and deaths:
            deaths[0].unlink()
            os._exit(9)
        return code


def get_default_cli() -> Cli:
    return Cli()
