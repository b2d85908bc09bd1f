"""What the nodes rely on, asked alike of Gazebo, if it is installed, and of its double."""

import math

from support.ros import until

import numpy as np
import pytest
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.gazebo import both, start_world

from rcp_planner.graphs import gazebo
from rcp_planner.nodes.convert import xyz
from rcp_planner.perception.messages import read_stamp, read_time
from rcp_planner.perception.odometry import read_motion

pytestmark = pytest.mark.ros


class Body:
    def __init__(self, lab, simulator, world, name):
        start_world(lab, simulator, world)
        self.probe, (self.topic, twist) = lab.probe(keep=False), gazebo.body_topics(name)
        self.probe.listen(Odometry, self.topic)
        self.probe.listen(Clock, "/clock")
        self.publisher = self.probe.publisher(Twist, twist, listeners=1)
        self.heard = self.probe.heard[self.topic]
        until(lambda: len(self.heard) > 25, "the body to settle")

    def drive(self, seconds, linear=(0.0,), turn=0.0):
        """Command it until it answers and then no more. Gives odometry from just before it does."""
        twist = Twist(linear=Vector3(**xyz(np.pad(linear, (0, 3 - len(linear))))))
        twist.angular.z = turn
        first = len(self.heard) - 1
        before = rates(self.heard[first])

        def answered():
            self.publisher.publish(twist)
            return [m for m in self.heard[first:] if np.abs(rates(m) - before).max() > 1e-3]

        answer = until(answered, "the body to answer")[0]
        end = read_stamp(answer.header) + seconds * 1e9
        last = self.probe.next(self.topic, lambda m: read_stamp(m.header) >= end, first)
        return self.heard[self.heard.index(answer) - 1 : self.heard.index(last) + 1]


def rates(message):
    twist = message.twist.twist
    return np.array([twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z])


def track(messages):
    """Seconds, positions and unwrapped yaws."""
    motions = [read_motion(message) for message in messages]
    yaws = np.unwrap([math.atan2(m.rotation[1, 0], m.rotation[0, 0]) for m in motions])
    times = np.array([read_stamp(message.header) for message in messages]) / 1e9
    return times - times[0], np.array([motion.position for motion in motions]), yaws


@both
@pytest.mark.parametrize(("world", "yaw"), [("pedestrian", 3.1416), ("quadrotor", -1.0475)])
def test_a_body_keeps_its_last_twist_in_its_own_frame(lab, simulator, world, yaw):
    body, flat = Body(lab, simulator, world, "agent_0"), world == "pedestrian"
    messages = body.drive(1.0, (0.8, 0.3, 0.5))
    times, positions, yaws = track(messages)
    assert (messages[0].header.frame_id, messages[0].child_frame_id) == ("odom", "agent_0")
    assert np.median(np.diff(times)) == pytest.approx(0.02)
    assert np.exp(1j * yaws) == pytest.approx(np.exp(1j * yaw))
    # The pose moves at full speed at once, in the world. The twist takes 0.1 s to say so.
    along, up = (0.8 + 0.3j) * np.exp(1j * yaw), 0.0 if flat else 0.5
    velocities = np.diff(positions, axis=0)[1:] / np.diff(times)[1:, None]
    assert np.abs(velocities - [along.real, along.imag, up]).max() < 1e-4
    assert rates(messages[2])[0] < 0.5
    assert rates(messages[-1]) == pytest.approx([0.8, 0.3, up, 0], abs=1e-4)
    assert positions[:, 2].any() != flat
    clock = [read_time(message.clock) for message in body.probe.heard["/clock"]]
    assert any(read_stamp(message.header) in clock for message in messages)


@both
def test_the_wheeled_base_follows_its_arc_and_brakes_at_its_limit(lab, simulator):
    base = Body(lab, simulator, "corridor", "ego")
    times, positions, yaws = track(base.drive(1.0, (0.6, 0.4), 0.5))
    assert positions[0, :2] == pytest.approx([-0.6, 0.4], abs=0.002)
    chords = np.diff(positions[:, 0] + 1j * positions[:, 1]) / np.diff(times)
    own = chords * np.exp(-1j * (yaws[1:] + yaws[:-1]) / 2)
    assert np.interp(0.2, times[1:], own.real) == pytest.approx(1.5 * 0.2, abs=0.05)
    assert own[-1] == pytest.approx(0.6, abs=0.01)  # it cannot move sideways
    assert (yaws[-1] - yaws[-2]) / (times[-1] - times[-2]) == pytest.approx(0.5, abs=0.02)

    _, positions, _ = track(base.drive(0.7))
    assert np.linalg.norm(positions[-1] - positions[0]) == pytest.approx(0.6**2 / 3, abs=0.025)
    assert np.linalg.norm(positions[-1] - positions[-5]) < 1e-4


def test_gazebos_walls_stop_the_base_though_its_wheels_turn(lab):
    base = Body(lab, "gazebo", "corridor", "ego")
    _, positions, _ = track(base.drive(4.0, (0.5,), -0.5))
    assert positions[:, 1].max() == pytest.approx(1.2 - 0.3, abs=0.01)
