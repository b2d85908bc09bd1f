"""A user's Nav2 parameters, wired for the filter."""

import pytest
import yaml

from rcp_planner.errors import BadInput
from rcp_planner.graphs.nav2 import Nav2Parameters

FILE = """
controller_server:
  ros__parameters:
    progress_checker_plugins: [progress]
    progress: {plugin: Simple, movement_time_allowance: 10.0}
    failure_tolerance: 0.3
    FollowPath: &shared {tolerance: 1.0e-10, name: "on", bt: $(find-pkg-share x)/a.xml}
    Other: *shared
velocity_smoother: {ros__parameters: {smoothing_frequency: 20.0}}
collision_monitor: {ros__parameters: {cmd_vel_in_topic: cmd_vel_smoothed}}
global_costmap:
  global_costmap:
    ros__parameters:
      plugins: [obstacle_layer, tubes_layer, inflation_layer]
      filters: [keepout_filter]
      obstacle_layer: {observation_sources: scan, scan: {topic: /scan}}
      tubes_layer: {observation_sources: tubes, tubes: {topic: /tubes}}
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "nav2.yaml").write_text(text)
        return Nav2Parameters(tmp_path / "nav2.yaml")

    return read


def test_only_what_the_filter_needs_is_changed_and_a_second_time_nothing(read):
    nav2, expected = read(FILE), yaml.safe_load(FILE)
    nav2.wire("r1")
    own = {name: body.get("ros__parameters") for name, body in expected.items()}
    own["collision_monitor"]["cmd_vel_in_topic"] = "cmd_vel_filtered"
    own["velocity_smoother"]["velocity_timeout"] = 0.3
    own["velocity_smoother"]["stamp_smoothed_velocity_with_smoothing_time"] = True
    own["controller_server"]["progress"]["movement_time_allowance"] = 60.0
    own["controller_server"]["failure_tolerance"] = 5.0
    costmap = expected["global_costmap"]["global_costmap"]["ros__parameters"]
    costmap["plugins"].remove("tubes_layer")
    costmap["filters"].append("people_filter")
    costmap["people_filter"] = {
        "plugin": "nav2_costmap_2d::KeepoutFilter",
        "filter_info_topic": "/r1/people_mask_info",
    }
    text = nav2.text()
    assert yaml.safe_load(text) == expected
    assert "&" not in text and "# collision_monitor: cmd_vel_in_topic = cmd_vel_filtered" in text
    again = read(text)
    again.wire()
    assert (again.changes, again.output) == ([], "cmd_vel_filtered")


def test_a_patient_robot_without_a_monitor_keeps_its_own_figures(read):
    own = {"progress_checker.movement_time_allowance": 300.0, "failure_tolerance": -1.0}
    nav2 = read(yaml.safe_dump({"/r1/controller_server": {"ros__parameters": own}}))
    nav2.wire()
    assert (nav2.changes, nav2.output) == ([], "cmd_vel")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "nothing for controller_server"),
        ("a: [", "not valid YAML"),
        ("a: &a {b: *a}", "nothing for controller_server"),
        (FILE.replace("topic: cmd_vel_smoothed", "topic: muxed"), "hears muxed"),
        (FILE.replace("0.3", "soon"), "wrong type"),
        (FILE.replace("[keepout_filter]", "keepout_filter"), "wrong type"),
    ],
)
def test_a_file_that_cannot_be_wired_is_refused(read, text, words):
    with pytest.raises(BadInput, match=words):
        read(text).wire()
