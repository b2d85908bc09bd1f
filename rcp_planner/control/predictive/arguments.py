"""Read the arguments of a step. A wrong shape is the caller's mistake; a bad value is a stop."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points, as_points
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.control.predictive.twists import Twist
from rcp_planner.errors import BadInput

RANGE = 1e12  # a number beyond this is garbage, and counts as not finite


class Unusable(Exception):
    """A value is missing or not finite, so the robot must stop."""


@dataclass(frozen=True)
class Layout:
    """How a model's states and commands are laid out."""

    unicycle: bool
    states: int  # a holonomic base has 2 or 3, and as many inputs

    def of(self, state: ArrayLike | None) -> "Layout":
        """The layout that `state` is in."""
        size = 3 if self.unicycle else self.states if state is None else _array("state", state).size
        return self if size == self.states else Layout(self.unicycle, 3 if size >= 3 else 2)

    def pose(self, state: ArrayLike | None) -> tuple[float, float, float]:
        """(x, y, yaw)."""
        x, y, yaw, *_ = *_vector("state", state, self.states), 0.0
        return x, y, yaw

    def twist(self, name: str, command: ArrayLike | None) -> Twist:
        """A command as a twist."""
        x, y, turn, *_ = *_vector(name, command, 2 if self.unicycle else self.states), 0.0
        return (x, 0.0, y) if self.unicycle else (x, y, turn)

    def command(self, twist: Twist) -> Array:
        """A twist as a command."""
        return np.array(twist[::2] if self.unicycle else twist[: self.states])


def tubes(predicted: ArrayLike | None, radius: ArrayLike | None) -> tuple[Array, Array]:
    """(agents, steps + 1, 2) centres and (agents, steps + 1) radii."""
    if predicted is None:
        raise Unusable("the predictions are missing or not finite")
    centres, radii = _array("predicted", predicted), _array("radius", radius)
    if centres.shape == (0,):
        centres = np.zeros((0, max(2, radii.shape[-1]) if radii.ndim else 2, 2))
    if centres.ndim != 3 or centres.shape[1] < 2 or centres.shape[2] != 2:
        raise BadInput(
            f"predicted must have shape (agents, steps + 1, 2) with steps ≥ 1, not {centres.shape}"
        )
    shape = centres.shape[:2]
    if radii.shape not in ((), shape[1:], shape) and (radii.size or centres.size):
        raise BadInput(
            f"radius must be one number, or of shape {shape[1:]} or {shape}, not {radii.shape}"
        )
    if not np.abs(centres).max(initial=0.0) < RANGE:
        raise Unusable("the predictions are missing or not finite")
    if radii.size and not 0 <= radii.min() <= radii.max() < RANGE:
        raise Unusable("the radius is missing, negative or not finite")
    return centres, np.full(shape, radii if centres.size else 0.0)


def obstacles(value: ObstacleGrid | ArrayLike | None) -> ObstacleGrid | Points | None:
    """A grid, (n,) points, or nothing."""
    return value if value is None or isinstance(value, ObstacleGrid) else points("obstacles", value)


def points(name: str, value: ArrayLike) -> Points:
    """(n, 2) coordinates as (n,) points."""
    pairs = _array(name, value)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise BadInput(f"{name} must have shape (points, 2), not {pairs.shape}")
    if not np.abs(pairs).max(initial=0.0) < RANGE:
        raise Unusable(f"a point of the {name} is not finite")
    return as_points(pairs.reshape(-1, 2))


def duration(seconds: float) -> float:
    """The time since the last command."""
    if not 0 <= seconds < RANGE:
        raise Unusable("the time since the previous command is negative or not finite")
    return float(seconds)


def _array(name: str, value: ArrayLike | None) -> Array:
    try:
        return np.asarray(math.nan if value is None else value, float)
    except (TypeError, ValueError, OverflowError):
        raise BadInput(f"{name} must be made of numbers, in rows of equal length") from None


def _vector(name: str, value: ArrayLike | None, size: int) -> list[float]:
    array = _array(name, value)
    if value is not None and array.shape != (size,):
        raise BadInput(f"the {name} must have shape ({size},) for this model, not {array.shape}")
    numbers: list[float] = array.ravel().tolist()
    if not math.hypot(*numbers) < RANGE:
        raise Unusable(f"the {name} is missing or not finite")
    return numbers
