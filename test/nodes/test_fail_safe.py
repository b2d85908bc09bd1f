"""What goes wrong with live data, done to the real nodes of one robot in a namespace."""

import math
import signal

from support.ros import Robot, seconds_between, until

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from rcl_interfaces.srv import DescribeParameters
from visualization_msgs.msg import MarkerArray

from rcp_planner.msg import Predictions, Radius, RolloutEvent
from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import latched

pytestmark = pytest.mark.ros

TIMEOUT = 0.5
CAUSES = {"odom": "odometry", "agents": "agents", "cmd_vel_nominal": "nominal command"}


@pytest.fixture(scope="module")
def graph(module_lab):
    run, robot = module_lab.up("robot", namespace="r1"), module_lab.probe(Robot, namespace="r1")
    statuses = robot.heard["filter_status"]
    # A predictor that has just started still works through the messages that waited for it.
    until(lambda: [m.status for m in statuses[-50:]] == ["passed"] * 50, "steady driving")
    return run, robot


@pytest.fixture
def robot(graph):
    """Moving freely before each test, and moving again by itself after it."""
    graph[1].status("passed")
    yield graph[1]
    graph[1].reset()
    graph[1].status("passed")
    assert graph[1].command().linear.x == 0.5


def assert_stops(robot, since, index, cause):
    stop = robot.status("stopped", since=index)
    assert seconds_between(since, stop) <= TIMEOUT
    robot.status("stopped", cause)
    assert robot.command() == Twist()
    assert robot.diagnostic("r1/safety_filter", cause).level == DiagnosticStatus.ERROR


def test_it_starts_from_an_uncertified_metre_and_hears_best_effort_sensors(robot):
    status = robot.status("passed")
    assert (status.radius, status.certified, status.agents) == (1.0, False, 1)


@pytest.mark.parametrize("topic", CAUSES)
def test_stops_when_an_input_goes_silent(robot, topic):
    index = len(robot.heard["filter_status"])
    robot.silent.add(topic)
    robot.status("stopped", since=index)
    assert_stops(robot, robot.last[topic], index, CAUSES[topic])


@pytest.mark.parametrize("topic", ["odom", "agents"])
@pytest.mark.parametrize(("shift", "words"), [(5, "future"), (-5, "stale")])
def test_stops_on_stamps_from_another_time(robot, topic, shift, words):
    index, since = len(robot.heard["filter_status"]), robot.now()
    robot.tamper[topic] = lambda m: setattr(m.header.stamp, "sec", m.header.stamp.sec + shift)
    assert_stops(robot, since, index, CAUSES[topic])
    robot.status("stopped", words)


def test_stops_when_the_trackers_stamp_freezes(robot):
    index, since = len(robot.heard["filter_status"]), robot.now()
    robot.tamper["agents"] = lambda message: setattr(message, "header", header(since, "odom"))
    assert_stops(robot, since, index, "agents: stale")


@pytest.mark.parametrize(
    ("topic", "spoil"),
    [
        ("odom", lambda m: setattr(m.pose.pose.position, "x", math.nan)),
        ("odom", lambda m: setattr(m.pose.pose.orientation, "w", 0.0)),
        ("agents", lambda m: setattr(m.agents[0].position, "y", math.inf)),
        ("cmd_vel_nominal", lambda m: setattr(m.angular, "z", math.nan)),
    ],
)
def test_stops_on_numbers_that_are_not_finite(robot, topic, spoil):
    index, since = len(robot.heard["filter_status"]), robot.now()
    robot.tamper[topic] = spoil
    assert_stops(robot, since, index, "not finite")
    robot.status("stopped", CAUSES[topic])


def test_stops_and_names_both_frames_without_a_transform(robot):
    robot.tamper["agents"] = lambda message: setattr(message.header, "frame_id", "map_ned")
    assert "odom" in robot.status("stopped", "map_ned").reason


def test_stops_when_the_predictor_is_killed_and_resumes_when_it_is_back(graph, robot):
    index = len(robot.heard["filter_status"])
    graph[0].node("predictor").kill()
    since = robot.now()
    stop = robot.status("stopped", "predictions", since=index)
    assert seconds_between(since, stop) <= TIMEOUT


