"""The robot's own part in its rollouts, the same live and in a bag."""

from dataclasses import replace
from typing import Any

from rcp_planner.control.footprint import Footprint
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.scoring.driving import SUSPENDED, FilterHistory
from rcp_planner.scoring.outcomes import Approaches
from rcp_planner.scoring.rollout import Outcome, Rollout


class Conduct:
    """Stands before the scorer, to keep suspended time from it, and after it, to judge."""

    def __init__(
        self,
        count_parked: bool,
        window: float | None,
        footprint: tuple[float, ...] = (),
        transforms: TransformTree | None = None,
    ) -> None:
        """`transforms` are needed only where odometry is not in the predictions' frame."""
        self.history = FilterHistory(count_parked, window is not None)
        self._approaches = Approaches(transforms or TransformTree(), Footprint(footprint))
        self._held: Forecast | None = None  # heard while suspended
        self._used = False  # whether avoidance has resumed since, and so relied on it

    def hear_status(self, stamp: int, status: Any) -> None:
        """Take a FilterStatus, or anything with its fields."""
        self.history.hear_status(stamp, status)
        self._used |= self.history.state != SUSPENDED

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        self.history.hear_motion(motion)
        self._approaches.hear_motion(motion, stamp)

    def hear_forecast(self, forecast: Forecast, frame: str) -> list[Forecast | Frame]:
        """What the scorer is to hear: of a forecast that nothing relied on, only its sighting."""
        heard: list[Forecast | Frame] = []
        held, self._held = self._held, None
        if held is not None and held.observed is not None:
            heard.append(held if self._used else Frame(held.stamp, held.ids, held.observed))
        if self.history.state == SUSPENDED and forecast.observed is not None:
            self._held, self._used = forecast, False
            return heard
        self._approaches.hear_forecast(forecast, frame)
        return [*heard, forecast]

    def judge(self, rollout: Rollout) -> Rollout:
        """The rollout with its outcome, and any flaw that the filter's account shows."""
        rollout = self.history.judge(rollout)
        nearest = self._approaches.nearest(rollout)
        return replace(rollout, outcome=replace(rollout.outcome or Outcome(), nearest=nearest))
