"""What is to be calibrated, and on how much. None of the mathematics is needed to read these."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

ALPHA, DELTA = 0.1, 0.05
METHODS = ("exact", "hoeffding")
EXPLICIT, CONFIRM, BUDGET = "explicit", "confirm", "budget"
KAPPA_SOURCES = {
    "assumed": "is assumed, not measured",
    "estimated": "is an estimate from a grid of radii, not a bound",
    "analytic": "follows from Lipschitz constants",
}
MAX_ROLLOUTS = 100_000  # in one episode


@dataclass(frozen=True)
class RunSettings(Settings):
    """A run of episodes, on ROS or off it. For a study, the scenario brings its own sizes."""

    out: str | None = setting(None, "Folder for the results; else a new one under rcp_runs/.")
    seed: int = setting(0, "Seed of all noise.", low=0, high=2**63 - 1)
    episodes: int = setting(6, "Episodes to run.", low=1, high=10_000)
    rollouts: int = setting(60, "Rollouts to calibrate on, per episode.", low=0, high=MAX_ROLLOUTS)


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    """What is to be guaranteed, and how the radius may move."""

    alpha: float = setting(
        ALPHA, "Share of rollouts in which an agent may leave its tube.", low=0, high=1, strict=True
    )
    delta: float = setting(
        DELTA, "Chance that one calibration misses that share.", low=0, high=1, strict=True
    )
    quantile: str = setting(METHODS[0], "Rule for the quantile's rank.", choices=METHODS)
    kappa: float | None = setting(
        None, "Most that an agent's path moves per metre of change in the radius.", low=0
    )
    kappa_source: str = setting("assumed", "Where kappa comes from.", choices=KAPPA_SOURCES)
    r_min: float = setting(0.0, "Smallest radius, m.", low=0)
    r_max: float | None = setting(None, "Largest radius, and but for budget the first, m.", low=0)
    rule: str = setting(
        EXPLICIT,
        "explicit trusts kappa; confirm certifies a radius only on rollouts made under it; budget "
        "holds a robot that brakes or steers to a share of close calls.",
        choices=(EXPLICIT, CONFIRM, BUDGET),
    )
    spacing: float | None = setting(
        None,
        "Least time between counted rollouts, s; 0 counts all. Unset: 300 between windows under "
        "confirm; under explicit all windows count, but they certify no radius for a robot.",
        low=0,
        high=1e6,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r_max is not None and self.r_max < self.r_min:
            raise BadInput(f"r_max = {self.r_max:g} is below r_min = {self.r_min:g}; raise it")
