"""What the calibration loop remembers."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from rcp_planner.conformal.calibration import NO_SCORES
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.radius import check_kappa
from rcp_planner.conformal.refutation import Refutation
from rcp_planner.conformal.settings import BUDGET, EXPLICIT, CalibrationSettings
from rcp_planner.conformal.trials import TrialState
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.claim import Claim
from rcp_planner.robot.calibration.journal import Journal
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.spacing import Spacing


@dataclass
class LoopState:
    """All that must survive a restart."""

    offer: RadiusUpdate  # the radius in force
    monitor: Monitor | None
    certificate: Certificate | None = None  # behind `offer`
    pending: Certificate | None = None  # a smaller radius that awaits approval
    rollouts: list[Rollout] = field(default_factory=list)  # of this episode, with a score
    excluded: Counter[str] = field(default_factory=Counter)  # its others, by reason
    delta_spent: float = 0.0  # over all calibrations so far
    running: bool = False  # whether a rollout is under way
    lost: int = 0  # of `excluded`, those that were unfinished
    trials: TrialState | None = None  # once the confirm rule has been used
    refutation: Refutation | None = None  # of κ, under the explicit rule
    spacing: Spacing = field(default_factory=Spacing)
    conditions: dict[str, Any] = field(default_factory=dict)  # of the robot, as last run
    journal: Journal = field(default_factory=Journal)
    skipped: list[float] = field(default_factory=list)  # explicit: the latest scores of TOO_SOON
    claim: Claim | None = None  # once the budget rule has been used

    def clear_episode(self) -> None:
        """Forget all of its rollouts."""
        self.rollouts, self.excluded, self.lost, self.skipped = [], Counter(), 0, []


def first_state(
    calibration: CalibrationSettings, spec: PredictorSpec, service: ServiceSettings | None = None
) -> LoopState:
    """An uncertified r_max. With `service`, the loop is monitored."""
    if calibration.rule == BUDGET and service is None:
        raise BadInput(NO_SCORES)
    if calibration.r_max is None or (calibration.kappa is None and calibration.rule == EXPLICIT):
        raise BadInput("the loop needs r_max, its first radius, and kappa; set both")
    check_kappa(calibration.kappa or 0.0)
    monitor = None if service is None else Monitor(calibration.alpha, service.false_alarm)
    return LoopState(RadiusUpdate(calibration.r_max, predictor=spec.signature), monitor)
