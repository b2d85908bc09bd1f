"""The room round people who stand, as costs that lead a planner past them.

No cost is lethal, so every plan that was possible stays possible. Walkers get none: they are gone
before the robot gets there, and a plan that flips from side to side helps nobody.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points, as_points
from rcp_planner.robot.driving.tubes import TubesAhead

RESOLUTION = 0.05  # m
COST, NOTHING = 90, -1  # of 100, which would be lethal; and what leaves a costmap's cell as it is
SLACK, TAPER = 0.1, 0.2  # m by which a controller may cut the plan's corners; m of falling cost
STILL = 0.2  # m/s
WITHIN = 6.0  # m from the robot
MOVED = 0.15  # m by which a disc must change to be worth a new mask


@dataclass(frozen=True, eq=False)
class Keepout:
    """Discs that the robot's origin should keep out of, in the tubes' frame."""

    centres: Points  # (n,)
    radii: Array  # (n,), m

    @staticmethod
    def of(tubes: TubesAhead, robot: complex, contact: float, dt: float) -> "Keepout":
        """`contact`: metres from the robot's origin at which someone beside it is too close."""
        paths = as_points(tubes.centres[..., :2])
        stands = np.abs(paths[:, -1] - paths[:, 0]) < STILL * dt * (paths.shape[1] - 1)
        stands = stands if tubes.leeway is None else tubes.leeway.standing
        chosen = stands & (np.abs(paths[:, 0] - robot) < WITHIN)
        return Keepout(paths[chosen, 0], contact + tubes.radii[chosen, -1] + SLACK)

    def like(self, other: "Keepout") -> bool:
        """Whether a planner would make the same of both."""
        apart = np.abs(self.centres[:, None] - other.centres)
        near = np.maximum(apart, np.abs(self.radii[:, None] - other.radii)) < MOVED
        return bool(near.any(axis=0).all() and near.any(axis=1).all())

    def grid(self) -> tuple[complex, NDArray[np.int8]]:
        """The lowest corner and the (rows along y, columns along x) cells of an OccupancyGrid."""
        if not len(self.centres):
            return 0j, np.full((1, 1), NOTHING, dtype=np.int8)
        reach = min(float(self.radii.max()), WITHIN) + TAPER
        x, y = (
            np.arange(part.min() - reach, part.max() + reach, RESOLUTION)
            for part in (self.centres.real, self.centres.imag)
        )
        cells, depth = x + 1j * y[:, None], np.full((len(y), len(x)), -np.inf)
        for centre, radius in zip(self.centres, self.radii, strict=True):
            np.maximum(depth, radius - np.abs(cells - centre), out=depth)
        costs = np.ceil(COST * np.minimum(1 + depth / TAPER, 1.0))
        corner = complex(cells[0, 0]) - RESOLUTION * (0.5 + 0.5j)
        return corner, np.where(costs > 0, costs, NOTHING).astype(np.int8)
