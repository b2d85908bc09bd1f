import pytest

from rcp_planner import BadInput
from rcp_planner.worlds.registry import load_scenario, scenario_settings


def test_filter_override_keeps_the_scenarios_other_values():
    settings = load_scenario("support.study:toy", {"gamma": "0.5"}).filter
    assert (settings.gamma, settings.d_min, settings.a_max) == (0.5, 0.2, 2.0)


def test_restating_the_defaults_keeps_kappa():
    assert load_scenario("pedestrian", {"ego_start": "[1.8,0.5]", "d_min": "0.8"}).kappa == 0.45


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("pedestrian", {"ego_start": "[0,0]"}),
        ("pedestrian", {"agent_start": "[5,2]"}),
        ("pedestrian", {"d_min": 0.3}),
        ("pedestrian", {"own_policy": "support.study:Onward"}),
        ("quadrotor", {"agent_goal": [1] * 15}),
    ],
)
def test_changed_scene_does_not_inherit_kappa(name, values):
    scenario = load_scenario(name, values)
    assert (scenario.kappa, scenario.beta) == (None, None)
    assert set(values) <= {key for group in scenario_settings(name) for key in group.rules()}


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("pedestrain", {}, "did you mean 'pedestrian'"),
        ("no_such_module:scenario", {}, "cannot load"),
        ("support.study:SMALL", {}, "must be a function"),
        ("support.study:Onward", {}, "must return a Scenario"),
        ("pedestrian", {"own_world": "support.study:Onward"}, "must make a World"),
        ("pedestrian", {"own_predictor": "support.study:Onward"}, "must make a Predictor"),
        ("pedestrian", {"own_world": "support.study:Wanderers"}, "one argument"),
        ("pedestrian", {"ego_start": "[1,2,3]"}, "2 numbers"),
        ("pedestrian", {"agent_start": "[]"}, "per agent"),
        ("pedestrian", {"model": "unicycle"}, "leave model out"),
        ("quadrotor", {"agent_goal": "[1,2,3]"}, "15 numbers"),
    ],
)
def test_bad_scenario_is_refused_with_its_cause(name, values, message):
    with pytest.raises(BadInput, match=message):
        load_scenario(name, values)