def test_malformed_messages_kill_no_node(graph, robot):
    before = set(graph[0].children())
    good = {"predictor": "x", "mode": "receding", "dt": 0.1, "horizon": 1, "dim": 2, "ids": ["a"]}
    good |= {"positions": [0.0] * 4, "observed": [0.0] * 2}
    predictions = robot.publisher(Predictions, "predictions", listeners=3)
    robot.silent.add("agents")
    for change in ({"positions": [0.0]}, {"dt": 0.0}, {"dim": 9}, {"positions": [math.nan] * 4}):
        index = len(robot.heard["filter_status"])

        def named(change=change, index=index):
            predictions.publish(Predictions(header=header(robot.now(), "odom"), **good | change))
            return any("predictions are" in m.reason for m in robot.heard["filter_status"][index:])

        until(named, "the fault to be named")
    for kind in (77, RolloutEvent.END, RolloutEvent.ABORT):
        robot.publisher(RolloutEvent, "rollout", listeners=2).publish(RolloutEvent(kind=kind))
    robot.diagnostic("r1/calibrator", "radius")
    assert set(graph[0].children()) == before


@pytest.mark.parametrize(
    "radius",
    [Radius(radius=-0.1), Radius(radius=math.nan), Radius(radius=0.1, predictor="another")],
    ids=["negative", "nan", "another predictor"],
)
def test_an_unfit_radius_is_refused(robot, radius):
    publisher = robot.publisher(Radius, "radius", latched(), listeners=2)
    publisher.publish(radius)
    assert robot.status("passed", "refused").radius == 1.0
    publisher.publish(Radius(radius=1.0))
    robot.next("filter_status", lambda status: not status.reason)


def test_an_empty_list_means_nobody(robot):
    robot.people = {}
    assert (
        robot.next("filter_status", lambda status: status.clearance == math.inf).status == "passed"
    )


def test_the_one_who_matters_among_hundreds_is_not_dropped(robot):
    robot.people = {str(i): (-9.0 - i % 20, 1.0 * (i // 20)) for i in range(200)} | {
        "z": (1.52, 0.0)
    }
    status = robot.next("filter_status", lambda m: m.status == "modified" and m.agents > 200)
    assert status.command[0] < 0.2


def test_a_head_on_tie_is_broken_to_one_side_in_the_body_frame(robot):
    robot.yaw, robot.people = math.pi / 2, {"ahead": (0.0, 1.52)}
    until(lambda: abs(robot.command().linear.y) > 0.01 and robot.status("modified"))
    assert robot.command().linear.x < 0.2


def test_inside_a_tube_it_escapes_and_may_always_back_away(robot):
    robot.people = {"near": (0.8, 0.0)}
    assert robot.status("best_effort").command[0] < 0
    robot.forward = -1.0
    assert robot.next("filter_status", lambda m: list(m.nominal) == [-1, 0]).command[0] == -1.0


def test_a_lost_agent_is_still_avoided_and_a_new_id_gives_no_spike(robot):
    robot.people = {"7": (3.0, 0.0)}
    first = robot.next("predictions", lambda m: list(m.observed) == [3, 0])
    robot.people = {}
    assert (
        robot.next("predictions", lambda m: m.ids and math.isnan(m.observed[0])).positions[0] == 3
    )
    robot.people = {"8": (3.0, 0.0)}
    again = robot.next("predictions", lambda m: list(m.observed) == [3, 0])
    assert (again.ids, again.positions) == (first.ids, first.positions)


def test_markers_show_tubes_predictions_and_both_commands(robot):
    robot.listen(MarkerArray, "markers", 1)
    drawn = {m.ns: m for m in robot.next("markers", lambda m: len(m.markers) == 5).markers}
    assert set(drawn) == {"", "tubes", "predictions", "nominal", "filtered"}
    assert (drawn["tubes"].scale.x, drawn["filtered"].points[1].x) == (3.0, 0.5)


def test_parameters_have_descriptions_and_ranges(robot):
    client = robot.node.create_client(DescribeParameters, "safety_filter/describe_parameters")
    until(client.service_is_ready)
    future = client.call_async(DescribeParameters.Request(names=["gamma"]))
    until(future.done)
    (gamma,) = future.result().descriptors
    assert gamma.description
    assert (gamma.read_only, gamma.floating_point_range[0].to_value) == (True, 1.0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_even_twice_publishes_a_last_stop(graph, robot, number):
    process, index = graph[0].node("safety_filter"), len(robot.heard["filter_status"])
    process.send_signal(number)
    process.send_signal(number)
    until(lambda: process not in graph[0].children(), "the filter's end")
    assert robot.status("stopped", "shutting down", since=index)
    assert robot.heard["cmd_vel"][-1] == Twist()
    until(lambda: "(code 0)" in graph[0].output)
    assert "Traceback" not in graph[0].output
