"""How far a base that is still obeying earlier commands may stray from a new one's arc."""

import math
from collections import deque

from rcp_planner.control.predictive.twists import REST, Twist, TwistLimits, speed

HISTORY = 16  # spans of time; shorter ones are joined


class Lag:
    """Follows the twist of a base that keeps its acceleration limits, and obeys `delay` late.

    A zero command is zero at once, but the base then still rolls through its stop.
    """

    def __init__(self, limits: TwistLimits, twist: Twist = REST) -> None:
        self._limits, self._twist = limits, twist
        self._spans: deque[tuple[float, Twist]] = deque([(limits.delay, twist)], maxlen=HISTORY + 2)

    def advance(self, sent: Twist, seconds: float, measured: Twist | None) -> None:
        """The command `sent` has been in force for `seconds`; the base now says `measured`."""
        limits = self._limits
        self._twist = limits.towards(self._twist, sent, seconds)
        if self._spans[0][0] < limits.delay / HISTORY:
            seconds += self._spans.popleft()[0]
        self._spans.appendleft((seconds, self._twist))
        if measured is not None and speed(measured) > max(speed(t) for _, t in self._spans):
            self._twist = measured  # it was pushed, or something else drove it
            self._spans[0] = (limits.delay, measured)

    @property
    def braking_time(self) -> float:
        """Seconds that the base needs to stop, once it has been told to."""
        return self._limits.braking_time(self._twist)

    def stray(self, twist: Twist, seconds: float) -> tuple[float, float]:
        """Bounds on ∫|v − v_cmd| dt in m and ∫|ω − ω_cmd| dt in rad, if `twist` is sent now.

        They count the commands that are still on their way, and the ramp to `twist` if the base
        cannot reach it in `seconds`.
        """
        x, y, turn = twist
        left, linear, angular = self._limits.delay, 0.0, 0.0
        for span, earlier in self._spans:
            span = min(span, left)
            linear += span * math.hypot(earlier[0] - x, earlier[1] - y)
            angular += span * abs(earlier[2] - turn)
            if (left := left - span) <= 0:
                break
        gap = (self._twist[0] - x, self._twist[1] - y, self._twist[2] - turn)
        ramp = max(0.0, self._limits.braking_time(gap) - seconds) / 2
        return linear + ramp * speed(gap), angular + ramp * abs(gap[2])
