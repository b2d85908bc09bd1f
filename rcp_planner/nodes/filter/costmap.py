"""What the filter tells a costmap of people."""

import time
from array import array

from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2, PointField

from rcp_planner.control.footprint import assumed_radius
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.errors import BadInput
from rcp_planner.graphs.names import KEEPOUT, KEEPOUT_INFO
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import latched
from rcp_planner.robot.command_guard import CommandGuard
from rcp_planner.robot.driving.keepout import RESOLUTION, Keepout
from rcp_planner.robot.driving.tube_points import tube_points

PERIOD, MASK_PERIOD = 0.2, 1.5  # s


class KeepoutMask:
    """Feeds Nav2's KeepoutFilter, once one asks. That logs each mask, so only changes go out."""

    def __init__(self, node: GraphNode, guard: CommandGuard) -> None:
        self._node, self._guard, self._contact = node, guard, guard.d_min
        if isinstance(guard.safety, PredictiveFilter):
            self._contact += guard.safety.footprint.circles()[1]
        self._publisher = node.create_publisher(OccupancyGrid, KEEPOUT, latched())
        self._introduced = False
        self._shown: Keepout | None = None
        node.every(MASK_PERIOD, self._publish)

    def _publish(self) -> None:
        node, guard = self._node, self._guard
        if not self._introduced and node.count_subscribers(KEEPOUT_INFO):
            self._introduce()
        if not self._publisher.get_subscription_count():
            return
        try:
            motion, tubes = guard.surroundings(now := node.now(), time.monotonic_ns())
        except BadInput:  # the robot is stopped, and the planner keeps the last mask
            return
        tubes = tubes.emptied() if guard.suspension.note(now) else tubes
        keepout = Keepout.of(tubes, complex(*motion.position[:2]), self._contact, guard.safety.dt)
        if self._shown is None or not keepout.like(self._shown):
            (corner, cells), self._shown = keepout.grid(), keepout
            mask = OccupancyGrid(header=header(now, motion.frame), data=array("b", cells.tobytes()))
            mask.info.resolution, (mask.info.height, mask.info.width) = RESOLUTION, cells.shape
            mask.info.origin.position.x, mask.info.origin.position.y = corner.real, corner.imag
            self._publisher.publish(mask)

    def _introduce(self) -> None:
        self._introduced = True
        try:
            from nav2_msgs.msg import CostmapFilterInfo
        except ImportError:
            text = "a costmap asks where people stand, but nav2_msgs is missing here; install it"
            self._node.get_logger().warning(text)
            return
        info = CostmapFilterInfo(filter_mask_topic=self._publisher.topic_name, multiplier=1.0)
        self._node.create_publisher(CostmapFilterInfo, KEEPOUT_INFO, latched()).publish(info)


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
