"""Each ego model as the barriers see it, for one step: a point whose next velocity is chosen.

The point moves to p′ = p + (dt − λ) v + λ v′, where the lag λ is dt if velocity is commanded and
dt / 2 if acceleration is. The search is over a `choice`: the command, rescaled to m/s. Vectors are
lists here, as NumPy takes longer to start on three numbers than Python takes to finish.
"""

import math
from operator import mul, sub

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.qp import Vector, clip
from rcp_planner.control.settings import BRAKING, FilterSettings

ROUNDING = 1e-9  # m or m/s by which a barrier may seem broken through rounding alone


class Motion:
    """The single integrator, whose choice is its command."""

    passes = 1  # linearisations that it takes to meet a constraint on the next velocity
    margin = 2e-7  # m/s by which to clear one, so that solver error and rounding do not break it
    nearest: float | None = None  # m from the ego's centre to an agent, if the point is elsewhere
    sound = True  # whether keeping the point clear keeps the centre clear

    def __init__(
        self,
        settings: FilterSettings,
        dt: float,
        state: Vector,
        previous: Vector,
        predicted: Array,
        keep: float,
    ) -> None:
        """`keep`: how far the ego's centre must stay from each of `predicted`, metres."""
        self.point, self.velocity, self.keep, self.lag = state, previous, keep, dt
        self.gamma = settings.gamma
        self.top = min(settings.u_max, settings.v_max or math.inf)  # the size of a large choice
        self.origin = [0.0] * len(state)  # the choice of a zero command
        self.low, self.high = [-self.top] * len(state), [self.top] * len(state)
        if settings.a_max is not None:
            self._stay_near(previous, [settings.a_max * dt] * len(state))

    def _stay_near(self, previous: Vector, changes: Vector) -> None:
        pairs = list(zip(previous, changes, strict=True))
        self.low, self.high = (
            clip([value - change for value, change in pairs], self.low, self.high),
            clip([value + change for value, change in pairs], self.low, self.high),
        )

    def choice(self, command: Vector) -> Vector:
        """The choice that stands for `command`. `low` and `high` bound it."""
        return command

    def command(self, choice: Vector) -> Vector:
        """The command that `choice` stands for."""
        return choice

    def allows(self, command: Vector) -> bool:
        """Whether `command` is within the limits, given that its choice is."""
        return True

    def next_velocity(self, choice: Vector) -> Vector:
        """The point's v′, m/s, world frame."""
        return choice

    def row(self, normal: Vector, need: float, near: Vector) -> tuple[Vector, float]:
        """Write normal · v′ ≥ need as row · choice ≥ bound, exactly so at the choice `near`."""
        return normal, need

    def rows(self, normals: Array, near: Vector) -> Array:
        """The (agents, inputs) slopes of normal · v′ at `near`, for (dim, agents) normals."""
        return normals.T


class Accelerated(Motion):
    """The double integrator, whose choice is its next velocity v + dt u."""

    def __init__(
        self,
        settings: FilterSettings,
        dt: float,
        state: Vector,
        previous: Vector,
        predicted: Array,
        keep: float,
    ) -> None:
        dim = len(previous)
        self.point, self.keep, self.lag = state[:dim], keep, dt / 2
        self.gamma = settings.gamma
        self.velocity = self.origin = velocity = state[dim:]
        self._dt, self._limit = dt, settings.acceleration or 0.0
        self.top = change = self._limit * dt
        self.low, self.high = [], []
        for v in velocity:
            self.low.append(v - change)
            self.high.append(v + change)
        if settings.v_max is not None:  # an ego that is too fast slows as hard as it can
            self.low, self.high = (
                clip([-settings.v_max] * dim, self.low, self.high),
                clip([settings.v_max] * dim, self.low, self.high),
            )

    def choice(self, command: Vector) -> Vector:
        dt, velocity = self._dt, self.velocity
        return [velocity[axis] + dt * u for axis, u in enumerate(command)]

    def command(self, choice: Vector) -> Vector:
        command, limit = [], self._limit
        for change in map(sub, choice, self.velocity):
            u = change / self._dt
            command.append(limit if u > limit else -limit if u < -limit else u)
        return command

    def allows(self, command: Vector) -> bool:
        return max(map(abs, command)) <= self._limit


