"""A drone's velocity between and after odometry messages, from the accelerations sent."""

from collections import deque

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array

HISTORY = 2000  # commands; more than are sent while an odometry message is still fresh


class DeadReckoning:
    """v(t) = v(t₀) + ∫ a dt from the last measurement, in the fixed frame.

    It lets a drone whose odometry has died brake once and then hover, where repeating the last
    braking command would fly it backwards.
    """

    def __init__(self) -> None:
        # (stamp, the integral up to it, the acceleration from it on)
        self._sent: deque[tuple[int, Array, Array]] = deque(maxlen=HISTORY)
        self._offset: Array | None = None

    def measure(self, velocity: Array, stamp: int) -> None:
        """Take a (3,) velocity in m/s, measured at `stamp` nanoseconds."""
        self._offset = velocity - self._integral(stamp)

    def send(self, acceleration: Array, stamp: int) -> None:
        """Note a (3,) acceleration in m/s² that holds from `stamp` on."""
        if self._sent and stamp < self._sent[-1][0]:  # the clock has jumped back
            self._sent.clear()
            self._offset = None
        self._sent.append((stamp, self._integral(stamp), acceleration))

    def velocity(self, stamp: int) -> Array | None:
        """The (3,) velocity at `stamp`; None if none was ever measured."""
        return None if self._offset is None else self._offset + self._integral(stamp)

    def _integral(self, stamp: int) -> Array:
        for since, total, acceleration in reversed(self._sent):
            if since <= stamp:
                return total + acceleration * ((stamp - since) / NANOSECONDS)
        return self._sent[0][1] if self._sent else np.zeros(3)
