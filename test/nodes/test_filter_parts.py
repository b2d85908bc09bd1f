"""Parts of the filter node on rclpy's own messages, in this process."""

import time
from array import array

from support.ros import until

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from support.obstacles import Rig

from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import CommandFormat, header
from rcp_planner.nodes.filter.output import FilterOutput

pytestmark = pytest.mark.ros


def test_a_generated_cloud_and_costmap_are_read_as_they_come_off_the_wire():
    rig = Rig(cloud_topics=["points"], costmap_topic="costmap")
    rig.sense()
    points = np.float32([(2.02, y, 0.5) for y in np.linspace(-1, 1, 200)])
    cloud = PointCloud2(header=header(rig.now, "base_link"), height=1, width=200, point_step=12)
    cloud.fields = [PointField(name=n, offset=4 * i, datatype=7) for i, n in enumerate("xyz")]
    cloud.data = array("B", points.tobytes())
    grid = OccupancyGrid(header=header(rig.now, "odom"), data=[100, 0, 0, 0, -1, 0, 0, 0])
    grid.info.width, grid.info.height, grid.info.resolution = 4, 2, 1.0
    grid.info.origin.position.x, grid.info.origin.position.y = -3.0, -1.0
    for topic, message in (("points", cloud), ("costmap", grid)):
        rig.show(deserialize_message(serialize_message(message), type(message)), topic)
    found = [rig.at(p) for p in (2.02, 1.5, -2.5 - 0.5j, -2.5 + 0.5j, -1.5 + 0.5j)]
    assert found == ["wall", "free", "wall", "unseen", "free"]


def test_a_command_whose_deadline_has_passed_is_not_sent(lab):
    base, rig = lab.probe(keep=False), Rig(avoidance="brake")
    base.listen(Twist, "cmd_vel")
    rclpy.init(args=[], domain_id=lab.domain, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    lab.callback(rclpy.shutdown)
    node = GraphNode("safety_filter")
    lab.callback(node.destroy_node)
    output = FilterOutput(node, rig.guard, CommandFormat(False, False))
    rig.sense()
    moving, stop, heard = rig.ask(), rig.guard.rest("test"), base.heard["cmd_vel"]
    until(lambda: output.send(stop, rig.now) and heard)
    assert not output.send(moving, rig.now, time.monotonic_ns() - 1)
    time.sleep(0.2)
    assert all(command == Twist() for command in heard)
    assert output.send(moving, rig.now, time.monotonic_ns() + 60 * 10**9)
    until(lambda: heard[-1].linear.x)
