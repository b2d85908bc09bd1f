"""The corridor starts a robot's nodes as they are, apart from any real robot."""

import json

import pytest

from rcp_planner.errors import BadInput
from rcp_planner.graphs.plan import make_plan

FILE = """
/**:
  ros__parameters:
    model: {model}
    u_max: 0.4
    tracker: spencer
    stamped: true
    namespace: real
    remap: ["cmd_vel:=/base/cmd_vel"]
    out: {out}
"""


def parameters(plan, node):
    (process,) = (process for process in plan.processes if process.name == node)
    pairs = (word.split(":=", 1) for word in process.ros_arguments if ":=" in word)
    return {name: json.loads(value) for name, value in pairs}


def corridor(tmp_path, **given):
    return make_plan("corridor", {"out": str(tmp_path / "run"), "domain": 215, **given})


@pytest.mark.parametrize(("given", "way"), [({}, "steer"), ({"avoidance": "brake"}, "brake")])
def test_the_robots_nodes_get_the_example_and_nothing_of_the_scene(given, way, tmp_path):
    plan = corridor(tmp_path, seed=4, u_max="0.3", **given)
    assert plan.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST" and not plan.respawn
    for node in ("predictor", "safety_filter", "calibrator"):
        values = parameters(plan, node)
        assert (values["avoidance"], values["rule"], values["u_max"]) == (way, "budget", 0.3)
        assert ("scan_topics" in values) == (way == "steer")
        assert not {"graph", "seed", "domain"} & values.keys()
    assert parameters(plan, "simulator")["seed"] == 4


def test_a_real_robots_file_lends_its_limits_but_not_its_wiring_or_its_state(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(FILE.format(model="unicycle", out=tmp_path / "real"))
    values = parameters(corridor(tmp_path, params=str(path)), "calibrator")
    assert values["u_max"] == 0.4 and values["out"] == str(tmp_path / "run" / "robot")
    assert not {"tracker", "stamped", "__ns", "cmd_vel", "avoidance", "tube"} & values.keys()
    assert not (tmp_path / "real").exists()


def test_another_kind_of_base_is_refused(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(FILE.format(model="single_integrator", out="state"))
    with pytest.raises(BadInput, match="robot is a unicycle"):
        corridor(tmp_path, params=str(path))


def test_the_run_is_done_only_when_the_simulator_has_written_its_results(tmp_path):
    plan = corridor(tmp_path)
    assert plan.failure("simulator", 0)
    (plan.out / "results.json").touch()
    assert plan.failure("simulator", 0) is None and plan.failure("calibrator", 0)


def test_the_floor_goes_to_the_simulator_alone(tmp_path):
    plan = corridor(tmp_path, floor="door")
    assert parameters(plan, "simulator")["floor"] == "door"
    assert "floor" not in parameters(plan, "safety_filter")


@pytest.mark.parametrize("given", [{"avoidance": "evade"}, {"rule": "confirm"}])
def test_without_the_budget_the_examples_calibrate_on_rollouts(given, tmp_path):
    values = parameters(corridor(tmp_path, **given), "calibrator")
    assert (values["rule"], values["window"]) == ("confirm", 5.0)
