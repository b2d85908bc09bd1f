"""Twists (vₓ, v_y, ω) in the body frame: their arcs and their limits.

A twist that is scaled keeps its arc, so slowing down never leaves the path.
"""

import math
from collections.abc import Sequence

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.models import UNICYCLE
from rcp_planner.control.settings import FilterSettings

Twist = tuple[float, float, float]  # m/s, m/s, rad/s
REST: Twist = (0.0, 0.0, 0.0)


def scaled(twist: Twist, scale: float) -> Twist:
    """The twist on the same arc, at `scale` times the speed. No part of it is −0."""
    return twist[0] * scale + 0.0, twist[1] * scale + 0.0, twist[2] * scale + 0.0


def speed(twist: Twist) -> float:
    """The linear speed, m/s."""
    return math.hypot(twist[0], twist[1])


def ramp(start: float, target: float, rate: float, seconds: float) -> float:
    """As far from `start` towards `target` as `rate` allows in `seconds`."""
    room = math.inf if rate == math.inf else rate * seconds
    return min(max(target, start - room), start + room)


def arc(velocity: Points, turn: Array, seconds: Array) -> tuple[Points, Points]:
    """Where a velocity vₓ + i v_y and a turn rate lead in `seconds`, all broadcast together.

    Gives the position, v s sinc(ωs / 2) e^(iωs/2), and the heading, e^(iωs).
    """
    half = (turn * 0.5) * seconds + 1e-12
    rotation = np.exp(1j * half)
    return velocity * (seconds * rotation.imag / half) * rotation, rotation * rotation


class TwistLimits:
    """What a base can do. A limit that was not given is infinite.

    Attributes:
        top: the largest size of each part of a twist.
        rates: the largest change of each part in a second.
        delay: seconds that the base may take to obey. With neither `a_max` nor a
            `reaction_time` of its own, it is ideal and has none.
        speed_limit: m/s that no point within `lever` metres of the body's origin may exceed.
    """

    def __init__(
        self, limits: FilterSettings, turning_radius: float = 0.0, sideways: float | None = None
    ) -> None:
        self.holonomic = limits.model != UNICYCLE
        top = min(limits.u_max, limits.v_max or math.inf)
        self.top: Twist = (
            (top, min(top, sideways or top), math.inf)
            if self.holonomic
            else (top, 0.0, limits.w_max or limits.u_max)
        )
        self.reverse = top if limits.v_reverse is None else min(top, limits.v_reverse)
        linear = limits.a_max or math.inf
        self.rates: Twist = (linear, linear, limits.w_accel_max or math.inf)
        ideal = limits.a_max is None and limits.reaction_time == FilterSettings.reaction_time
        self.delay = 0.0 if ideal else limits.reaction_time
        self.turning_radius = turning_radius
        self.speed_limit, self.lever = math.inf, 0.0

    def fastest_point(self, twist: Twist) -> float:
        """A bound on the speed of any point of the footprint, m/s."""
        return speed(twist) + abs(twist[2]) * self.lever

    def allowed(self, twist: Twist) -> Twist:
        """The twist, slowed on its arc to the top speeds. A car takes its tightest arc at most."""
        x, y, turn = twist
        if abs(turn) * self.turning_radius > abs(x):
            twist = x, y, math.copysign(abs(x) / self.turning_radius, turn)
        tops = (self.top[0] if x >= 0 else self.reverse, self.top[1], self.top[2])
        over = [top / abs(part) for part, top in zip(twist, tops, strict=True) if abs(part) > top]
        if (fastest := self.fastest_point(twist)) > self.speed_limit:
            over.append(self.speed_limit / fastest)
        return scaled(twist, min(over) * (1 - 1e-15)) if over else twist

    def braking_time(self, twist: Sequence[float]) -> float:
        """Seconds in which the twist can be scaled down to rest."""
        linear, _, angular = self.rates
        return max(abs(twist[0]) / linear, abs(twist[1]) / linear, abs(twist[2]) / angular)

    def towards(self, start: Twist, target: Twist, seconds: float) -> Twist:
        """As far along the straight line from `start` to `target` as `seconds` allow."""
        change = (target[0] - start[0], target[1] - start[1], target[2] - start[2])
        needed = self.braking_time(change)
        if needed <= seconds * (1 + 1e-9):
            return target
        if self.turning_radius and start[0] * target[0] < 0:  # a car stops before it changes gear
            return self.towards(start, REST, seconds)
        x, y, turn = scaled(change, seconds / needed)
        return start[0] + x, start[1] + y, start[2] + turn

    def onto_arc(self, start: Twist, target: Twist, seconds: float) -> Twist:
        """As `towards`, but a unicycle that speeds up takes on the target's curvature first.

        Otherwise its turn rate would change as slowly as its speed, and it would overshoot.
        """
        if self.holonomic or self.turning_radius or not 0 <= start[0] < target[0]:
            return self.towards(start, target, seconds)
        forward = ramp(start[0], target[0], self.rates[0], seconds)
        turn = target[2] if forward == target[0] else target[2] * forward / target[0]
        return forward, 0.0, ramp(start[2], turn, self.rates[2], seconds)

    def on_arc(self, start: Twist, target: Twist, seconds: float) -> tuple[float, float] | None:
        """The least and the greatest scale of `target`, from 0 to 1, that `seconds` can reach."""
        low, high = 0.0, 1.0
        for now, wanted, rate in zip(start, target, self.rates, strict=True):
            if rate == math.inf:
                continue
            room = rate * seconds * (1 + 1e-9)
            if wanted:
                ends = (now - room) / wanted, (now + room) / wanted
                low, high = max(low, min(ends)), min(high, max(ends))
            elif abs(now) > room:
                return None
        return (low, high) if low <= high else None
