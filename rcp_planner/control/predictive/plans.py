"""The plans among which `steer` chooses: a heading and a speed for a while, then another pair."""

import math
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.twists import Twist, TwistLimits, arc, speed

STEP = 0.25  # s between a plan's points
FIRST, SECOND = 4, 8  # points in its two legs
TIMES = np.arange(1, FIRST + SECOND + 1, dtype=np.float64) * STEP
ARC_TIME = 0.6  # s for which a turn that the controller asks for is taken to last
TURN_TIME = 0.3  # s in which a differential drive means to close a small error of heading
OFF_PATH = 2.0  # m from the robot, beyond which a path is not the one that it follows

_DEGREES = np.array([0, 8, 18, 30, 45, 65, 90, 120, 150])
_SIDES = np.radians(np.concatenate([_DEGREES, -_DEGREES[1:], [180]]))
_SHARES = np.array([1.0, 0.65, 0.3])  # of the controller's speed
_NUDGES = np.array([1, np.exp(0.05j), np.exp(-0.05j), 0.85, 1.15])  # of the last choice
_LATER = np.radians([0, 25, -25, 60, -60, 0, 0]), np.array([1, 1, 1, 1, 1, 0.5, 0])


def reference(nominal: Twist, pace: float, holonomic: bool, path: Points | None) -> Points:
    """(points,) where the controller means the robot to be at `TIMES`, going at `pace` m/s.

    That is along its `path`, if the robot is near it and heads the same way. Otherwise the turn
    that it asks for is taken to end soon, as a controller's turns do.
    """
    direction = complex(nominal[0], nominal[1]) / speed(nominal)
    if path is not None and len(path) > 1:
        lengths = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(path)))])
        edges = np.diff(path)
        shares = np.clip((-path[:-1] * edges.conj()).real / (np.abs(edges) ** 2 + 1e-12), 0, 1)
        gaps = np.abs(path[:-1] + shares * edges)
        row = int(np.argmin(gaps))
        along = lengths[row] + shares[row] * abs(edges[row]) + pace * TIMES
        points: Points = np.interp(along, lengths, path)
        if gaps[row] < OFF_PATH and (points[FIRST] * direction.conjugate()).real > 0:
            return points
    turning = np.minimum(TIMES, 0.0 if holonomic else ARC_TIME)
    points, headings = arc(np.array(direction * pace), np.array(nominal[2]), turning)
    points += headings * direction * pace * (TIMES - turning)
    return points


@dataclass(frozen=True, eq=False)
class Plans:
    """A tree of plans: several second legs for each first leg. Leg 0 stands still."""

    wishes: Points  # (legs,) velocity that each first leg aims at, m/s
    bearings: Array  # (legs,) its direction, rad; a differential drive may turn to it at rest
    first: Points  # (FIRST, legs) positions
    second: Points  # (SECOND, legs, branches) positions; the last branch stands still
    first_headings: Points  # of the body, likewise
    second_headings: Points


def make_plans(
    limits: TwistLimits, previous: Twist, pace: float, goal: Points, last: complex
) -> Plans:
    """Plans at up to `pace` m/s round the way to `goal`, and round the `last` velocity chosen."""
    ahead = float(np.angle(goal[FIRST]))
    sides = _SIDES if limits.holonomic else _SIDES[np.abs(_SIDES) < 1.6]
    fan = (np.exp(1j * (ahead + sides)) * (_SHARES * pace)[:, None]).ravel()
    nudged = last * _NUDGES if last else np.zeros(0)
    nudged = nudged * np.minimum(1.0, pace / (np.abs(nudged) + 1e-12))
    wishes = np.concatenate([[0j], fan, nudged]).astype(np.complex128)
    bearings = np.angle(wishes)
    leg = _glide if limits.holonomic else _drive
    velocity = complex(previous[0], previous[1])
    start = np.array(1.0 + 0j), np.array(velocity), previous[2]
    first, first_headings, moving = leg(limits, *start, wishes, FIRST)

    onward = np.angle(goal[-1] - first[-1])[:, None] + _LATER[0]
    left = np.abs(goal[-1] - first[-1])[:, None] / (SECOND * STEP)
    later = np.exp(1j * onward) * _LATER[1] * np.minimum(pace, left)
    middle = first_headings[-1][:, None], moving[:, None], 0.0
    second, second_headings, _ = leg(limits, *middle, later, SECOND)
    second += first[-1][:, None]
    return Plans(wishes, bearings, first, second, first_headings, second_headings)


