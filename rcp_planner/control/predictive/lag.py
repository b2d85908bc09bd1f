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
        # The latest first: how long each span was, and the twists at its two ends.
        self._spans: deque[tuple[float, Twist, Twist]] = deque(maxlen=HISTORY + 2)
        self._spans.append((limits.delay, twist, twist))

    def advance(self, sent: Twist, seconds: float, measured: Twist | None) -> None:
        """The command `sent` has been in force for `seconds`; the base now says `measured`."""
        limits, before = self._limits, self._twist
        self._twist = limits.towards(before, sent, seconds)
        if self._spans[0][0] < limits.delay / HISTORY:
            earlier, before, _ = self._spans.popleft()
            seconds += earlier
        self._spans.appendleft((seconds, before, self._twist))
        if measured is not None and all(speed(measured) > speed(t) for _, _, t in self._spans):
            self._twist = measured  # it was pushed, or something else drove it
            self._spans[0] = (limits.delay, measured, measured)

    @property
    def braking_time(self) -> float:
        """Seconds that the base needs to stop, once it has been told to."""
        return self._limits.braking_time(self._twist)

    def stray(self, twist: Twist) -> tuple[float, float]:
        """Bounds on ∫|v − v_cmd| dt in m and ∫|ω − ω_cmd| dt in rad, if `twist` is sent now.

        They count the commands that are still on their way, and then the ramp to `twist`.
        """
        x, y, turn = twist
        left, linear, angular = self._limits.delay, 0.0, 0.0
        for span, a, b in self._spans:
            span = min(span, left)
            linear += span * max(math.hypot(a[0] - x, a[1] - y), math.hypot(b[0] - x, b[1] - y))
            angular += span * max(abs(a[2] - turn), abs(b[2] - turn))
            if (left := left - span) <= 0:
                break
        gap = (self._twist[0] - x, self._twist[1] - y, self._twist[2] - turn)
        ramp = self._limits.braking_time(gap) / 2
        return linear + ramp * speed(gap), angular + ramp * abs(gap[2])
