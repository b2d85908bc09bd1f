"""Everyday situations of a ground robot, on the real predictor and one real filter for each way."""

from support.ros import until

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, Pose, PoseStamped, Twist
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2
from support.base import Base
from support.obstacles import BASE
from visualization_msgs.msg import MarkerArray

from rcp_planner.nodes.convert import header
from rcp_planner.perception.messages import read_stamp

pytestmark = pytest.mark.ros

WAYS = ("brake", "steer", "evade")
GROUND = pytest.mark.parametrize("way", WAYS[:2])
SHARED = BASE | {"d_min": 0.55, "r_max": 0.4, "tube": "widening", "horizon": 12}
SHARED |= {"use_sim_time": True, "idle_timeout": 0.3, "suspend_time": 4.0}
DOORWAY = [(1.5 + 0.5j * side, 1.5 + 1j * side) for side in (1, -1)]
DOORWAY += [(-3 + 1j * side, 4 + 1j * side) for side in (1, -1)]


@pytest.fixture(scope="module")
def base(module_lab):
    module_lab.node("predictor", **SHARED)
    inputs = [f"{topic}:=/{topic}" for topic in ("odom", "scan", "predicted_tubes")]
    for way in WAYS:
        module_lab.node("safety_filter", f"__ns:=/{way}", *inputs, avoidance=way, **SHARED)
    base = module_lab.probe(Base, ways=WAYS)
    base.listen(DiagnosticArray, "/diagnostics")
    return base


def step_until(base, condition, what):
    return until(lambda: (base.step(0.08), condition())[1], what)


def heard_next(base, topic, wanted):
    index = len(base.heard[topic])
    return step_until(base, lambda: [m for m in base.heard[topic][index:] if wanted(m)], topic)[0]


def diagnostic(base, words):
    def fits(array):
        entry = array.status[0]
        return entry.name.endswith(f"{base.way}/safety_filter") and words in entry.message

    return heard_next(base, "/diagnostics", fits).status[0]


@GROUND
def test_parked_on_a_zero_command_it_stays_put_when_someone_walks_up(base, way):
    base.begin(way)
    index = len(base.commands)
    for x in np.arange(2, 0.3, -0.1):
        base.people = {"visitor": complex(x)}
        status = base.step(0.1)
    assert status.clearance < 0
    assert len(base.commands) > index + 15
    assert all(command == Twist() for command in base.commands[index:])


@GROUND
def test_a_zero_command_at_full_speed_reaches_the_base_at_once(base, way):
    base.begin(way)
    base.towards(99)
    step_until(base, lambda: base.twist[0] == 0.5, "full speed")
    index, base.wish = len(base.commands), lambda: (0.0, 0.0)
    base.step(0.04)
    until(lambda: base.commands[-1] == Twist(), "the zero")
    assert {command.linear.x for command in base.commands[index:]} <= {0.5, 0.0}


def test_a_cruising_robot_sends_one_command_for_each_of_its_controllers(base):
    base.begin("brake")
    base.wish = lambda: (0.5, 0.0)
    step_until(base, lambda: base.twist[0] == 0.5, "full speed")
    first = len(base.commands), len(base.statuses)
    statuses = base.run(2.0, 0.05, pause=0.05)
    faults = sum(status.status != "passed" for status in base.statuses[first[1] :])
    assert len(base.statuses) - first[1] > len(statuses)  # the timer did tick in between
    assert len(base.commands) - first[0] <= len(statuses) + 2 + 20 * faults


@GROUND
def test_someone_in_the_doorway_gives_a_still_wait_and_blocked_until_they_leave(base, way):
    base.begin(way)
    base.people, base.walls = {"chatting": 1.5 + 0j}, DOORWAY
    base.run(1.2, 0.08)
    base.towards(3)
    step_until(base, lambda: "blocked" in base.statuses[-1].reason, "blocked")
    waiting = base.position, base.yaw
    assert all("blocked" in s.reason for s in base.run(1.6, 0.08) if s.status != "stopped")
    assert abs(base.position - waiting[0]) + abs(base.yaw - waiting[1]) < 0.05
    assert abs(base.position - 1.5) > 0.55
    assert diagnostic(base, "blocked").level == DiagnosticStatus.WARN
    base.people = {}
    step_until(base, lambda: base.twist[0] > 0.3, "it to go on")
    assert "blocked" not in base.statuses[-1].reason


@GROUND
def test_one_false_detection_moves_no_parked_robot_and_slows_a_moving_one_briefly(base, way):
    def ghost():
        base.people = {"ghost": base.position + 0.9}
        statuses = base.run(0.04)
        base.people = {}
        return statuses + base.run(2.8, 0.08)

    base.begin(way)
    assert any(status.agents for status in ghost())
    assert (base.position, base.yaw) == (0, 0)
    base.towards(99)
    step_until(base, lambda: base.twist[0] == 0.5, "full speed")
    speeds = [status.command[0] for status in ghost()]
    assert 0 <= min(speeds) < 0.5
    assert (speeds[-1], abs(base.position.imag) < 0.15) == (0.5, True)


@pytest.mark.parametrize("way", ["brake", "evade"])
@pytest.mark.parametrize(("step", "pause"), [(0.02, 0.04), (0.06, 0.02)], ids=["0.5x", "3x"])
def test_the_acceleration_is_the_same_however_fast_the_clock_runs(base, way, step, pause):
    base.begin(way)
    base.run(0.12, step, pause)
    start, base.wish = base.time, lambda: (0.5, 0.0)
    base.run(0.48, step, pause)
    speeds = {(read_stamp(s.header) - start) / 1e9: s.command[0] for s in base.statuses}
    seconds = [second for second in speeds if 0 < second <= 0.42]
    assert np.polyfit(seconds, [speeds[second] for second in seconds], 1)[0] == pytest.approx(
        BASE["a_max"], rel=0.15
    )


