"""The corridor's base under `sim:=gazebo`: wheels that Gazebo drives, and whose time it keeps."""

import time
from collections.abc import Callable

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.graphs.gazebo import body_topics
from rcp_planner.nodes.base import GraphNode
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.worlds.corridor.measured_base import MeasuredBase
from rcp_planner.worlds.corridor.world import STEP, WATCHDOG


class GazeboBase:
    """Carries poses from Gazebo to `base`, and its commands back.

    Attributes:
        base: for the corridor to step, which it may do once in each call of `on_step`.
    """

    def __init__(self, node: GraphNode, on_step: Callable[[int], None]) -> None:
        """`on_step` gets a stamp for each STEP of Gazebo's time, even if its odometry was lost."""
        self._node, self._on_step = node, on_step
        self.base = MeasuredBase()
        self._stamp: int | None = None  # of the last step
        self._watched: int | None = None
        self._topic, commands = body_topics("ego")
        self._publisher = node.create_publisher(Twist, commands, node.qos.command)
        node.create_subscription(Odometry, self._topic, self._on_odometry, node.qos.latest)
        node.every(5.0, self._watch)
        node.on_close(self.stop)

    def stop(self) -> None:
        """Stop the wheels, which have no timeout, before this process turns to something else."""
        self.base.command = 0.0, 0.0
        self._order(*self.base.command)
        time.sleep(0.1)  # for it to arrive

    def _on_odometry(self, message: Odometry) -> None:
        stamp, step = read_stamp(message.header), nanoseconds(STEP)
        try:
            motion = read_motion(message)
        except BadInput:
            return  # if it lasts, the base counts as silent
        if self._stamp is None:
            self._stamp = stamp
        gap = (stamp - self._stamp) / NANOSECONDS
        if gap < 0:
            raise RunFailed("Gazebo's time jumped back; start a new run after resetting the world")
        if gap > WATCHDOG and any(self.base.command):
            self._node.get_logger().warning(
                f"the base drove blind for {gap:.1f} s, since Gazebo does not wait for a busy "
                "machine; a contact in that time is not the filter's doing"
            )
        self.base.measure(stamp / NANOSECONDS, motion.position, motion.rotation)
        while self._stamp + step <= stamp:
            self._stamp += step
            self.base.go_to(self._stamp / NANOSECONDS)
            self._on_step(self._stamp)
        self._order(*self.base.command)

    def _order(self, speed: float, turn_rate: float) -> None:
        self._publisher.publish(Twist(linear=Vector3(x=speed), angular=Vector3(z=turn_rate)))

    def _watch(self) -> None:
        if self._stamp == self._watched:
            self._node.get_logger().warning(
                f"waiting for {self._topic}; are Gazebo and its bridge up?"
            )
        self._watched = self._stamp
