"""The episodic loop as a state machine: rollouts in, radii out."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rcp_planner.conformal.calibration import CalibrationSettings
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.quantile import conformal_rank
from rcp_planner.conformal.radius import check_kappa
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.certification import certify_rollouts
from rcp_planner.scoring.rollout import Rollout, whole_scores

EARLIER_RADIUS = "it was made under an earlier radius"
OTHER_PREDICTOR = "it was made with another predictor"
BEFORE_ALARM = "it was made before the monitor's alarm"
RESTARTED = "the calibrator restarted during it"
TOO_FEW_WHOLE = "too few in its episode were whole"
MAX_TRIES = 10  # scored rollouts for each whole one needed, after which an episode starts anew
MAX_REASONS = 100  # operators' own words for an abort are reasons too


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


def first_state(
    calibration: CalibrationSettings, spec: PredictorSpec, service: ServiceSettings | None = None
) -> LoopState:
    """An uncertified r_max. With `service`, the loop is monitored."""
    if calibration.r_max is None or calibration.kappa is None:
        raise BadInput("the loop needs r_max, its first radius, and kappa; set both")
    check_kappa(calibration.kappa)
    monitor = None if service is None else Monitor(calibration.alpha, service.false_alarm)
    return LoopState(RadiusUpdate(calibration.r_max, predictor=spec.signature), monitor)


def adopt(
    certificate: Certificate,
    calibration: CalibrationSettings,
    spec: PredictorSpec,
    window: float | None,
) -> Certificate:
    """What a stored certificate is worth on this robot. Raises BadInput if it is of no use."""
    if certificate.predictor != spec:
        raise BadInput(
            f"the certificate is for {certificate.predictor.signature}, but this robot predicts "
            f"with {spec.signature}; match the settings, or calibrate again with --per window"
        )
    if calibration.r_max is not None and certificate.radius > calibration.r_max:
        raise BadInput(
            f"the certificate's radius, {certificate.radius:.3f} m, is above r_max = "
            f"{calibration.r_max:g} m, which an alarm widens to; raise r_max"
        )
    certificate = certificate.in_service()
    if certificate.alpha > calibration.alpha or certificate.delta > calibration.delta:
        certificate = certificate.void("the certificate's α or δ is looser than this robot's")
    if window is not None and (certificate.window or 0) < window:
        certificate = certificate.void(f"the certificate is not for windows of {window:g} s")
    if window is None and certificate.window is not None:
        certificate = certificate.void(
            f"the certificate is for windows of {certificate.window:g} s, not whole tasks; "
            "set window to that"
        )
    return replace(certificate, radius=max(certificate.radius, calibration.r_min))


class CalibrationLoop:
    """Collects an episode's rollouts, then certifies and deploys the next radius."""

    def __init__(
        self,
        state: LoopState,
        calibration: CalibrationSettings,
        rollouts: int,
        *,
        approve: bool = False,
        window: float | None = None,
        vet: Callable[[Certificate], Certificate] | None = None,
    ) -> None:
        """`rollouts` whole ones close an episode; `vet` may add to each new certificate."""
        conformal_rank(rollouts, calibration.alpha, calibration.delta, calibration.quantile)
        self.state, self.calibration, self.rollouts = state, calibration, rollouts
        self.window = window  # seconds; None where markers cut the rollouts
        self._approve, self._vet = approve, vet or (lambda certificate: certificate)

    @property
    def progress(self) -> int:
        """This episode's whole rollouts so far."""
        return len(whole_scores(self.state.rollouts))

    @property
    def flaws(self) -> Counter[str]:
        """This episode's other rollouts so far, by reason."""
        return self.state.excluded + Counter(r.flaw for r in self.state.rollouts if r.flaw)

    def add(self, rollout: Rollout) -> Rollout:
        """Book a rollout, which may change `state.offer`. Returns it as booked."""
        state, offer = self.state, self.state.offer
        if rollout.predictor is not None and rollout.predictor.signature != offer.predictor:
            rollout = replace(rollout, score=None, flaw=OTHER_PREDICTOR)
        elif (rollout.radius, rollout.episode) != (offer.radius, offer.episode):
            rollout = replace(rollout, score=None, flaw=EARLIER_RADIUS)
        if rollout.score is None:
            self.exclude(rollout.flaw)
            return rollout
        state.rollouts.append(replace(rollout, worst=None))
        if state.monitor is not None:
            # An unfinished rollout can only hide a miss, so it cannot cause a false alarm.
            state.monitor = state.monitor.observe(rollout.score > offer.radius)
            if state.monitor.alarmed:
                self._withdraw(state.monitor)
        if self.progress >= self.rollouts:
            self._close_episode()
        elif len(state.rollouts) > MAX_TRIES * self.rollouts:
            self._drop_rollouts(TOO_FEW_WHOLE)
        return rollout

    def exclude(self, reason: str, count: int = 1) -> None:
        """Count rollouts that have no usable score."""
        excluded = self.state.excluded
        if count:
            excluded[reason if reason in excluded or len(excluded) < MAX_REASONS else "other"] += (
                count
            )

    def approve(self) -> None:
        """Deploy the radius that awaits approval, unless the rollouts since speak against it."""
        pending = self.state.pending
        if pending is None:
            raise BadInput("no radius awaits approval")
        test = self.state.monitor and Monitor(pending.alpha, self.state.monitor.level)
        for rollout in self.state.rollouts:
            test = test and test.observe((rollout.score or 0.0) > pending.quantile)
            if test and test.alarmed:
                raise BadInput(
                    f"the rollouts since have scored worse than those behind {pending.radius:.3f} "
                    "m; wait for this episode's own radius"
                )
        self._drop_rollouts(EARLIER_RADIUS)
        self.deploy(pending, self.state.offer.episode + 1)

    def deploy(self, certificate: Certificate, episode: int) -> None:
        """Put a certificate's radius in force."""
        state = self.state
        state.certificate, state.pending = certificate, None
        state.offer = RadiusUpdate.of(certificate, episode)

    def _close_episode(self) -> None:
        state, offer = self.state, self.state.offer
        certificate = certify_rollouts(
            state.rollouts, self.calibration, offer.radius, offer.episode
        )
        excluded = state.excluded + Counter(certificate.excluded)
        per = "marker" if self.window is None else "window"
        certificate = replace(certificate, excluded=dict(excluded), per=per, window=self.window)
        certificate = self._vet(certificate)
        state.rollouts, state.excluded = [], Counter()
        state.delta_spent += certificate.delta
        if self._approve and certificate.radius < offer.radius:
            state.pending, state.offer = certificate, replace(offer, episode=offer.episode + 1)
        else:
            self.deploy(certificate, offer.episode + 1)

    def _withdraw(self, monitor: Monitor) -> None:
        state, offer = self.state, self.state.offer
        radius = max(offer.radius, self.calibration.r_max or 0.0)
        reason = (
            f"withdrawn: agents left tubes of {offer.radius:.3f} m in more than "
            f"{monitor.alpha:.0%} of rollouts"
        )
        if radius == offer.radius:
            reason += ", and r_max allows no wider one; stop the robot and raise r_max"
        self._drop_rollouts(BEFORE_ALARM)
        state.monitor, state.pending = Monitor(monitor.alpha, monitor.level), None
        if state.certificate is not None:
            state.certificate = replace(
                state.certificate, certified=False, reason=reason, radius=radius
            )
        state.offer = RadiusUpdate(radius, False, reason, offer.predictor, offer.episode + 1, True)

    def _drop_rollouts(self, reason: str) -> None:
        self.exclude(reason, len(self.state.rollouts))
        self.state.rollouts = []
