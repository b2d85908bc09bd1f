"""Robots that are set up wrongly, as captures: no ROS is needed."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
import yaml
from support.obstacles import scan
from support.recordings import EPOCH, SECOND, TICK, agent_array, header, message, tf
from support.trackers import detection, detections, hypothesis, yolo

from rcp_planner.check.analysis import analyse
from rcp_planner.check.capture import (
    CLOCK,
    ODOMETRY,
    SCAN,
    TWIST,
    TWIST_STAMPED,
    Capture,
    Endpoint,
    Sample,
    Topic,
)
from rcp_planner.check.proposing.parameter_text import example_path
from rcp_planner.check.report import report_text
from rcp_planner.check.settings import typed
from rcp_planner.graphs.parameter_file import read_parameters, with_profile
from rcp_planner.graphs.plan import make_plan
from rcp_planner.perception.tracker_presets import PRESETS, TF_TYPE

AGENTS, TICKS = PRESETS["rcp_planner"].type, 30


def stream(name, kind, make, every=1, delay=0.0, offset=0.0, sender="/sensor"):
    """`make(stamp)` every so many ticks, from a machine whose clock is `offset` s ahead."""
    times = range(EPOCH, EPOCH + TICKS * TICK + 1, every * TICK)
    ahead, late = round(offset * SECOND), round(delay * SECOND)
    samples = [Sample(time, make(time + ahead - late), time + ahead) for time in times]
    return Topic(name, kind, (Endpoint(sender, kind),), (), samples)


def odometry(name="/odom", **timing):
    def make(stamp):
        return message(ODOMETRY, header=header(stamp, "odom"), child_frame_id="base_link")

    return stream(name, ODOMETRY, make, **timing)


def people(name="/people", frame="odom", at=((3, 0),), **timing):
    return stream(name, AGENTS, lambda stamp: agent_array(stamp, at, frame), **timing)


def link(name, senders="", hearers="", kind=TWIST, **qos):
    publishers = tuple(Endpoint(f"/{node}", kind) for node in senders.split())
    return Topic(
        name, kind, publishers, tuple(Endpoint(f"/{n}", kind, **qos) for n in hearers.split())
    )


def robot(*changed, without=(), parameters=None):
    topics = {
        t.name: t for t in (odometry(), people(), link("/cmd_vel", "teleop", "base"), *changed)
    }
    kept = {name: topic for name, topic in topics.items() if name not in without}
    return Capture("a test", True, EPOCH, EPOCH + TICKS * TICK, kept, parameters or {})


def said(report, level):
    return "\n".join(f["text"] for f in report["findings"] if f["level"] == level)


def written(report):
    own = yaml.safe_load(report["parameters"])["/**"]["ros__parameters"]
    return typed(with_profile({"profile": own.pop("profile", None)})) | own


def marked(report):
    return {
        line.split(":")[0].strip() for line in report["parameters"].splitlines() if "# EDIT" in line
    }


def test_a_ground_robot_gets_the_budget_and_nothing_of_rollouts():
    values = written(analyse(robot(), {}, False))
    assert values["rule"] == "budget"
    assert not values.keys() & {"window", "spacing", "rollouts", "kappa"}
    assert "does not use window" in said(analyse(robot(), {"window": 5.0}, False), "warning")


@pytest.mark.parametrize("given", [{"avoidance": "evade"}, {"rule": "confirm"}])
def test_where_the_budget_is_ruled_out_the_file_calibrates_on_windows(given):
    report = analyse(robot(), given, False)
    values = written(report)
    assert (report["ready"], values["rule"], values["window"]) == (True, "confirm", 5.0)
    assert "close_call_budget" not in values


def test_the_file_is_the_example_with_the_robots_wiring_and_it_launches(tmp_path):
    report = analyse(robot(), {}, False)
    assert (report["ready"], said(report, "warning")) == (True, "")
    (tmp_path / "my.yaml").write_text(report["parameters"])
    ours, example = (typed(read_parameters(p)) for p in (tmp_path / "my.yaml", example_path()))
    assert ours == example | {
        "agent_topics": ("people",),
        "remap": ("cmd_vel_nominal:=cmd_vel", "cmd_vel:=cmd_vel_filtered"),
        "position_noise": 0.02,
        "stamped": False,
    }
    assert {"model", "u_max", "a_max", "d_min"} <= marked(report)
    assert "where /base is started, remap /cmd_vel to /cmd_vel_filtered" in said(report, "step")
    make_plan("robot", {"params": str(tmp_path / "my.yaml"), "out": str(tmp_path / "out")})


@pytest.mark.parametrize(
    ("links", "remap", "edit"),
    [
        (  # Jazzy's bringup
            [
                link("/cmd_vel_nav", "controller_server behavior_server", "velocity_smoother"),
                link("/cmd_vel_smoothed", "velocity_smoother", "collision_monitor"),
                link("/cmd_vel", "collision_monitor", "base rosbag2_recorder"),
            ],
            ["cmd_vel_nominal:=cmd_vel_smoothed", "cmd_vel:=cmd_vel_filtered"],
            "cmd_vel_in_topic to cmd_vel_filtered",
        ),
        (  # the same, after that edit
            [
                link("/cmd_vel_smoothed", "velocity_smoother"),
                link("/cmd_vel_filtered", "", "collision_monitor"),
                link("/cmd_vel", "collision_monitor", "base"),
            ],
            ["cmd_vel_nominal:=cmd_vel_smoothed", "cmd_vel:=cmd_vel_filtered"],
            "",
        ),
        (  # Humble's, where recoveries pass the smoother
            [
                link("/cmd_vel_nav", "controller_server", "velocity_smoother"),
                link("/cmd_vel", "velocity_smoother behavior_server", "base"),
            ],
            ["cmd_vel_nominal:=cmd_vel", "cmd_vel:=cmd_vel_filtered"],
            "/base is started, remap /cmd_vel to",
        ),
        (
            [link("/cmd_vel", "teleop", "twist_mux"), link("/drive/cmd_vel", "twist_mux", "drive")],
            ["cmd_vel_nominal:=drive/cmd_vel", "cmd_vel:=drive/cmd_vel_filtered"],
            "/drive is started",
        ),
        ([link("/cmd_vel_nominal", "teleop"), link("/cmd_vel", "", "base")], None, ""),
    ],
)
def test_the_filter_goes_where_every_command_passes(links, remap, edit):
    report = analyse(robot(*links), {}, False)
    assert (written(report).get("remap"), report["ready"]) == (remap, True)
    assert edit in said(report, "step")
    assert ("restart" in said(report, "step")) == bool(edit)


WIRED = {"agent_topics": ("people",)}
NOMINAL, OUTPUT = link("/cmd_vel_nominal", "teleop"), link("/cmd_vel", "", "base")
IN_ODOM = stream(
    "/cmd_vel_nominal",
    TWIST_STAMPED,
    lambda stamp: message(TWIST_STAMPED, header=header(stamp, "odom"), twist__linear=(1, 0, 0)),
)


@pytest.mark.parametrize(
    ("topic", "values", "cause"),
    [
        (link("/cmd_vel", "teleop", "base"), {}, "/teleop also publishes on /cmd_vel, past"),
        (link("/cmd_vel", "", "rviz2"), {}, "nothing listens to /cmd_vel"),
        (link("/cmd_vel", "", "base", TWIST_STAMPED), {}, "/base takes geometry_msgs/msg/TwistSt"),
        (link("/cmd_vel", "", "base", latched=True), {}, "transient local"),
        (link("/cmd_vel_nominal", "", "x"), {}, "nothing publishes the nominal"),
        (link("/cmd_vel_nominal", "teleop", "", TWIST_STAMPED), {}, "change stamped"),
        (IN_ODOM, {"stamped_nominal": True}, "in the frame odom"),
        (OUTPUT, {"remap": ("cmd_vel_nominal:=cmd_vel",)}, "its own commands"),
        (OUTPUT, {"remap": ("odom:=wheels",)}, "odometry: missing"),
        (OUTPUT, {"use_sim_time": True}, "nothing is published on /clock"),
        (OUTPUT, {"tracker": "zed"}, "change tracker"),
        (OUTPUT, {"avoidance": "brake", "scan_topics": ("scan",)}, "scan: missing"),
        (odometry(every=6), {}, "odometry: stale"),
        (people(delay=0.6), {}, "old on arrival"),
        (people(offset=0.3), {}, "in the future"),
        (people(frame="laser"), {}, "no transform from 'laser' to 'odom'"),
        (people(at=[(0.02, 0), (3, 0)]), {}, "set ego_id to '0'"),
    ],
)
def test_what_would_stop_a_file_is_named(topic, values, cause):
    assert analyse(robot(NOMINAL, OUTPUT), WIRED, True)["ready"]
    report = analyse(robot(NOMINAL, OUTPUT, topic), WIRED | values, True)
    assert cause in said(report, "stop")
    assert not report["ready"]
    assert typed(written(report)) == WIRED | values


def test_a_file_that_misses_the_tracker_is_told_where_it_is():
    report = analyse(robot(NOMINAL, OUTPUT), {}, True)
    assert "suggests agent_topics: ['people']" in said(report, "step")


def test_a_slow_tracker_gets_a_longer_timeout_and_a_wrong_clock_does_not():
    slow = analyse(robot(people(every=3, delay=0.25)), {"horizon": 30}, False)
    assert (written(slow)["agents_timeout"], slow["ready"]) == (0.8, True)
    (row,) = (row for row in slow["topics"] if row["role"] == "tracker")
    assert [row[key] for key in ("rate", "gap", "delay")] == pytest.approx([10 / 3, 0.3, 0.25])
    behind = analyse(robot(people(offset=-0.4)), {}, False)
    assert "agents_timeout" not in written(behind)
    assert "/people is 0.40 s behind this one" in said(behind, "warning")
    assert not behind["ready"]


def test_simulated_time_is_found_and_delays_count_in_it():
    def simulated(topic):
        for _, sent, _ in topic.samples:
            sent.header.stamp.sec -= EPOCH // SECOND - 5
        return topic

    clock = stream(
        "/clock", CLOCK, lambda now: Fields(clock=header(now - EPOCH + 5 * SECOND).stamp)
    )
    report = analyse(robot(clock, simulated(odometry()), simulated(people(delay=0.1))), {}, False)
    assert (written(report)["use_sim_time"], report["ready"]) == (True, True)
    assert [row["delay"] for row in report["topics"][:2]] == pytest.approx([0, 0.1])


def test_one_of_two_namespaced_robots_is_chosen_with_its_own_tf():
    def fleet(name):
        yield from (odometry(f"/{name}/odom"), people(f"/{name}/people", "laser"))
        yield link(f"/{name}/cmd_vel", "teleop", f"{name}/base")
        yield stream(f"/{name}/tf", TF_TYPE, lambda stamp: tf(stamp, "odom", "laser"))

    capture = robot(*fleet("r1"), *fleet("r2"), without=("/odom", "/people", "/cmd_vel"))
    assert "for /r2, give namespace:=" in said(analyse(capture, {}, False), "warning")
    report = analyse(capture, {"namespace": "r2"}, False)
    assert [row["name"] for row in report["topics"]] == ["/r2/odom", "/r2/people", "/r2/cmd_vel"]
    assert (written(report)["agent_topics"], report["ready"]) == (["people"], True)


@pytest.mark.parametrize("sideways", [0.0, 0.3])
def test_limits_come_from_nav2_but_not_its_hopeful_braking(sideways):
    smoother = {
        "max_velocity": [0.7, sideways, 1.1],
        "min_velocity": [0.0, -sideways, -1.1],
        "max_accel": [2.5, 0.0, 3.2],
        "max_decel": [-2.5, 0.0, -2.0],
    }
    cart = {
        "footprint": "[[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]]",
        "robot_radius": 0.1,
    }
    told = {"/velocity_smoother": smoother, "/local_costmap/local_costmap": cart}
    report = analyse(robot(parameters=told), {}, False)
    values = written(report)
    turning = [values.get(name) for name in ("v_reverse", "w_max", "w_accel_max")]
    assert turning == ([0, None, None] if sideways else [0, 1.1, 2])
    assert (values["u_max"], values.get("v_sideways", 0), report["ready"]) == (0.7, sideways, True)
    assert (values["d_min"], values["footprint"][:4]) == (0.25, [0.4, 0.3, 0.4, -0.3])
    evading = analyse(robot(parameters=told), {"avoidance": "evade"}, False)
    assert (written(evading)["d_min"], evading["ready"]) == (0.75, True)
    assert "footprint" not in written(analyse(robot(parameters=told), {"d_min": 0.9}, False))
    assert values["a_max"] < 2.5
    assert "a_max" in marked(report) and "u_max" not in marked(report)


def test_depthai_and_yolos_3d_topic_are_told_from_their_look_alikes():
    def camera(name, preset, item):
        def make(stamp):
            return detections(item, frame="odom", stamp=stamp)

        return stream(name, PRESETS[preset].type, make)

    boxes = camera(
        "/front/objects", "vision", detection((208, 9, 0), hypothesis("15", at=(2, 0, 1)))
    )
    report = analyse(robot(boxes, without=["/people"]), {}, False)
    assert (written(report)["tracker"], report["ready"]) == ("depthai", True)
    assert "classes 15 get tubes" in said(report, "warning")
    flat = camera("/yolo/tracking", "yolo_ros", yolo((0, 0, 0), ""))
    deep = camera("/yolo/more", "yolo_ros", yolo((2, 0, 1), "odom"))
    report = analyse(robot(flat, deep, without=["/people"]), {}, False)
    assert written(report)["agent_topics"] == ["yolo/more"]


def test_people_as_tf_frames_are_found_with_their_heartbeat():
    kind = "hri_msgs/msg/IdsList"
    beat = stream("/humans/bodies/tracked", kind, lambda t: Fields(header=header(t), ids=[]))
    wheels = stream("/tf", TF_TYPE, lambda stamp: tf(stamp, "odom", "base_link"))
    report = analyse(robot(beat, wheels, without=["/people"]), {}, False)
    values = written(report)
    assert (values["agent_frames"], values["heartbeat_topic"]) == (["body_*"], beat.name[1:])
    assert report["ready"]
    assert "saw nobody" in said(report, "warning")


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_noise_is_measured_on_people_who_walk_at_uneven_intervals(noise):
    rng = np.random.default_rng(1)

    def make(stamp):
        stamp -= int(rng.uniform(0, 0.08) * SECOND)
        phase = (stamp - EPOCH) / SECOND / 4 + np.arange(20)
        true = 5 * np.c_[np.cos(phase), np.sin(phase)] + 20 * np.arange(1, 21)[:, None]
        return agent_array(stamp, true + rng.normal(0, noise, true.shape), "odom")

    report = analyse(robot(stream("/people", AGENTS, make)), {}, False)
    assert report["tracker"]["noise"] == pytest.approx(noise, rel=0.15)


@pytest.mark.parametrize(
    "text",
    ['people"]\n    r_max: 0.0 #', "people\u2028d_min: 0", "people: \x1b[2J", "people😀", "no"],
)
def test_text_from_a_robot_stays_text(text, tmp_path):
    plain = written(analyse(robot(), {}, False))
    report = analyse(robot(people(f"/{text}", sender=text), without=["/people"]), {}, False)
    assert written(report) == plain | {"agent_topics": [text]}
    assert all(line.isprintable() for line in report_text(report).split("\n"))
    assert all(line.isprintable() for line in report["parameters"].split("\n"))


def test_silence_is_no_robot_and_still_gives_a_file():
    report = analyse(Capture("nothing", True, EPOCH, EPOCH + SECOND, {}), {}, False)
    assert "ROS_DOMAIN_ID" in said(report, "stop")
    assert {"tracker", "agent_topics"} <= marked(report)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "avoidance is unset"),
        ({"avoidance": "brake", "a_max": 0.5, "horizon": 5}, "raise horizon"),
    ],
)
def test_a_file_that_drives_but_not_as_meant_is_warned_of(values, words):
    report = analyse(robot(NOMINAL, OUTPUT), WIRED | values, True)
    assert report["ready"]
    assert words in said(report, "warning")


def driving(speed=0.5, twist=0.5):
    def make(stamp):
        made = message(ODOMETRY, header=header(stamp, "odom"), child_frame_id="base_link")
        made.pose.pose.position.x, made.twist.twist.linear.x = (
            speed * (stamp - EPOCH) / SECOND,
            twist,
        )
        return made

    return stream("/odom", ODOMETRY, make)


@pytest.mark.parametrize(
    ("twist", "words"),
    [(0.0, "0.50 m/s, and its twist 0.00"), (-0.5, "different directions"), (0.48, "")],
)
def test_a_twist_that_disagrees_with_the_poses_is_named(twist, words):
    warnings = said(analyse(robot(driving(twist=twist)), {}, False), "warning")
    assert words in warnings
    assert ("disagrees with its poses" in warnings) == bool(words)


@pytest.mark.parametrize(("stops", "level"), [(True, "stop"), (False, "warning")])
def test_a_stale_scan_is_a_stop_only_if_the_filter_would_stop(stops, level):
    late = stream("/scan", SCAN, lambda stamp: scan(stamp, [2.0] * 90), delay=2.0)
    report = analyse(robot(late), {"scan_topics": ["scan"], "stop_when_blind": stops}, False)
    assert "scan: stale" in said(report, level)
    assert report["ready"] != stops


def scanner(name="/scan", frame="base_link", **timing):
    return stream(name, SCAN, lambda stamp: scan(stamp, np.full(360, 3.0), frame=frame), **timing)


def test_a_robot_with_a_scan_and_no_tracker_is_given_the_scans_own(tmp_path):
    capture = robot(scanner(every=2), scanner("/scan_filtered"), without=["/people"])
    report = analyse(capture, {}, False)
    values = written(report)
    assert (report["ready"], values["tracker"], values["scan_topics"]) == (True, "scan", ["scan"])
    assert "agent_topics" not in values
    assert "saw nobody" in said(report, "warning")
    (tmp_path / "my.yaml").write_text(report["parameters"])
    make_plan("robot", {"params": str(tmp_path / "my.yaml"), "out": str(tmp_path / "out")})


def test_a_tracker_is_preferred_to_the_scan_unless_that_is_asked_for():
    assert written(analyse(robot(scanner()), {}, False))["tracker"] == "rcp_planner"
    assert written(analyse(robot(scanner()), {"tracker": "scan"}, False))["tracker"] == "scan"
    assert "no scan was found" in said(analyse(robot(), {"tracker": "scan"}, False), "stop")


def test_a_lone_agent_on_the_robot_may_be_a_person_in_the_wrong_units():
    stop = said(analyse(robot(people(at=[(0.002, 0.001)])), {}, False), "stop")
    assert "ego_id" in stop and "millimetres may have been converted twice" in stop


def under_nav2(**states):
    chain = (
        link("/cmd_vel_smoothed", "velocity_smoother", "collision_monitor"),
        link("/cmd_vel", "collision_monitor docking_server", "base"),
    )
    limits = dict.fromkeys(("max_velocity", "min_velocity", "max_accel", "max_decel"), (1, 0, 1))
    capture = robot(
        *chain, parameters={"/velocity_smoother": limits | {"smoothing_frequency": 20.0}}
    )
    capture.states = {f"/{node}": state for node, state in states.items()}
    return capture


def test_docking_is_sent_to_the_smoothers_input_and_the_rate_fits_the_smoothers():
    report = analyse(under_nav2(collision_monitor="active"), {}, False)
    assert (report["ready"], written(report)["rate"]) == (True, 16)
    assert "remap it to /cmd_vel_nav" in said(report, "warning")


@pytest.mark.parametrize("state", ["inactive", "unconfigured"])
def test_a_nav2_that_is_not_active_is_named_and_no_edit_is_advised(state):
    report = analyse(under_nav2(collision_monitor=state, controller_server="active"), {}, False)
    assert not report["ready"] and f"/collision_monitor is {state}; start" in said(report, "stop")
    assert "remap" not in said(report, "step") and "cmd_vel_in_topic" not in said(report, "step")


@pytest.mark.parametrize("output", ["cmd_vel_filtered", "cmd_vel"])
def test_with_nav2s_file_the_wiring_is_that_of_our_launch_file(output):
    capture = under_nav2()
    if output == "cmd_vel":
        assert "collision_monitor" in said(analyse(capture, {}, False, output), "stop")
        del capture.topics["/cmd_vel_smoothed"]
    capture.topics["/cmd_vel"] = link("/cmd_vel", "docking_server teleop", "base")
    report = analyse(capture, {}, False, output)
    assert "/teleop publishes on /cmd_vel" in said(report, "warning")
    moved = ["cmd_vel:=cmd_vel_filtered"] * (output != "cmd_vel")
    assert written(report)["remap"] == ["cmd_vel_nominal:=cmd_vel_smoothed", *moved]
    assert report["ready"] and "docking" not in said(report, "warning")
    assert "cmd_vel_in_topic" not in said(report, "step")
