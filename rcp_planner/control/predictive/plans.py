"""The plans among which `steer` chooses.

A plan is a heading and a speed for a second, another pair for the next, and then a straight run.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.course import along
from rcp_planner.control.predictive.twists import Twist, TwistLimits, arc, ramp, speed

STEP = 0.25  # s between the points of the first two legs
POINTS = 4  # in each of the three legs
LENGTH = 3.0  # m that a plan covers at least, so that a slow robot too sees its way past someone
SLOWEST = 0.25  # m/s; a lower pace is planned over no longer a time than this one
ARC_TIME = 0.6  # s for which a turn that the controller asks for is taken to last
TURN_TIME = 0.3  # s in which a differential drive means to close a small error of heading

_DEGREES = np.array([0, 8, 18, 30, 45, 65, 90, 120, 150])
_SIDES = np.radians(np.concatenate([_DEGREES, -_DEGREES[1:], [180]]))
_SHARES = np.array([1.0, 0.65, 0.3])  # of the controller's speed
_BACKING = -np.exp(1j * np.radians([0, 25, -25]))
BEHIND = math.radians(150)  # a differential drive reverses towards what is further round than this
_NUDGES = np.array([1, np.exp(0.05j), np.exp(-0.05j), 0.85, 1.15])  # of the last choice
# The branches after the first leg. The first heads back to the controller's way; the others run
# beside it in the end, or stand. The wide ones first hold their second leg for one more point.
_ANGLES = np.radians([0, 0, 30, -30, 65, -65, 65, -65, 0, 0, 0])
_SECOND_SHARES = np.array([1, 1, 1, 1, 1, 1, 1, 1, 0.3, 1, 0])
_THIRD_SHARES = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0])
_WIDE = slice(6, 8)


@dataclass(frozen=True, eq=False)
class Way:
    """Where the controller means the robot to be."""

    times: Array  # (3 POINTS,), s
    points: Points  # (3 POINTS,)
    directions: Points  # (3 POINTS,), of length 1
    pace: float  # m/s

    @property
    def ahead(self) -> complex:
        """The unit vector towards where the way is after the first leg."""
        return complex(np.exp(1j * np.angle(self.points[POINTS])))


def controllers_way(nominal: Twist, pace: float, holonomic: bool, path: Points | None) -> Way:
    """The way at `pace` m/s: along `path`, if the robot is near it and heads the same way.

    Otherwise the turn that the controller asks for is taken to end soon, as such turns do.
    """
    near = np.arange(1, 2 * POINTS + 1, dtype=np.float64) * STEP
    stride = max(STEP, (LENGTH / max(pace, SLOWEST) - near[-1]) / POINTS)
    times = np.concatenate([near, near[-1] + stride * np.arange(1, POINTS + 1)])
    direction = complex(nominal[0], nominal[1]) / speed(nominal)
    found = None if path is None else along(path, pace * times)
    points = None if found is None else found[0]
    if points is None or (points[POINTS] * direction.conjugate()).real <= 0:
        turning = np.minimum(times, 0.0 if holonomic else ARC_TIME)
        points, headings = arc(np.array(direction * pace), np.array(nominal[2]), turning)
        points += headings * direction * pace * (times - turning)
    steps = np.diff(points)
    steps = np.where(np.abs(steps) > 1e-6, steps, points[1:])  # a path may end early
    return Way(times, points, np.exp(1j * np.angle(np.append(steps[0], steps))), pace)


@dataclass(frozen=True, eq=False)
class Plans:
    """A tree of plans: several branches for each first leg. Leg 0 and the last branch stand."""

    wishes: Points  # (legs,) velocity that each first leg aims at, m/s
    first: Points  # (POINTS, legs) positions
    later: Points  # (2 POINTS, legs, branches) positions
    first_headings: Points  # of the body, likewise
    later_headings: Points


def make_plans(limits: TwistLimits, previous: Twist, way: Way, last: complex) -> Plans:
    """Plans at up to the pace of `way`, round it and round the `last` velocity that was chosen."""
    pace, sides = way.pace, _SIDES if limits.holonomic else _SIDES[np.abs(_SIDES) < 1.6]
    fan = (way.ahead * np.exp(1j * sides) * (_SHARES * pace)[:, None]).ravel()
    nudged = last * _NUDGES if last else np.zeros(0)
    nudged = nudged * np.minimum(1.0, pace / (np.abs(nudged) + 1e-12))
    backing = _BACKING * min(pace, limits.reverse) * (not limits.holonomic)
    wishes = np.concatenate([[0j], fan, nudged, backing[backing != 0]]).astype(np.complex128)
    leg = _glide if limits.holonomic else _drive
    start = np.array(1.0 + 0j), np.array(complex(previous[0], previous[1])), previous[2]
    first, first_headings, moving = leg(limits, *start, wishes)

    middle, times = 2 * POINTS - 1, way.times
    back = (way.points[-1] - first[-1]) / (times[-1] - times[POINTS - 1])
    back *= np.minimum(1.0, pace / (np.abs(back) + 1e-12))
    onward = np.abs(back)[:, None] * (
        way.directions[middle] * np.exp(1j * _ANGLES) * _SECOND_SHARES
    )
    onward[:, 0] = back
    second, headings, _ = leg(limits, first_headings[-1][:, None], moving[:, None], 0.0, onward)
    second += first[-1][:, None]

    third = (
        second[-1] + (way.points[middle + 1 :] - way.points[middle])[:, None, None] * _THIRD_SHARES
    )
    third[:, :, 0] = second[-1, :, 0] + back * (times[middle + 1 :] - times[middle])[:, None]
    stride = times[middle + 1] - times[middle]
    third[:, :, _WIDE] += onward[:, _WIDE] * stride - (way.points[middle + 1] - way.points[middle])
    turned = (_THIRD_SHARES > 0) & (not limits.holonomic)
    last_headings = np.where(turned, way.directions[middle + 1 :, None, None], headings[-1])
    later = np.concatenate([second, third])
    return Plans(wishes, first, later, first_headings, np.concatenate([headings, last_headings]))


def reverses(limits: TwistLimits, wish: complex) -> bool:
    """Whether a leg towards the velocity `wish` is driven backwards."""
    return not limits.holonomic and limits.reverse > 0 and abs(cmath.phase(wish)) > BEHIND


def first_command(
    limits: TwistLimits, previous: Twist, wish: complex, turn: float, seconds: float, dt: float
) -> Twist:
    """The twist that begins a leg towards the velocity `wish`. A holonomic base keeps `turn`."""
    if limits.holonomic:
        return limits.towards(previous, limits.allowed((wish.real, wish.imag, turn)), seconds)
    gear = -1.0 if reverses(limits, wish) else 1.0
    error = math.atan2(gear * wish.imag, gear * wish.real)
    rate = min(abs(error) / max(TURN_TIME, dt), limits.top[2])
    if limits.rates[2] < math.inf:
        rate = min(rate, math.sqrt(limits.rates[2] * abs(error)))  # so as not to overshoot
    forward = gear * abs(wish) * float(_drive_share(limits, np.array(error)))
    forward = ramp(previous[0], forward, limits.rates[0], seconds)
    turn = ramp(previous[2], math.copysign(rate, error), limits.rates[2], seconds)
    return limits.allowed((forward, 0.0, turn))


def _drive_share(limits: TwistLimits, error: Array) -> Array:
    """The share of its speed that a base keeps while its heading is out by `error` radians."""
    return np.clip(1.6 - np.abs(error) * 0.8, 1.0 if limits.turning_radius else 0.0, 1.0)


def _midpoints(like: Points) -> Array:
    return ((np.arange(POINTS) + 0.5) * STEP).reshape(-1, *[1] * like.ndim)


def _glide(
    limits: TwistLimits, heading: Points, velocity: Points, turn: float, wishes: Points
) -> tuple[Points, Points, Points]:
    """A holonomic base's (POINTS, ...) positions and headings, and its (...) last velocity."""
    change = wishes - velocity
    needed = np.abs(change) / limits.rates[0]
    velocities = velocity + change * np.minimum(1.0, _midpoints(wishes) / (needed + 1e-9))
    positions = np.cumsum(velocities, axis=0) * STEP
    return positions, np.broadcast_to(heading, positions.shape), velocities[-1]