class Steered(Motion):
    """The unicycle, through the point q = p + L e(θ) ahead of its axle; the choice is (v, ρω).

    Keeping q further by L keeps the centre clear. Its velocity is its mean over a step, exactly

        v′ = sinc(ω dt / 2) R(θ + ω dt / 2) (v, Lω).

    Where a tube is too near for the whole of L, L shrinks to fit: the argument holds for any L ≥ 0.
    A unicycle must turn before it can dodge, so with the braking barrier γ ≤ w_max dt: a gap may
    close no faster than in the time that it takes to turn by a radian.
    """

    passes = 3
    margin = 1e-3

    def __init__(
        self,
        settings: FilterSettings,
        dt: float,
        state: Vector,
        previous: Vector,
        predicted: Array,
        keep: float,
    ) -> None:
        x, y, self._yaw = state
        cos, sin = math.cos(self._yaw), math.sin(self._yaw)
        ahead, self.keep, self.lag = settings.look_ahead, keep + settings.look_ahead, dt
        if len(predicted):
            east, north = predicted[:, 0, 0] - x, predicted[:, 0, 1] - y
            distances = np.hypot(east, north)
            self.nearest = nearest = distances.item(distances.argmin())
            if nearest < keep - ROUNDING:  # steer with all of L; ask only for the centre's depth
                self.sound = False
                reach = np.hypot(east - ahead * cos, north - ahead * sin)
                self.keep = min(self.keep, reach.item(reach.argmin()) + keep - nearest)
            elif nearest < keep + 2 * ahead:  # solve |q − y| = keep + L for L
                facing = np.maximum(east * cos + north * sin + keep, 1e-12)
                fits = (distances * distances - keep * keep) / facing
                ahead = max(0.0, min(ahead, fits.item(fits.argmin()) / 2))
                self.keep = keep + ahead
        self._ahead = ahead
        # Turning counts for less than slowing, so that the ego steers round what it would stop at.
        # A power of two, so that rescaling never rounds a command past its limit.
        self._scale = 2.0 ** round(math.log2(max(ahead, settings.look_ahead / 4) / 2))
        self.point = [x + ahead * cos, y + ahead * sin]
        last = self._turn(-previous[1]) * complex(previous[0], ahead * previous[1])
        self.velocity, self.origin = [last.real, last.imag], [0.0, 0.0]

        self.top = min(settings.u_max, settings.v_max or math.inf)
        back = self.top if settings.v_reverse is None else min(self.top, settings.v_reverse)
        rate = settings.w_max or settings.u_max
        self.gamma = (
            min(settings.gamma, rate * dt) if settings.barrier == BRAKING else settings.gamma
        )
        self._widest = turn = rate * self._scale
        self.low, self.high = [-back, -turn], [self.top, turn]
        if settings.a_max or settings.w_accel_max:
            changes = [(limit or math.inf) * dt for limit in (settings.a_max, settings.w_accel_max)]
            changes[1] *= self._scale
            self._stay_near([previous[0], previous[1] * self._scale], changes)

    def _turn(self, rate: float) -> complex:
        """sinc(ω dt / 2) R(θ + ω dt / 2), as a complex number."""
        half = rate * self.lag / 2
        size = math.sin(half) / half if half else 1.0
        return complex(size * math.cos(self._yaw + half), size * math.sin(self._yaw + half))

    def _linearise(self, near: Vector) -> tuple[complex, complex, complex]:
        """v′ and its slopes along the two axes of the choice."""
        rate = near[1] / self._scale
        turn, body = self._turn(rate), complex(near[0], self._ahead * rate)
        return turn * body, turn, 1j * turn * (self._ahead + self.lag / 2 * body) / self._scale

    def choice(self, command: Vector) -> Vector:
        # Asking for an impossible turn must not buy it more weight against the speed.
        return [command[0], max(-self._widest, min(self._widest, command[1] * self._scale))]

    def allows(self, command: Vector) -> bool:
        return abs(command[1] * self._scale) <= self._widest

    def command(self, choice: Vector) -> Vector:
        return [choice[0], choice[1] / self._scale]

    def next_velocity(self, choice: Vector) -> Vector:
        rate = choice[1] / self._scale
        velocity = self._turn(rate) * complex(choice[0], self._ahead * rate)
        return [velocity.real, velocity.imag]

    def row(self, normal: Vector, need: float, near: Vector) -> tuple[Vector, float]:
        velocity, forward, turning = self._linearise(near)
        along = complex(normal[0], -normal[1])
        row = [(along * forward).real, (along * turning).real]
        return row, need - (along * velocity).real + sum(map(mul, row, near))

    def rows(self, normals: Array, near: Vector) -> Array:
        _, forward, turning = self._linearise(near)
        slopes: Array = normals.T.dot([[forward.real, turning.real], [forward.imag, turning.imag]])
        return slopes
