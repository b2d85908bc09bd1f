"""The agents' tubes from the present moment on."""

from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.predictive.scene import Leeway
from rcp_planner.perception.transforms import IDENTITY, Transform
from rcp_planner.prediction.types import Forecast


@dataclass(frozen=True, eq=False)
class TubesAhead:
    """Step 0 is now, and the steps are one period of the filter apart."""

    centres: Array  # (agents, steps + 1, dim), metres
    radii: Array  # (agents, steps + 1), metres, on top of d_min
    leeway: Leeway | None = None  # under the budget rule

    @staticmethod
    def of(forecast: Forecast, radius: float, now: int, dt: float, steps: int) -> "TubesAhead":
        """A forecast's tubes at the calibrated `radius`, from `now` nanoseconds on."""
        age, step, spec = max(0, now - forecast.stamp), nanoseconds(dt), forecast.spec
        if age % step == 0 and nanoseconds(spec.dt) == step:
            part = slice(age // step, age // step + steps + 1)
            centres = forecast.positions[:, part]
            if forecast.tubes is None:
                return TubesAhead(centres, np.full(centres.shape[:2], float(radius)))
            return TubesAhead(centres, forecast.tubes.radii(radius)[:, part])
        return TubesAhead(*forecast.tubes_at(radius, np.arange(steps + 1) * dt + age / NANOSECONDS))

    def moved(self, transform: Transform) -> "TubesAhead":
        """The same tubes in another fixed frame."""
        if transform is IDENTITY:
            return self
        dim = self.centres.shape[2]
        turn, shift = transform.rotation[:dim, :dim], transform.translation[:dim]
        leeway = self.leeway and replace(
            self.leeway, halts=self.leeway.halts * complex(*turn[:2, 0]) + complex(*shift[:2])
        )
        return replace(self, centres=self.centres @ turn.T + shift, leeway=leeway)

    def emptied(self) -> "TubesAhead":
        """Nobody, over the same time."""
        return TubesAhead(self.centres[:0], self.radii[:0])

    def as_one_radius(self, position: Array) -> tuple[Array, float]:
        """Centres and one radius, for a filter that takes no more.

        A thinner tube is widened to the widest and set back from `position` by as much. The new
        one holds the old, and is no nearer to the robot.
        """
        radii = self.radii
        widest = radii.item(radii.argmax()) if radii.size else 0.0
        slack = widest - radii
        if not np.count_nonzero(slack):
            return self.centres, widest
        away = self.centres[:, 0] - position
        away /= np.maximum(np.linalg.norm(away, axis=1, keepdims=True), 1e-12)
        return self.centres + slack[:, :, None] * away[:, None], widest
