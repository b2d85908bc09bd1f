"""What Nav2 needs of the simulated robot: a map, TF and goals. Its localisation is perfect."""

import cmath
import math
import time
from array import array
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Quaternion, TransformStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from tf2_msgs.msg import TFMessage

from rcp_planner.arrays import nanoseconds
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import header
from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.study.corridor.shift import PATIENCE
from rcp_planner.worlds.corridor.controller import PathFollower, parked
from rcp_planner.worlds.corridor.topics import BODY, FIXED
from rcp_planner.worlds.corridor.walls import Points, Walls
from rcp_planner.worlds.corridor.world import Corridor

MAP, RESOLUTION = "map", 0.05  # the floor's frame; m
POST_DATED = nanoseconds(0.5)  # as AMCL stamps its transform ahead, so that nobody waits for it


class Goal(PathFollower):
    """A trip of which Nav2 knows only the end."""

    def __init__(self, route: Points, cruise: float) -> None:
        super().__init__(route, cruise)
        self.status, self.recoveries = GoalStatus.STATUS_UNKNOWN, 0
        self.handle: Any = None

    def arrived(self, position: complex) -> bool:
        """Whether Nav2 says so."""
        return bool(self.status == GoalStatus.STATUS_SUCCEEDED)


class Navigation:
    """Sends Nav2 to the end of each of the world's trips."""

    def __init__(self, node: GraphNode, world: Corridor) -> None:
        self._node, self._world, world.follow = node, world, self._send
        self._tf = node.create_publisher(TFMessage, "tf", 100)
        fixed = TFMessage(transforms=[_transform(BODY, "base_footprint", 0, 0j, 0.0)])
        node.create_publisher(TFMessage, "tf_static", latched()).publish(fixed)
        node.create_publisher(OccupancyGrid, MAP, latched()).publish(_map_of(world.floor.walls))
        self._action = ActionClient(
            node, NavigateToPose, "navigate_to_pose", feedback_sub_qos_profile=best_effort(1)
        )
        self._states = node.create_client(GetState, "bt_navigator/get_state")
        self._state: Any = None
        self._asked, self._now = -math.inf, 0

    def active(self) -> bool:
        """Whether Nav2 would take a goal. Ask until it would."""
        state = self._state.result() if self._state and self._state.done() else None
        if state and state.current_state.label == "active":
            return bool(self._action.server_is_ready())
        if time.monotonic() - self._asked > 1 and self._states.service_is_ready():
            self._state, self._asked = self._states.call_async(GetState.Request()), time.monotonic()
        return False

    def publish(self, now: int) -> None:
        """Say where the robot is at `now`, in nanoseconds, and give up a trip that has failed."""
        self._now, world = now, self._world
        origin = world.odometry.to_floor(0j)
        turn = cmath.phase(world.odometry.to_floor(1 + 0j) - origin)
        moving = _transform(FIXED, BODY, now, *world.odometry.pose)
        slipped = _transform(MAP, FIXED, now + POST_DATED, origin, turn)
        self._tf.publish(TFMessage(transforms=[moving, slipped]))
        if isinstance(goal := world.follower, Goal):
            trip = world.trips[-1]
            trip.recoveries = goal.recoveries
            if goal.status > GoalStatus.STATUS_SUCCEEDED or trip.time >= PATIENCE:
                if goal.handle is not None:
                    goal.handle.cancel_goal_async()
                world.give_up()

    def _send(self, route: Points, cruise: float) -> Goal:
        goal, request, (place, yaw) = Goal(route, cruise), NavigateToPose.Goal(), parked(route)
        request.pose.header, pose = header(self._now, MAP), request.pose.pose
        pose.position.x, pose.position.y, pose.orientation = place.real, place.imag, _turn(yaw)

        def accepted(future: Any) -> None:
            if future.result().accepted:
                goal.handle = future.result()
                goal.handle.get_result_async().add_done_callback(ended)
            else:
                goal.status = GoalStatus.STATUS_ABORTED

        def ended(future: Any) -> None:
            goal.status = future.result().status

        def progress(message: Any) -> None:
            goal.recoveries = message.feedback.number_of_recoveries

        self._action.send_goal_async(request, progress).add_done_callback(accepted)
        return goal


def _turn(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def _transform(parent: str, child: str, stamp: int, place: complex, yaw: float) -> Any:
    message = TransformStamped(header=header(stamp, parent), child_frame_id=child)
    shift, message.transform.rotation = message.transform.translation, _turn(yaw)
    shift.x, shift.y = float(place.real), float(place.imag)
    return message


def _map_of(walls: Walls) -> OccupancyGrid:
    """It ends where the walls do, so that no plan leads out of a corridor's open end."""
    ends = np.ravel(walls.segments)
    x, y = (np.arange(p.min(), p.max() + RESOLUTION, RESOLUTION) for p in (ends.real, ends.imag))
    cells = np.array([walls.distances(x + 1j * row) < 0.51 * RESOLUTION for row in y])
    data = array("b", (100 * cells).astype(np.int8).tobytes())
    grid = OccupancyGrid(header=header(0, MAP), data=data)
    grid.info.resolution, (grid.info.height, grid.info.width) = RESOLUTION, cells.shape
    corner = grid.info.origin.position
    corner.x, corner.y = float(x[0] - RESOLUTION / 2), float(y[0] - RESOLUTION / 2)
    return grid