def _drive(
    limits: TwistLimits, heading: Points, velocity: Points, turn: float, wishes: Points
) -> tuple[Points, Points, Points]:
    """The same for a base that must turn to where it goes. Its velocities are real."""
    times = _midpoints(wishes)
    error = np.where(wishes == 0, 0.0, np.angle(wishes * heading.conj()))
    gear = np.where((np.abs(error) > BEHIND) & (limits.reverse > 0), -1.0, 1.0)
    error = np.where(gear < 0, error - np.copysign(np.pi, error), error)
    # Spinning up takes time, which is lost to the turn; a turn under way carries on as long.
    spin_up = min(STEP, limits.top[2] / limits.rates[2] / 2)
    carried = turn * spin_up
    most = limits.top[2] * np.maximum(times - spin_up, 0.0)
    if limits.turning_radius:
        most = np.minimum(most, np.abs(wishes) / limits.turning_radius * times)
    wanted = (error - carried) * -np.expm1(-times / TURN_TIME)
    angles = carried + np.minimum(np.maximum(wanted, -most), most)
    paces = np.maximum(gear * np.abs(wishes), -limits.reverse)
    change = paces * _drive_share(limits, error - angles) - velocity.real
    room = limits.rates[0] * times
    speeds = velocity.real + np.minimum(np.maximum(change, -room), room)
    turned = angles.astype(np.float32)  # for which the sine is several times quicker
    headings = heading * (np.cos(turned) + 1j * np.sin(turned))
    return np.cumsum(speeds * headings, axis=0) * STEP, headings, speeds[-1] + 0j