def test_with_no_goal_a_burst_of_zeros_is_followed_by_silence_and_ok(base):
    base.begin("brake")
    base.wish = None
    idle = diagnostic(base, "idle")
    assert (idle.level, idle.message) == (DiagnosticStatus.OK, "idle")
    count = len(base.commands)
    base.run(0.6, pause=0.04)
    assert len(base.commands) - count > 0
    count, statuses = len(base.commands), len(base.statuses)
    assert {status.reason.split(":")[0] for status in base.run(0.4, pause=0.04)} == {"idle"}
    assert (len(base.commands), base.commands[-1]) == (count, Twist())
    assert len(base.statuses) >= statuses + 10
    base.towards(99)
    step_until(base, lambda: base.commands[-1].linear.x, "the next goal")


def test_a_suspension_lets_it_close_in_on_a_dock_at_a_crawl_and_ends_by_itself(base):
    base.begin("steer")
    base.walls = [(0.4 - 1j, 0.4 + 1j), (0.4 + 0.4j, -1 + 0.4j), (0.4 - 0.4j, -1 - 0.4j)]
    base.wish = lambda: (0.5, 0.0) if base.position.real < 0.15 else (0.0, 0.0)
    base.run(1.6, 0.08)
    assert base.position.real < 0.1
    assert "4 s" in base.call("steer/suspend_avoidance").message
    statuses = base.run(3.6, 0.08)
    assert all("suspended" in status.reason and not status.certified for status in statuses)
    assert max(status.command[0] for status in statuses) == pytest.approx(0.1)
    assert base.position.real >= 0.15
    assert "suspended" not in base.run(0.64, 0.08)[-1].reason


def test_it_can_creep_up_to_a_recipient_who_stands_just_beyond_the_goal(base):
    base.begin("brake")
    base.people = {"recipient": 1.2 + 0j}
    base.run(1.2, 0.1)
    base.towards(0.6)  # closer than the tube allows
    step_until(base, lambda: "blocked" in base.statuses[-1].reason, "blocked")
    assert 0.2 < base.position.real < 0.6
    assert base.call("brake/suspend_avoidance").success
    base.run(3.8, 0.1)
    assert base.call("brake/resume_avoidance").success
    assert "suspended" not in base.run(0.3, 0.1)[-1].reason
    assert base.position.real == pytest.approx(0.6, abs=0.03)


def test_it_arrives_unaided_if_the_recipient_is_0_8_m_beyond_the_goal(base):
    base.begin("brake")
    base.people = {"recipient": 1.4 + 0j}
    base.towards(0.6)
    base.run(8, 0.08)
    assert base.position.real == pytest.approx(0.6, abs=0.03)


def test_steer_follows_the_plan_past_someone_draws_it_and_stops_when_the_scan_dies(base):
    base.begin("steer")
    base.people, base.walls = {"standing": 2.5 - 0.3j}, [(-9 + 1.5j, 9 + 1.5j), (-9 - 1j, 9 - 1j)]
    base.listen(MarkerArray, "steer/markers", 1)
    plans = base.publisher(Path, "steer/plan", 1, listeners=1)
    poses = [PoseStamped(pose=Pose(position=Point(x=x / 20))) for x in range(200)]
    base.towards(9)
    plans.publish(Path(header=header(base.time, "odom"), poses=poses))
    drawn = heard_next(
        base, "steer/markers", lambda m: {"plan", "stop"} <= {k.ns for k in m.markers}
    )
    assert "walls" in {marker.ns for marker in drawn.markers}
    widths = [marker.scale.x for marker in drawn.markers if marker.ns == "tubes"]
    assert 2 * 0.55 < min(widths) < 2 * (0.55 + 0.4) <= max(widths)
    plans.publish(Path(header=header(base.time, "odom"), poses=poses))
    entry = diagnostic(base, "")
    assert {pair.key: pair.value for pair in entry.values}["controller's path"] == "in use"
    track = [(base.step(0.08), base.position)[1] for _ in range(100)]
    assert track[-1].real > 3
    assert min(abs(place - base.people["standing"]) for place in track) > 0.55
    assert max(place.imag for place in track) < 1.5 - 0.3

    walls, base.walls = base.walls, None
    assert diagnostic(base, "scan: stale").level == DiagnosticStatus.ERROR
    assert {(s.status, *s.command) for s in base.run(0.4)} == {("stopped", 0, 0)}
    assert base.commands[-1] == Twist()
    base.walls = walls
    step_until(base, lambda: base.twist[0] > 0.3, "it to drive on")


def test_the_tubes_reach_a_costmap_also_before_there_is_a_goal(base):
    base.begin("brake")
    base.wish, base.people = None, {"standing": 3 + 1j}
    base.run(2, 0.1)
    base.listen(PointCloud2, "brake/tubes", 1)
    cloud = heard_next(base, "brake/tubes", lambda message: True)
    points = np.frombuffer(cloud.data, "<f4").reshape(-1, 3) @ [1, 1j, 0]
    assert (cloud.header.frame_id, len(points)) == ("base_link", cloud.width)
    assert np.abs(points[np.abs(points) < 7] - (3 + 1j)).max() == pytest.approx(
        0.4 + 0.25, abs=0.03
    )
