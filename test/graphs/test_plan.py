import os
from pathlib import Path

import pytest

from rcp_planner import BadInput, InsufficientData
from rcp_planner.files import share_path
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.isolation import release_domain
from rcp_planner.graphs.names import GRAPHS
from rcp_planner.graphs.parameter_file import read_parameters
from rcp_planner.graphs.plan import make_plan

EXAMPLE = str(share_path("config", "examples", "differential_drive.yaml"))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def params(text, encoding="utf-8"):
    Path("params.yaml").write_text(text, encoding=encoding)
    return Path("params.yaml")


@pytest.mark.parametrize(
    ("graph", "given", "message"),
    [
        ("pedestrain", {}, "did you mean 'pedestrian'"),
        ("pedestrian", {"rolouts": "60"}, "did you mean 'rollouts'"),
        ("pedestrian", {"alpha": "1.5"}, "alpha must be"),
        ("pedestrian", {"delta": "nan"}, "delta must be"),
        ("pedestrian", {"kappa": "1.2"}, "implicit"),
        ("pedestrian", {"ego_start": "[1]"}, "ego_start"),
        ("pedestrian", {"sim": "gazebo", "agent_start": "[4,1,5,2]", "kappa": "0.4"}, "1 agents"),
        ("robot", {"params": "absent.yaml"}, "absent.yaml"),
        ("robot", {"model": "unicycle", "dim": "3"}, "plane"),
        ("robot", {"odom_timeout": "0.05"}, "three periods"),
        ("robot", {"r_max": "-1"}, "r_max"),
        ("robot", {"namespace": "a b"}, "namespace"),
        ("robot", {"remap": "odom=x"}, "remapping"),
        ("robot", {"predictor": "kalmann"}, "did you mean 'kalman'"),
        ("replay", {}, "bag:="),
        ("replay", {"bag": "absent"}, "does not exist"),
        ("replay", {"bag": ".", "rule": "budget"}, "rcp-planner audit"),
        ("pedestrian", {"rule": "budget"}, "study buildings"),
        ("robot", {"rule": "budget"}, "set avoidance to brake or steer"),
        ("corridor", {"rule": "budget", "avoidance": "evade"}, "set avoidance to brake or steer"),
        ("replay", {"bag": ".", "params": EXAMPLE}, "a robot's file.*leave params:= out"),
        ("quadrotor", {"params": EXAMPLE}, "a robot's file.*to the corridor"),
        ("corridor", {"sim": "gazebo", "floor": "door"}, "no world for the floor door"),
    ],
)
def test_bad_input_fails_before_anything_is_made(graph, given, message):
    with pytest.raises(BadInput, match=message):
        make_plan(graph, given)
    assert not list(Path().iterdir())


def test_28_rollouts_are_refused_at_once():
    with pytest.raises(InsufficientData, match="need 29"):
        make_plan("pedestrian", {"rollouts": "28"})


def test_a_folder_with_results_is_not_reused():
    Path("out/bag").mkdir(parents=True)
    with pytest.raises(BadInput, match="exists and is kept"):
        make_plan("pedestrian", {"out": "out", "domain": "232"})


