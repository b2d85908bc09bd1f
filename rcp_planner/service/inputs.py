"""The filter's inputs, and whether each can still be trusted."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.prediction.forecaster import MAX_DISTANCE
from rcp_planner.recordings.transforms import (
    Transform,
    frame_name,
    rotation_matrix,
    unit_quaternion,
)

T = TypeVar("T")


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

    @property
    def yaw(self) -> float:
        """The heading, in radians."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    def later(self, seconds: float, velocity: Array | None = None) -> "Motion":
        """Dead reckoning along an arc, or in a straight line to a known final `velocity`."""
        if velocity is None and not self.yaw_rate:
            position = self.position + self.velocity * seconds
            return Motion(self.frame, position, self.rotation, self.velocity, 0.0)
        turn = yaw_turn(self.yaw_rate * seconds)
        velocity = turn @ self.velocity if velocity is None else velocity
        position = self.position + (self.velocity + velocity) * (seconds / 2)
        return Motion(self.frame, position, turn @ self.rotation, velocity, self.yaw_rate)

    def moved(self, transform: Transform, frame: str) -> "Motion":
        """The same motion in another fixed frame, which `transform` leads to."""
        turn = transform.rotation
        position = turn @ self.position + transform.translation
        return Motion(frame, position, turn @ self.rotation, turn @ self.velocity, self.yaw_rate)


@dataclass(frozen=True)
class Command:
    """A velocity (m/s, rad/s) or an acceleration (m/s²), in the body frame."""

    linear: tuple[float, float, float] = (0.0, 0.0, 0.0)
    yaw: float = 0.0

    @staticmethod
    def along(vector: Array, yaw: float = 0.0) -> "Command":
        """The command with a (2,) or (3,) linear part."""
        x, y, z, *_ = *map(float, vector), 0.0
        return Command((x, y, z), yaw)

    def chord(self) -> Array:
        """(3,), body frame: the straight line across the arc that a second of this describes."""
        x, y, z = self.linear
        flat = complex(x, y) * np.exp(0.5j * self.yaw) * np.sinc(self.yaw / (2 * np.pi))
        return np.array([flat.real, flat.imag, z])


def read_motion(message: Any, twist_frame: str = "child") -> Motion:
    """A nav_msgs/Odometry, whose twist is in the child or the world frame."""
    pose, twist = message.pose.pose, message.twist.twist
    point, linear = pose.position, twist.linear
    numbers = (point.x, point.y, point.z, linear.x, linear.y, linear.z, twist.angular.z)
    quaternion = unit_quaternion(pose.orientation)
    if quaternion is None or not all(abs(number) < MAX_DISTANCE for number in numbers):
        raise BadInput("odometry is not finite, or its orientation is no rotation")
    rotation, velocity = rotation_matrix(quaternion), np.array(numbers[3:6])
    return Motion(
        frame_name(message.header.frame_id),
        np.array(numbers[:3]),
        rotation,
        rotation @ velocity if twist_frame == "child" else velocity,
        twist.angular.z,
    )


def read_command(message: Any) -> Command:
    """A geometry_msgs Twist or Accel."""
    linear, angular = message.linear, message.angular
    if not math.isfinite(linear.x + linear.y + linear.z + angular.x + angular.y + angular.z):
        raise BadInput("the nominal command is not finite")
    return Command((linear.x, linear.y, linear.z), angular.z)


class Input(Generic[T]):
    """The latest value of one input. Its age counts by its stamp and by its arrival.

    The second clock is steady, so an input goes stale even when simulated time stands still.
    """

    def __init__(self, name: str, lifetime: float, future_tolerance: float) -> None:
        """`lifetime` and `future_tolerance` are in seconds."""
        self._name = name
        self._lifetime, self._tolerance = nanoseconds(lifetime), nanoseconds(future_tolerance)
        self.value: T | None = None
        self._fault = f"{name}: missing, nothing has arrived"
        self._arrival: int | None = None
        self.stamp = 0

    def hear(self, value: T, stamp: int, steady: int) -> None:
        """Take a sound value. Both times are in nanoseconds."""
        self.value, self.stamp, self._arrival = value, stamp, steady

    def reject(self, fault: str, steady: int) -> None:
        """Take a bad message, which also ends all trust in the value before it."""
        self.value, self._fault, self._arrival = None, fault, steady

    def get(self, now: int, steady: int, lasting: bool = False) -> T:
        """The value, or BadInput with the cause. A `lasting` value does not go stale."""
        silence = 0 if self._arrival is None else steady - self._arrival
        if self.value is None and silence <= self._lifetime:
            raise BadInput(self._fault)
        age = max(now - self.stamp, silence) if self.value is not None else silence
        if self.value is None or (age > self._lifetime and not lasting):
            raise BadInput(f"{self._name}: stale, {age / NANOSECONDS:.2f} s old")
        if self.stamp - now > self._tolerance:
            ahead = (self.stamp - now) / NANOSECONDS
            raise BadInput(
                f"{self._name}: stamped {ahead:.2f} s in the future; check the clocks and "
                "use_sim_time"
            )
        return self.value