def first_command(
    limits: TwistLimits, previous: Twist, wish: complex, turn: float, seconds: float, dt: float
) -> Twist:
    """The twist that begins a leg towards the velocity `wish`. A holonomic base keeps `turn`."""
    if limits.holonomic:
        return limits.towards(previous, limits.allowed((wish.real, wish.imag, turn)), seconds)
    error = math.atan2(wish.imag, wish.real)
    rate = min(abs(error) / max(TURN_TIME, dt), limits.top[2])
    if limits.rates[2] < math.inf:
        rate = min(rate, math.sqrt(limits.rates[2] * abs(error)))  # so as not to overshoot
    forward = abs(wish) * float(_drive_share(limits, np.array(error)))
    forward = _ramp(previous[0], forward, limits.rates[0], seconds)
    turn = _ramp(previous[2], math.copysign(rate, error), limits.rates[2], seconds)
    return limits.allowed((forward, 0.0, turn))


def _ramp(start: float, target: float, rate: float, seconds: float) -> float:
    room = math.inf if rate == math.inf else rate * seconds
    return min(max(target, start - room), start + room)


def _drive_share(limits: TwistLimits, error: Array) -> Array:
    """The share of its speed that a base keeps while its heading is out by `error` radians."""
    return np.clip(1.6 - np.abs(error) * 0.8, 1.0 if limits.turning_radius else 0.0, 1.0)


def _midpoints(steps: int, like: Points) -> Array:
    return ((np.arange(steps) + 0.5) * STEP).reshape(-1, *[1] * like.ndim)


def _glide(
    limits: TwistLimits, heading: Points, velocity: Points, turn: float, wishes: Points, steps: int
) -> tuple[Points, Points, Points]:
    """A holonomic base's (steps, ...) positions and headings, and its (...) last velocity."""
    change = wishes - velocity
    needed = np.abs(change) / limits.rates[0]
    velocities = velocity + change * np.minimum(1.0, _midpoints(steps, wishes) / (needed + 1e-9))
    positions = np.cumsum(velocities, axis=0) * STEP
    return positions, np.broadcast_to(heading, positions.shape), velocities[-1]


def _drive(
    limits: TwistLimits, heading: Points, velocity: Points, turn: float, wishes: Points, steps: int
) -> tuple[Points, Points, Points]:
    """The same for a base that must turn to where it goes. Its velocities are real."""
    times = _midpoints(steps, wishes)
    error = np.where(wishes == 0, 0.0, np.angle(wishes * heading.conj()))
    # Spinning up takes time, which is lost to the turn; a turn under way carries on as long.
    spin_up = min(STEP, limits.top[2] / limits.rates[2] / 2)
    carried = turn * spin_up
    most = limits.top[2] * np.maximum(times - spin_up, 0.0)
    if limits.turning_radius:
        most = np.minimum(most, np.abs(wishes) / limits.turning_radius * times)
    wanted = (error - carried) * -np.expm1(-times / TURN_TIME)
    angles = carried + np.minimum(np.maximum(wanted, -most), most)
    change = np.abs(wishes) * _drive_share(limits, error - angles) - velocity.real
    room = limits.rates[0] * times
    speeds = velocity.real + np.minimum(np.maximum(change, -room), room)
    turned = angles.astype(np.float32)  # for which the sine is several times quicker
    headings = heading * (np.cos(turned) + 1j * np.sin(turned))
    return np.cumsum(speeds * headings, axis=0) * STEP, headings, speeds[-1] + 0j
