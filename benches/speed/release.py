"""Times releases of the repository in the current folder. It runs inside the rig.

Usage: release.py SHRIKE_BUILD GLOB KEYS_FOLDER all|paired
"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

TOOL, GLOB, KEYS, CASES = sys.argv[1:]
PAIRS = 3
SUBSCRIPTION = "00000000-0000-0000-0000-000000000001"
VAULT_KEY = "https://team.vault.rig.test/keys/release/1"
SDK_SCRIPT = str(Path(__file__).with_name("sdk_script.py"))

os.environ |= {
    "AZURE_ML_CLI_PRIVATE_FEATURES_ENABLED": "true",
    "AZURE_ML_INTERNAL_COMPONENTS_ENABLED": "True",
    "SHRIKE_SOURCE_BRANCH": "refs/heads/main",
    "SHRIKE_COMPONENT_SPECIFICATION_GLOB": GLOB,
    "SHRIKE_TRUSTED_KEYS": f"{KEYS}/release.public.asc",
}


def run(*words: str) -> str:
    ended = subprocess.run(words, capture_output=True, text=True, check=False)
    if ended.returncode != 0:
        sys.exit(ended.stderr)
    return ended.stdout


def timed(work: Callable[[], object]) -> float:
    started = time.monotonic()
    work()
    return time.monotonic() - started


def workspace(name: str) -> str:
    provider = "Microsoft.MachineLearningServices"
    return f"/subscriptions/{SUBSCRIPTION}/resourceGroups/rg/providers/{provider}/workspaces/{name}"


def register(name: str, version: str, *more: str) -> list[str]:
    flags = ["--workspaces", workspace(name), "--all-component-version", version]
    return [TOOL, "register", *flags, *more]


def forty_commands(built: list[dict[str, Any]]) -> tuple[list[str], list[str]]:
    """Forty command components, spread over the repository: their built specs, and their globs."""
    commands = [
        each
        for each in built
        if "type: command" in Path(each["spec"]).read_text().splitlines()
    ]
    chosen = [commands[at * len(commands) // 40] for at in range(40)]
    specs = [f"{each['snapshot']}/{Path(each['spec']).name}" for each in chosen]
    return specs, [f"--component-specification-glob={each['spec']}" for each in chosen]


def script(name: str, threads: int, specs: list[str]) -> list[str]:
    return [sys.executable, SDK_SCRIPT, SUBSCRIPTION, name, str(threads), *specs]


def against_threads(specs: list[str], globs: list[str]) -> None:
    """Runs `register` and the threaded script in turns, each into an empty workspace."""
    ours, theirs = [], []
    for pair in range(PAIRS):
        ours.append(timed(partial(run, *register(f"tool{pair}", "1", *globs))))
        theirs.append(timed(partial(run, *script(f"threads{pair}", 8, specs))))
    ratios = [other / own for own, other in zip(ours, theirs, strict=True)]
    print(f"40 components, register: {statistics.median(ours):.1f} s")
    print(f"  an SDK script with 8 threads: {statistics.median(theirs):.1f} s")
    each = ", ".join(f"{ratio:.2f}" for ratio in ratios)
    print(f"  median ratio {statistics.median(ratios):.2f} of {each}", flush=True)


def one_at_a_time(specs: list[str]) -> None:
    place = ["--subscription", SUBSCRIPTION, "-g", "rg", "-w", "loop"]
    create = ["az", "ml", "component", "create", "--version", "1", *place, "--file"]
    loop = timed(lambda: [run(*create, spec) for spec in specs])
    print(f"  a loop of az: {loop:.1f} s")
    alone = timed(lambda: run(*script("script", 1, specs)))
    print(f"  an SDK script: {alone:.1f} s", flush=True)


def workers_megabytes() -> tuple[float, float]:
    """The workers' memory together: with shared pages counted once, and counted in each."""
    sizes = {"Pss:": 0.0, "Rss:": 0.0}
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if b"worker.py" in (process / "cmdline").read_bytes():
                for line in (process / "smaps_rollup").read_text().splitlines():
                    name, size, *_ = line.split()
                    if name in sizes:
                        sizes[name] += int(size) * 1024 / 1e6
        except OSError:
            continue  # It has just ended.
    return sizes["Pss:"], sizes["Rss:"]


def watched(words: list[str]) -> list[tuple[float, float]]:
    """Runs a release, and gives the workers' memory once a second."""
    silent, samples = subprocess.DEVNULL, []
    with subprocess.Popen(words, stdout=silent, stderr=silent) as child:
        while child.poll() is None:
            samples.append(workers_megabytes())
            time.sleep(1)
    if child.returncode != 0:
        sys.exit(f"{words} failed")
    return samples


def whole_repository(count: int) -> None:
    first = timed(lambda: run(*register("whole", "1", "--skip-unchanged")))
    second = timed(lambda: run(*register("whole", "2", "--skip-unchanged")))
    print(f"{count} components, first release: {first:.1f} s")
    print(f"  with nothing changed: {second:.1f} s, ratio {second / first:.2f}")

    audit = timed(lambda: run(TOOL, "audit", "--workspaces", workspace("whole")))
    print(f"  audit: {audit:.1f} s, ratio {audit / first:.2f}")


def memory_of_workers(count: int, names: list[str]) -> None:
    more = ["--workspaces", *map(workspace, names[1:])] if names[1:] else []
    samples = watched(register(names[0], "3", *more))
    third = len(samples) // 3
    peaks = [max(samples[at * third : (at + 1) * third]) for at in range(3)]
    calls = 2 * count * len(names)
    print(f"workers over {calls} calls or more, peak in each third of the run:")
    print(
        "  " + ", ".join(f"{once:.0f} MB ({each:.0f} MB RSS)" for once, each in peaks)
    )


def signing_in_a_vault(built: list[dict[str, Any]]) -> None:
    """Compares `sign` with a process for each signature, of which ten are timed."""
    count = sum(len(list(Path(each["snapshot"]).rglob("*.json.sig"))) for each in built)
    sign = [TOOL, "sign", "--signing-key", VAULT_KEY, "--trusted-keys", "[]"]
    ours = timed(lambda: run(*sign))
    digest = ["--algorithm", "RS256", "--digest", "A" * 43 + "="]
    one = ["az", "keyvault", "key", "sign", "--id", VAULT_KEY, *digest]
    plain = timed(lambda: [run(*one) for _ in range(10)]) / 10 * count
    print(f"{count} signatures in a vault: {ours:.1f} s")
    print(f"  a process for each: {plain:.0f} s, ratio {ours / plain:.3f}", flush=True)


def main() -> None:
    built = json.loads(run(TOOL, "prepare", "--json"))["components"]
    if CASES == "all":
        signing_in_a_vault(built)
        run(TOOL, "prepare")
    run(TOOL, "sign", "--signing-key", f"{KEYS}/release.secret.asc")
    specs, globs = forty_commands(built)
    against_threads(specs, globs)
    if CASES == "all":
        one_at_a_time(specs)
        whole_repository(len(built))
        memory_of_workers(len(built), ["threads0", "loop", "script"])
    else:
        memory_of_workers(len(built), ["whole"])


if __name__ == "__main__":
    main()