def test_a_simulation_leaves_the_users_domain_and_a_robot_keeps_it(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    first, second = (make_plan("pedestrian", {}).environment for _ in range(2))
    for environment in (first, second):
        release_domain(int(environment["ROS_DOMAIN_ID"]))
    assert len({"7", first["ROS_DOMAIN_ID"], second["ROS_DOMAIN_ID"]}) == 3
    assert first["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert not [name for name in make_plan("robot", {}).environment if name.startswith("ROS")]


def test_without_gazebo_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(BadInput, match=r"apt install ros-\$ROS_DISTRO-ros-gz"):
        make_plan("pedestrian", {"sim": "gazebo"})


def test_an_argument_beats_the_file_which_beats_the_config():
    path = params("/**:\n  ros__parameters: {r_max: 2, d_min: 0.7}\n")
    words = make_plan("robot", {"params": str(path), "d_min": "0.9"}).processes[0].arguments
    assert {"r_max:=2.0", "d_min:=0.9", "kappa:=0.6"} <= set(words)


@pytest.mark.parametrize(
    "path", sorted(share_path("config", "examples").iterdir()), ids=lambda p: p.name
)
def test_the_example_files_are_accepted(path):
    assert len(make_plan("robot", {"params": str(path)}).processes) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_our_sections_of_a_shared_file_are_read(encoding):
    text = """
        controller_server: {ros__parameters: {rate: 5}}
        safety_filter: {ros__parameters: {u_max: 2}}
        /r1/predictor: {ros__parameters: {dt: 0.2}}
        r2: {predictor: {ros__parameters: {dt: 0.3}}}
        /*/calibrator: {ros__parameters: {alpha: 1e-2}}
    """
    values = read_parameters(params(text, encoding), "r1")
    assert values == {"u_max": "2", "dt": "0.2", "alpha": "1e-2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/**: {ros__parameters: {d_mim: 1}}", "did you mean 'd_min'"),
        ("safety_filtre: {ros__parameters: {d_min: 1}}", "did you mean 'safety_filter'"),
        ("/**: {ros_parameters: {d_min: 1}}", "ros__parameters"),
        ("/**: {ros__parameters: {d_min: 1, d_min: 2}}", "set twice"),
        ("/**: {ros__parameters: {dt: 1}}\npredictor: {ros__parameters: {dt: 2}}", "both"),
        ("/**:\n  ros__parameters:\n    d_min: 0,5", "finite number"),
        ("/**:\n  ros__parameters:\n    d_min:", "finite number"),
        ("other: {ros__parameters: {d_min: 1}}", "nothing for these nodes"),
        ("a: [", "not valid YAML"),
        ("", "ros__parameters"),
    ],
)
def test_a_wrong_parameter_file_is_never_half_used(text, message):
    with pytest.raises(BadInput, match=message):
        make_plan("robot", {"params": str(params(text))})


@pytest.mark.parametrize("name", GRAPHS)
def test_each_argument_has_one_home_and_a_description(name):
    graph = find_graph(name)
    names = [setting for group in graph.groups for setting in group.rules()]
    assert len(names) == len(set(names))
    assert all(graph.descriptions.values())
    assert set(graph.config) <= set(graph.arguments)


def test_a_section_for_another_namespace_is_never_dropped_quietly():
    text = "/robot1/safety_filter: {ros__parameters: {d_min: 1.2}}\n/**: {ros__parameters: {%s}}"
    assert read_parameters(params(text % "namespace: robot1"))["d_min"] == "1.2"
    with pytest.raises(BadInput, match="namespace:="):
        read_parameters(params(text % "rate: 30"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("qos_overrides./scan.subscription.reliability: relaible", "reliable"),
        ("qos_overrides./scan.subscription.deadline: 5", "deadline"),
        ("qos_overrides.scan.subscription.depth: 5", "/full/topic"),
        ("qos_overrides./scan.subscription.depth: 0", "at least 1"),
    ],
)
def test_a_qos_override_that_would_do_nothing_is_refused(line, words, tmp_path):
    (tmp_path / "robot.yaml").write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    with pytest.raises(BadInput, match=words):
        make_plan("robot", {"params": str(tmp_path / "robot.yaml"), "out": str(tmp_path / "out")})


@pytest.mark.parametrize(
    ("profile", "model"), [("ground", "unicycle"), ("drone", "double_integrator")]
)
def test_a_profile_lies_under_the_file_and_reaches_the_nodes_as_values(tmp_path, profile, model):
    (file := tmp_path / "my.yaml").write_text("/**: {ros__parameters: {r_max: 1.3}}")
    given = {"params": str(file), "profile": profile, "out": str(tmp_path / "out")}
    words = make_plan("robot", given).processes[0].ros_arguments
    assert {f'model:="{model}"', "r_max:=1.3"} <= set(words)
    assert not [word for word in words if word.startswith("profile")]
    file.write_text("/**: {ros__parameters: {profile: grund}}")
    del given["profile"]
    with pytest.raises(BadInput, match="did you mean 'ground'"):
        make_plan("robot", given)
