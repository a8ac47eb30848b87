"""Asks pip's parser and conda's loader where they would fetch from. Nothing is fetched."""

import contextlib
import io
import os
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import Mock, patch

from conda.base.context import reset_context
from conda.env import env
from conda.env.installers import conda as conda_installer
from conda.env.installers import pip as pip_installer
from conda.models.channel import Channel
from conda.models.match_spec import MatchSpec
from pip._internal.index.collector import LinkCollector
from pip._internal.index.package_finder import PackageFinder
from pip._internal.models.search_scope import SearchScope
from pip._internal.models.selection_prefs import SelectionPreferences
from pip._internal.req.constructors import install_req_from_parsed_requirement
from pip._internal.req.req_file import parse_requirements

DEFAULT_INDEX = "https://default.example/simple"
CONFIGURED_CHANNEL = "https://configured.example/channel"

os.environ["CONDA_CHANNELS"] = CONFIGURED_CHANNEL
os.environ["MORE_OPTIONS"] = "--extra-index-url https://variable.example"
reset_context(search_path=())


@dataclass
class Sources:
    indexes: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    channels: set[str] = field(default_factory=set)


def ask_pip(file: Path) -> Sources:
    """Raises what pip raises for a file that it refuses."""
    session = Mock(spec=["update_index_urls", "add_trusted_host"])
    scope = SearchScope(find_links=[], index_urls=[DEFAULT_INDEX], no_index=False)
    finder = PackageFinder.create(
        LinkCollector(session, scope), SelectionPreferences(allow_yanked=False)
    )
    parsed = list(parse_requirements(str(file), session, finder))
    links = [install_req_from_parsed_requirement(line).link for line in parsed]
    urls = [link.url for link in links if link] + finder.find_links
    remote = [url for url in urls if "://" in url and not url.startswith("file:")]
    # With no package, pip asks no index.
    return Sources(finder.index_urls if parsed else [], remote)


def ask_conda(file: Path) -> Sources:
    """Raises what conda or pip raises for a file that it refuses."""
    with contextlib.redirect_stdout(io.StringIO()):
        model = env.from_file(str(file)).to_environment_model()
    sources = Sources()

    def run_pip(arguments: list[str], *_: object, **__: object) -> tuple[str, str]:
        nonlocal sources
        sources = ask_pip(Path(arguments[arguments.index("-r") + 1]))
        return "", ""

    if lines := model.external_packages.get("pip"):
        with patch.object(pip_installer, "pip_subprocess", run_pip):
            pip_installer._pip_install_via_requirements(
                "", lines, Namespace(), workdir=file.parent
            )
    if specs := model.requested_packages:
        solver = conda_installer._solve(str(file.parent), specs, Namespace(), model)
        of_packages = [
            spec.get_exact_value("channel") or spec.get_exact_value("url")
            for spec in specs
            if not is_local(spec)
        ]
        for channel in [*solver.channels, *filter(None, of_packages)]:
            sources.channels |= urls_of(channel)
    return sources


def is_local(spec: MatchSpec) -> bool:
    """A package's own file may be on the machine that builds."""
    return str(spec.get_raw_value("url")).startswith("file:")


def urls_of(channel: object) -> set[str]:
    """`defaults` has several."""
    return {str(url).rstrip("/") for url in Channel(channel).base_urls}
