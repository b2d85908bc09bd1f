"""The safety filter: the command nearest to the nominal one that keeps clear of every tube."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array
from rcp_planner.control import qp
from rcp_planner.control.barriers import Barrier, Braking, OneStep
from rcp_planner.control.models import DOUBLE_INTEGRATOR, SINGLE_INTEGRATOR, UNICYCLE, state_size
from rcp_planner.control.motion import ROUNDING, Accelerated, Motion, Steered
from rcp_planner.control.qp import Vector
from rcp_planner.control.reasons import BEST_EFFORT, MODIFIED, PASSED, STOPPED, FilterResult
from rcp_planner.control.search import Search
from rcp_planner.control.settings import BRAKING, FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.settings import Rule, check_names, convert

_MOTIONS = {SINGLE_INTEGRATOR: Motion, DOUBLE_INTEGRATOR: Accelerated, UNICYCLE: Steered}
_RANGE = 1e12  # a number beyond this is garbage, and counts as not finite
_FAR = 100.0  # a nominal command more than so many times its limit is scaled back to that


class SafetyFilter:
    """A control barrier function filter. It keeps no state from one step to the next."""

    def __init__(
        self,
        model: str = FilterSettings.model,
        dim: int = 2,
        dt: float = 0.05,
        u_max: float = FilterSettings.u_max,
        d_min: float = FilterSettings.d_min,
        gamma: float = FilterSettings.gamma,
        **options: Any,
    ) -> None:
        """`dt` is the time between steps in seconds; the rest are `FilterSettings`."""
        check_names(options, [FilterSettings], "filter option")
        self.settings = FilterSettings(model, u_max, d_min, gamma, **options)
        self.dim: int = convert("dim", dim, int)
        self.dt: float = convert("dt", dt, float)
        Rule("", low=2, high=3).check("dim", self.dim)
        Rule("", low=1e-4, high=60).check("dt", self.dt)
        if model == UNICYCLE and self.dim != 2:
            raise BadInput("a unicycle moves in the plane; set dim to 2")
        self.inputs = self.dim
        self._states = state_size(model, self.dim)
        self._motion = _MOTIONS[model]
        self._braking = 0.0  # m/s²; without an acceleration limit there is no braking distance
        if self.settings.barrier == BRAKING and self.settings.acceleration is not None:
            self._braking = self.settings.braking_share * self.settings.acceleration
        self._far = _FAR * max(self.settings.u_max, self.settings.w_max or 0.0)
        if self.settings.model != UNICYCLE and self.settings.v_reverse is not None:
            raise BadInput("under evade, v_reverse is for the unicycle alone; leave it out")
        qp.solver()  # import it now, not in the middle of a manoeuvre

    @classmethod
    def from_settings(cls, settings: FilterSettings, dim: int, dt: float) -> "SafetyFilter":
        """The filter for `settings`, in `dim` dimensions and with steps of `dt` seconds."""
        return cls(dim=dim, dt=dt, **asdict(settings))

    def step(
        self,
        state: ArrayLike | None,
        nominal: ArrayLike | None,
        predicted: ArrayLike | None,
        radius: float | None,
        previous: ArrayLike | None = None,
    ) -> FilterResult:
        """Filter one command. All but a unicycle's commands are in the world frame.

        Args:
            state: position | position, then velocity | (x, y, yaw).
            nominal: (inputs,) velocity | acceleration | (v, ω).
            predicted: (agents, steps + 1, dim), metres, `dt` apart; step 0 is now.
            radius: of the tubes, metres, on top of `d_min`.
            previous: (inputs,), the velocity command of one `dt` ago, from which the acceleration
                limits count. Without it the base is taken to be at rest.

        Raises:
            BadInput: for a wrong shape. Missing and non-finite values give a stop instead.
        """
        ego = _vector("state", state, self._states)
        wish = _vector("nominal", nominal, self.inputs)
        last = [0.0] * self.dim if previous is None else _vector("previous", previous, self.inputs)
        paths = self._paths(predicted)
        tube = radius if type(radius) is float else _radius(radius)
        if not math.hypot(*ego) < _RANGE:
            return self._stopped(ego, "the state is missing or not finite")
        if not (size := math.hypot(*wish)) < math.inf:
            return self._stopped(ego, "the nominal command is missing or not finite")
        if not math.hypot(*last) < _RANGE:
            return self._stopped(ego, "the previous command is not finite")
        if paths is None:
            return self._stopped(ego, "the predictions are missing or not finite")
        if not 0 <= tube < _RANGE:
            return self._stopped(ego, "the radius is missing, negative or not finite")
        if size > self._far:
            wish = [u / size * self._far for u in wish]
        return self._filter(ego, wish, paths, tube + self.settings.d_min, last)

    def stop(self, state: ArrayLike | None = None) -> Array:
        """The (inputs,) command that stops the ego: zero velocity, whatever `a_max` is.

        The double integrator brakes along its path, by u = −v / max(dt, stop_time) within its
        limit, so it does not overshoot. If its velocity is unknown, the command is zero.
        """
        if self.settings.model == DOUBLE_INTEGRATOR:
            velocity = _vector("state", state, self._states)[self.dim :]
            if math.hypot(*velocity) < _RANGE:
                limit = self.settings.acceleration or 0.0
                time = max(self.dt, self.settings.stop_time, max(map(abs, velocity)) / limit)
                return np.array([min(limit, max(-limit, 0.0 - v / time)) for v in velocity])
        return np.zeros(self.inputs)

    def _filter(
        self, state: Vector, nominal: Vector, paths: Array, tube: float, previous: Vector
    ) -> FilterResult:
        settings, dt = self.settings, self.dt
        motion = self._motion(settings, dt, state, previous, paths, tube + settings.tracking_error)
        target = motion.choice(nominal)
        choice = qp.clip(target, motion.low, motion.high)
        clearance, reason = math.inf, ""
        if len(paths):
            barrier: Barrier
            if self._braking:
                barrier = Braking(motion, paths, dt, self._braking, settings.reaction_time)
            else:
                barrier = OneStep(motion, paths, dt)
            clearance = (barrier.nearest if motion.nearest is None else motion.nearest) - tube
            if clearance < -ROUNDING:
                reason = "the ego is inside a tube"
                if isinstance(barrier, Braking):
                    barrier.ease_out()
            elif not motion.sound:
                reason = "the ego is within its tracking error of a tube"
            search = Search(motion, barrier, target)
            if not search.holds(choice):
                safe = search.nearest()
                choice = safe or search.escape()
                if not (safe or reason or search.holds(choice)):
                    reason = "no command within the limits keeps the barrier"
        if choice == target and motion.allows(nominal):
            return FilterResult(
                np.array(nominal), BEST_EFFORT if reason else PASSED, clearance, reason
            )
        command = np.array(motion.command(choice))
        return FilterResult(command, BEST_EFFORT if reason else MODIFIED, clearance, reason)

    def _stopped(self, state: Vector, reason: str) -> FilterResult:
        return FilterResult(self.stop(state), STOPPED, math.nan, reason)

    def _paths(self, predicted: ArrayLike | None) -> Array | None:
        """The predictions as an array; None if they are missing or not finite."""
        if predicted is None:
            return None
        paths = _array("predicted", predicted)
        if paths.shape == (0,):
            return paths
        if paths.ndim != 3 or paths.shape[1] < 2 or paths.shape[2] != self.dim:
            raise BadInput(
                f"predicted must have shape (agents, steps + 1, {self.dim}) with steps ≥ 1, "
                f"not {paths.shape}"
            )
        # A dot product is the quickest test, but BLAS would wake its threads for a long one.
        size = math.sqrt(np.vdot(paths, paths)) if paths.size < 8192 else np.abs(paths).max()
        return paths if size < _RANGE else None


def _array(name: str, value: ArrayLike) -> Array:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        raise BadInput(f"{name} must be made of numbers, in rows of equal length") from None


def _vector(name: str, value: ArrayLike | None, size: int) -> Vector:
    """`size` numbers as a list; NaN if they are missing."""
    if value is None:
        return [math.nan] * size
    array = _array(name, value)
    if array.shape != (size,):
        raise BadInput(f"{name} must have shape ({size},) for this model, not {array.shape}")
    values: Vector = array.tolist()
    return values


def _radius(value: ArrayLike | None) -> float:
    array = _array("radius", math.nan if value is None else value)
    if array.shape:
        raise BadInput(f"radius must be one number, in metres, not of shape {array.shape}")
    return array.item()
