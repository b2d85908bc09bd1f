"""A radius and all that it rests on."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from rcp_planner.conformal.radius import check_length
from rcp_planner.errors import BadInput
from rcp_planner.files import check_format, read_json, write_json
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.stored import check_types

FORMAT = 1
CONFIRMED, TRANSFERRED, COUNTED, NO_BASIS = "confirmed", "transferred", "budget", "none"
NEVER_NEGATIVE = ("radius", "kappa", "deployed_radius", "window", "spacing", "longest", "floor")
# Settings that shape the scores, and that a predictor's signature need not show.
TRACKING = (
    "keep_lost",
    "max_gap",
    "match_distance",
    "agent_speed",
    "stable_ids",
    "tracker_latency",
)


@dataclass(frozen=True)
class Certificate:
    """The outcome of one calibration. Lengths are in metres.

    If `certified`, then with confidence 1−δ a new rollout stays inside tubes of `radius` with
    probability 1−α or more, given the assumptions that `reason` names. Where `predictor` names a
    reach or the approach score, that is said only of the agents and the errors that are scored.
    Under the budget rule the claim is another, on close calls: see `budget.py`.
    """

    radius: float  # to deploy next
    certified: bool
    reason: str
    rollouts: int
    rank: int
    quantile: float
    alpha: float
    delta: float
    method: str  # exact or hoeffding
    rule: str  # explicit, implicit, confirm, a baseline, or "quantile" with no deployed radius
    kappa: float | None
    kappa_source: str | None
    deployed_radius: float | None  # in force during the rollouts
    r_min: float
    r_max: float | None
    predictor: PredictorSpec
    per: str = "marker"  # what one rollout is: marker, window, file or track
    window: float | None = None  # seconds, where `per` is window
    scope: str = "joint"  # all agents together, or "per_agent"
    episode: int = 0  # in which the rollouts were made
    excluded: dict[str, int] = field(default_factory=dict)  # rollouts left out, by reason
    warnings: tuple[str, ...] = ()
    unfinished: int | None = None  # rollouts taken for misses; None if they were not accounted for
    misses: int | None = None  # confirm: of `rollouts`, with the unfinished
    evidence: float | None = None  # confirm: E
    level: float | None = None  # confirm: E had to reach 1/level
    floor: float | None = None  # explicit: κ was refuted by a step down from this radius
    spacing: float | None = None  # least seconds between the rollouts
    period: tuple[int, int] | None = None  # stamps of their first start and last end, nanoseconds
    longest: float | None = None  # seconds that the longest whole one took
    conditions: dict[str, Any] = field(default_factory=dict)  # settings that it holds for
    outcomes: dict[str, float] = field(default_factory=dict)  # see scoring/outcomes.py
    budget: dict[str, float | None] = field(default_factory=dict)  # that rule's counts and limit

    @property
    def basis(self) -> str:
        """What backs `radius` on a robot: rollouts under it, κ (or β_T), a count, or nothing."""
        if not self.certified or self.deployed_radius is None:
            return NO_BASIS
        return {"confirm": CONFIRMED, COUNTED: COUNTED}.get(self.rule, TRANSFERRED)

    def void(self, reason: str) -> "Certificate":
        """The same radius with no guarantee, because of `reason`."""
        reasons = reason if self.certified else f"{self.reason}; {reason}"
        return replace(self, certified=False, reason=reasons)

    def warn(self, *warnings: str) -> "Certificate":
        """The same certificate with further warnings."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def in_service(self) -> "Certificate":
        """What this is worth once a filter deploys its radius, and so changes the policy."""
        if self.deployed_radius is not None:
            return self
        return self.void("it holds for the recorded policy alone, and the filter changes that")

    @property
    def summary(self) -> str:
        """The verdict and then each warning, a line each."""
        verdict = "certified" if self.certified else "NOT certified"
        first = f"next radius {self.radius:.3f} m, {verdict}: {self.reason}"
        return "\n".join([first, *(f"warning: {warning}" for warning in self.warnings)])

    def to_dict(self) -> dict[str, Any]:
        """The stored form, ready for JSON."""
        lists = {"warnings": list(self.warnings), "period": self.period and list(self.period)}
        stored = {"format": FORMAT, "basis": self.basis, **asdict(self), **lists}
        return {key: value for key, value in stored.items() if key != "budget" or value}

    @classmethod
    def from_dict(cls, data: object, source: str = "the certificate") -> "Certificate":
        """Read the stored form. Keys that are not fields, such as a list of scores, are ignored."""
        stored = check_format(data, FORMAT, source)
        values = {key: stored[key] for key in cls.__dataclass_fields__ if key in stored}
        try:
            values["predictor"] = PredictorSpec(**values["predictor"])
            if isinstance(values.get("warnings"), list):
                values["warnings"] = tuple(values["warnings"])
            if values.get("period") is not None:
                first, last = values["period"]
                values["period"] = first, last
            certificate = cls(**values)
            check_types(certificate, cls)
            for name in NEVER_NEGATIVE:
                check_length(name, getattr(certificate, name) or 0.0)
            if not (0 < certificate.alpha < 1 and 0 < certificate.delta < 1):
                raise BadInput("alpha and delta must lie between 0 and 1")
        except (KeyError, TypeError, ValueError) as error:
            raise BadInput(f"{source} is no whole certificate ({error}); calibrate again") from None
        return certificate

    def save(self, path: Path) -> None:
        """Write a new file, whole or not at all."""
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: Path) -> "Certificate":
        """Read a file written by `save` or by `rcp-planner calibrate --json`."""
        return cls.from_dict(read_json(path), str(path))
