"""A program written against the release, whose interface is in the files here, keeps working."""

import importlib
import json
from pathlib import Path

import pytest
from support import interface

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def released(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text())


NAMES, SIGNATURES = released("names"), released("signatures")


@pytest.mark.parametrize("module", NAMES)
def test_every_name_imports_and_takes_the_same_arguments(module):
    if module.startswith("rcp_planner.nodes."):
        pytest.importorskip("rcp_planner.msg")
    elif module.endswith("launching"):
        pytest.importorskip("launch_ros")
    loaded = importlib.import_module(module)
    assert [name for name in NAMES[module] if not hasattr(loaded, name)] == []
    if module not in SIGNATURES:
        return
    now = interface.signatures(module, NAMES[module])
    for name, then in SIGNATURES[module].items():
        positional = [argument for argument in then if not argument.startswith("*")]
        kept = [a if a in then else a.partition("=")[0] for a in now[name]]  # may gain a default
        assert kept[: len(positional)] == positional, name
        assert set(then) <= set(kept), name
        added = [new for new, old in zip(now[name], kept, strict=True) if old not in then]
        assert all("=" in argument for argument in added), name


@pytest.mark.parametrize(("command", "flags"), released("flags").items())
def test_every_flag_is_there_with_its_default(command, flags):
    assert interface.flags(command).items() >= flags.items()


@pytest.mark.parametrize(("graph", "parameters"), released("parameters").items())
def test_every_parameter_is_there_with_its_default(graph, parameters):
    assert interface.parameters(graph).items() >= parameters.items()


def test_the_safety_filter_answers_as_it_did():
    then, now = released("filter")["answers"], interface.filter_answers()
    assert [status for status, _ in now] == [status for status, _ in then]
    for (_, command), (_, expected) in zip(now, then, strict=True):
        assert command == pytest.approx(expected, abs=1e-4)
