"""The tubes as a PointCloud2, which a stock Nav2 obstacle layer reads."""

import time
from array import array

from sensor_msgs.msg import PointCloud2, PointField

from rcp_planner.control.footprint import assumed_radius
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.errors import BadInput
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import header
from rcp_planner.robot.command_guard import CommandGuard
from rcp_planner.robot.driving.tube_points import tube_points

PERIOD = 0.2  # s


class TubeCloud:
    """Publishes `tubes` while someone listens, also when idle, as a planner runs first."""

    def __init__(self, node: GraphNode, guard: CommandGuard) -> None:
        self._node, self._guard = node, guard
        outlined = isinstance(guard.safety, PredictiveFilter) and guard.safety.avoidance.footprint
        self._body = guard.d_min - (0.0 if outlined else assumed_radius(guard.d_min))
        self._publisher = node.create_publisher(PointCloud2, "tubes", 1)
        node.every(PERIOD, self._publish)

    def _publish(self) -> None:
        if not self._publisher.get_subscription_count():
            return
        now = self._node.now()
        try:
            motion, tubes = self._guard.surroundings(now, time.monotonic_ns())
        except BadInput:  # the robot is stopped, and the planner keeps the last tubes
            return
        if self._guard.suspension.note(now):
            tubes = tubes.emptied()
        points = tube_points(motion, tubes, self._body).astype("<f4")
        fields = [
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate("xyz")
        ]
        cloud = PointCloud2(
            header=header(now, motion.body),
            height=1,
            width=len(points),
            fields=fields,
            point_step=12,
            row_step=points.nbytes,
            data=array("B", points.tobytes()),
            is_dense=True,
        )
        self._publisher.publish(cloud)
