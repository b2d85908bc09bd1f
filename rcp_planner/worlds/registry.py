"""Scenarios by name: the built-in ones, or a user's own as `module:name`.

`name` is a function from the run's `name:=value` settings to a `Scenario`. If its module has a
tuple `SETTINGS` of `Settings` groups, their names are accepted as arguments.
"""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rcp_planner import plugins
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.protocols import Policy, World
from rcp_planner.worlds.scenario import Scenario, filter_over

SCENARIOS = {
    "pedestrian": "rcp_planner.worlds.pedestrian:scenario",
    "quadrotor": "rcp_planner.worlds.quadrotor:scenario",
    "orca": "rcp_planner.worlds.orca:scenario",
    "crazyflie": "rcp_planner.worlds.crazyflie:scenario",
    "quadswarm": "rcp_planner.worlds.quadswarm:scenario",
}


@dataclass(frozen=True)
class PartSettings(Settings):
    """One part of a scenario, swapped for a user's own. Each is called with the scenario."""

    own_world: str | None = setting(None, "module:name that makes the world.")
    own_policy: str | None = setting(None, "module:name that makes the nominal policy.")
    own_predictor: str | None = setting(None, "module:name that makes the predictor.")


def scenario_settings(name: str) -> tuple[type[Settings], ...]:
    """The groups of settings that `load_scenario` reads for this scenario."""
    _factory(name)
    module = sys.modules[SCENARIOS.get(name, name).partition(":")[0]]
    return tuple(dict.fromkeys((*getattr(module, "SETTINGS", ()), FilterSettings, PartSettings)))


def load_scenario(name: str, values: Mapping[str, object]) -> Scenario:
    """Build a scenario from those of `values` that concern it.

    A filter setting in `values` overrides the scenario's. Changing the filter or swapping a part
    changes the loop, so the scenario's own κ and β are dropped, to be estimated afresh.
    """
    scenario = _factory(name)(values)
    if not isinstance(scenario, Scenario):
        raise BadInput(f"{name} must return a Scenario, not {type(scenario).__name__}")
    safety = filter_over(scenario.filter, values)
    if safety != scenario.filter:
        scenario = replace(scenario, filter=safety, kappa=None, beta=None)

    own = PartSettings.pick(values)
    parts: dict[str, Any] = {}
    if own.own_world:
        parts.update(make_world=_part(own.own_world, scenario, World), lipschitz=None)
    if own.own_policy:
        parts.update(make_policy=_part(own.own_policy, scenario, Policy))
    if own.own_predictor:
        parts.update(make_predictor=_part(own.own_predictor, scenario, None))
    if not parts:
        return scenario
    swapped = ", ".join(filter(None, (own.own_world, own.own_policy, own.own_predictor)))
    note = f"This is the {scenario.name} scene with {swapped} swapped in."
    return replace(scenario, kappa=None, beta=None, planner_slope=None, note=note, **parts)


def _factory(name: str) -> Any:
    if name not in SCENARIOS and ":" not in name:
        raise unknown_name("scenario", name, SCENARIOS)
    return _callable(SCENARIOS.get(name, name))


def _callable(reference: str) -> Any:
    loaded = plugins.load(reference)
    if not callable(loaded):
        raise BadInput(f"{reference} must be a function or a class, not {type(loaded).__name__}")
    try:
        inspect.signature(loaded).bind(None)
    except (TypeError, ValueError):
        raise BadInput(f"{reference} must take one argument; see docs/studies.md") from None
    return loaded


def _part(reference: str, scenario: Scenario, protocol: type | None) -> Callable[[], Any]:
    make = partial(_callable(reference), scenario)
    made = make()
    if protocol is not None and not isinstance(made, protocol):
        raise BadInput(f"{reference} must make a {protocol.__name__}; see docs/studies.md")
    if protocol is None and not (hasattr(made, "spec") and hasattr(made, "predict")):
        raise BadInput(f"{reference} must make a Predictor; see docs/studies.md")
    return make
