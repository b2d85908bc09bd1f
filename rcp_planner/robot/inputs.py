"""The filter's inputs, and whether each can still be trusted."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput

T = TypeVar("T")

LATE = nanoseconds(0.2)  # a message that is older on arrival has not just been on its way
STUCK = nanoseconds(2.0)  # for which a stamp is repeated by more than a smoother's run-out


@dataclass(frozen=True)
class Command:
    """A velocity (m/s, rad/s) or an acceleration (m/s²), in the body frame."""

    linear: tuple[float, float, float] = (0.0, 0.0, 0.0)
    yaw: float = 0.0

    @staticmethod
    def along(vector: Array, yaw: float = 0.0) -> "Command":
        """The command with a (2,) or (3,) linear part."""
        numbers: list[float] = np.asarray(vector, float).tolist()
        x, y, z, *_ = *numbers, 0.0
        return Command((x, y, z), yaw)

    def chord(self) -> Array:
        """(3,), body frame: the straight line across the arc that a second of this describes."""
        x, y, z = self.linear
        flat = complex(x, y) * np.exp(0.5j * self.yaw) * np.sinc(self.yaw / (2 * np.pi))
        return np.array([flat.real, flat.imag, z])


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
        self.delay: int | None = None  # from the value's stamp to its arrival, if that is known

    def hear(self, value: T, stamp: int, steady: int, now: int | None = None) -> None:
        """Take a sound value, which arrived at `steady` and `now`. Times are in nanoseconds."""
        # A velocity smoother goes on repeating its last input's stamp. That is no late clock.
        if stamp != self.stamp or self.value is None:
            self.delay = None if now is None else now - stamp
        self.value, self.stamp, self._arrival = value, stamp, steady

    def silent(self, now: int, steady: int) -> bool:
        """Whether messages have ceased or never began, and are not merely bad or late."""
        if self._arrival is None or steady - self._arrival > self._lifetime:
            return True
        timely = self.value is not None and not self.lateness(now, steady)
        return timely and now - self.stamp > self._lifetime

    def time_left(self, now: int, steady: int) -> int:
        """Nanoseconds until the value is stale."""
        return self._lifetime - max(now - self.stamp, steady - (self._arrival or 0))

    def lateness(self, now: int, steady: int) -> str:
        """What to add to the reason for a stop, if messages do arrive but are old by then."""
        silence = steady - (self._arrival or 0)
        delay = now - self.stamp - silence if self.delay is None else self.delay
        if self.value is None or silence > self._lifetime:
            return ""
        if delay < min(self._lifetime // 2, LATE):
            stuck = now - self.stamp > STUCK + self._lifetime
            return ", though messages do arrive: their stamp does not advance" * stuck
        return (
            f", and already {delay / NANOSECONDS:.2f} s old on arrival: the sender is slow, or its "
            "clock is behind; check the clocks and use_sim_time"
        )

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
            late = self.lateness(now, steady)
            raise BadInput(f"{self._name}: stale, {age / NANOSECONDS:.2f} s old{late}")
        if self.stamp - now > self._tolerance:
            ahead = (self.stamp - now) / NANOSECONDS
            raise BadInput(
                f"{self._name}: stamped {ahead:.2f} s in the future; check the clocks and "
                "use_sim_time"
            )
        return self.value
