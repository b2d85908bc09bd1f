"""A program written against a release keeps working. The first is pinned here, later ones below."""

import importlib
import json
from functools import cache
from pathlib import Path

import pytest
from support import interface

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


RELEASES = ("", "0.2.0")


@cache
def released(name, release=""):
    return json.loads((Path(__file__).parent / release / f"{name}.json").read_text())


def entries(name):
    return [(release, key) for release in RELEASES for key in released(name, release)]


@pytest.mark.parametrize(("release", "module"), entries("names"))
def test_every_name_imports_and_takes_the_same_arguments(release, module):
    names, signatures = released("names", release), released("signatures", release)
    if module.startswith("rcp_planner.nodes."):
        pytest.importorskip("rcp_planner.msg")
    elif module.endswith(("launching", "including")):
        pytest.importorskip("launch_ros")
    loaded = importlib.import_module(module)
    assert [name for name in names[module] if not hasattr(loaded, name)] == []
    if module not in signatures:
        return
    now = interface.signatures(module, names[module])
    for name, then in signatures[module].items():
        positional = [argument for argument in then if not argument.startswith("*")]
        kept = [a if a in then else a.partition("=")[0] for a in now[name]]  # may gain a default
        assert kept[: len(positional)] == positional, name
        assert set(then) <= set(kept), name
        added = [new for new, old in zip(now[name], kept, strict=True) if old not in then]
        assert all("=" in argument for argument in added), name


@pytest.mark.parametrize(("release", "command"), entries("flags"))
def test_every_flag_is_there_with_its_default(release, command):
    assert interface.flags(command).items() >= released("flags", release)[command].items()


@pytest.mark.parametrize(("release", "graph"), entries("parameters"))
def test_every_parameter_is_there_with_its_default(release, graph):
    assert interface.parameters(graph).items() >= released("parameters", release)[graph].items()


def test_the_safety_filter_answers_as_it_did():
    then, now = released("filter")["answers"], interface.filter_answers()
    assert [status for status, _ in now] == [status for status, _ in then]
    for (_, command), (_, expected) in zip(now, then, strict=True):
        assert command == pytest.approx(expected, abs=1e-4)
