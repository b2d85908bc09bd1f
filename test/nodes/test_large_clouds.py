"""A depth camera's clouds, of several megabytes, over DDS."""

from array import array

from support.ros import Robot, until

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2, PointField

from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import best_effort

pytestmark = pytest.mark.ros

FILE = """/**:
  ros__parameters:
    avoidance: brake
    a_max: 1.0
    cloud_topics: [points]
"""
NESTED = """    qos_overrides:
      /points:
        subscription:
          reliability: best_effort
          depth: 3
    qos_overrides./odom.subscription.durability: transient_local
"""


def floor(count):
    points = np.random.default_rng(0).uniform(-3, 3, (count, 4)).astype("<f4") * [1, 1, 0, 0]
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    data = array("B", points.astype("<f4").tobytes())
    return PointCloud2(height=1, width=count, fields=fields, point_step=16, data=data)


def filters_end(robot, topic):
    ends = robot.node.get_subscriptions_info_by_topic(topic)
    return [end.qos_profile for end in ends if end.node_name == "safety_filter"]


@pytest.mark.parametrize(
    ("count", "qos"), [(200_000, 1), (2000, best_effort(1))], ids=["3 MB", "small"]
)
def test_clouds_arrive_from_either_kind_of_publisher_and_their_end_is_a_stop(lab, count, qos):
    (lab.folder / "robot.yaml").write_text(FILE)
    lab.up("robot", params="robot.yaml", obstacle_timeout=2.0)
    robot, cloud, sending = lab.probe(Robot), floor(count), [True]
    robot.status("stopped", "points: missing")
    publisher = robot.publisher(PointCloud2, "points", qos)

    def send():
        cloud.header = header(robot.now(), "base_link")
        if sending:
            publisher.publish(cloud)

    robot.node.create_timer(0.2, send)
    robot.status("passed")
    wanted = ReliabilityPolicy.RELIABLE if qos == 1 else ReliabilityPolicy.BEST_EFFORT
    until(lambda: [end.reliability for end in filters_end(robot, "points")] == [wanted])
    since = len(robot.heard["filter_status"])
    until(lambda: len(robot.heard["filter_status"]) > since + 250)
    assert not any("points" in status.reason for status in robot.heard["filter_status"][since:])
    sending.clear()
    robot.status("stopped", "points: stale")
    assert robot.command().linear.x == 0


def test_qos_overrides_in_the_parameter_file_are_honoured(lab):
    (lab.folder / "robot.yaml").write_text(FILE + NESTED)
    lab.up("robot", params="robot.yaml")
    probe = lab.probe()
    probe.publisher(PointCloud2, "points", 1, listeners=1)
    probe.diagnostic("safety_filter", "")
    probe.diagnostic("safety_filter", "")
    assert [end.reliability for end in filters_end(probe, "points")] == [
        ReliabilityPolicy.BEST_EFFORT
    ]
    assert filters_end(probe, "odom")[0].durability == DurabilityPolicy.TRANSIENT_LOCAL
