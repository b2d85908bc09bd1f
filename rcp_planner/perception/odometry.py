"""The robot's pose and velocity, from odometry."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import (
    Transform,
    frame_name,
    rotation_matrix,
    unit_quaternion,
)
from rcp_planner.prediction.forecaster import MAX_DISTANCE


def yaw_turn(angle: float) -> Array:
    """The (3, 3) rotation by `angle` radians about z."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array((cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0)).reshape(3, 3)


@dataclass(frozen=True, eq=False)
class Motion:
    """The robot's pose and velocity at one instant, in the fixed frame `frame`."""

    frame: str
    position: Array  # (3,), metres
    rotation: Array  # (3, 3), from the body to the fixed frame
    velocity: Array  # (3,), m/s
    yaw_rate: float  # rad/s
    body: str = "base_link"  # the name of the robot's own frame

    @property
    def yaw(self) -> float:
        """The heading, in radians."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    def later(self, seconds: float, velocity: Array | None = None) -> "Motion":
        """Dead reckoning along an arc, or in a straight line to a known final `velocity`."""
        if velocity is None and not self.yaw_rate:
            position = self.position + self.velocity * seconds
            return Motion(self.frame, position, self.rotation, self.velocity, 0.0, self.body)
        turn = yaw_turn(self.yaw_rate * seconds)
        velocity = turn @ self.velocity if velocity is None else velocity
        position = self.position + (self.velocity + velocity) * (seconds / 2)
        rotation = turn @ self.rotation
        return Motion(self.frame, position, rotation, velocity, self.yaw_rate, self.body)

    def moved(self, transform: Transform, frame: str) -> "Motion":
        """The same motion in another fixed frame, which `transform` leads to."""
        turn = transform.rotation
        position = turn @ self.position + transform.translation
        rotation, velocity = turn @ self.rotation, turn @ self.velocity
        return Motion(frame, position, rotation, velocity, self.yaw_rate, self.body)


def read_motion(message: Any, twist_frame: str = "child") -> Motion:
    """A nav_msgs/Odometry, whose twist is in the child or the world frame."""
    pose, twist = message.pose.pose, message.twist.twist
    point, linear = pose.position, twist.linear
    numbers = (point.x, point.y, point.z, linear.x, linear.y, linear.z, twist.angular.z)
    quaternion = unit_quaternion(pose.orientation)
    if quaternion is None or not math.hypot(*numbers) < MAX_DISTANCE:
        raise BadInput("odometry is not finite, or its orientation is no rotation")
    rotation, velocity = rotation_matrix(quaternion), np.array(numbers[3:6])
    return Motion(
        frame_name(message.header.frame_id),
        np.array(numbers[:3]),
        rotation,
        rotation.dot(velocity) if twist_frame == "child" else velocity,
        twist.angular.z,
        frame_name(getattr(message, "child_frame_id", "")) or Motion.body,
    )
