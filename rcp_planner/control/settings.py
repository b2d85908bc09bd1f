"""The safety filter's settings."""

from dataclasses import dataclass
from functools import cached_property

from rcp_planner.control.models import DOUBLE_INTEGRATOR, MODELS, SINGLE_INTEGRATOR, UNICYCLE
from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

BRAKING = "braking"
ONE_STEP = "one_step"
_SMALL, _LARGE = 1e-6, 1e6  # a limit outside this range is a mistake of units


def _limit(doc: str) -> float | None:
    return setting(None, doc, low=_SMALL, high=_LARGE)


@dataclass(frozen=True)
class FilterSettings(Settings):
    """The ego, its limits and its barrier. The defaults suit a holonomic indoor robot at 20 Hz."""

    model: str = setting(SINGLE_INTEGRATOR, "What the ego's command is.", choices=MODELS)
    u_max: float = setting(
        1.0, "Bound on each axis of the command: m/s, m/s² or rad/s.", low=_SMALL, high=_LARGE
    )
    d_min: float = setting(
        0.5, "Distance between centres that counts as a collision, m.", low=0, high=_LARGE
    )
    gamma: float = setting(
        0.2,
        "Evade: share of the barrier that one step may use up; less acts earlier.",
        low=_SMALL,
        high=1,
    )
    barrier: str = setting(
        BRAKING,
        "Evade: one_step is the paper's, blind to braking distance.",
        choices=(BRAKING, ONE_STEP),
    )
    v_max: float | None = _limit("Further bound on each axis of the velocity, m/s.")
    a_max: float | None = _limit("Bound on each axis of the linear acceleration, m/s².")
    w_max: float | None = _limit("Unicycle: bound on the turn rate in place of u_max, rad/s.")
    w_accel_max: float | None = _limit("Unicycle: bound on the angular acceleration, rad/s².")
    v_reverse: float | None = setting(
        None, "Ground robot: further bound on the speed backwards, m/s; 0 forbids it.", low=0
    )
    look_ahead: float = setting(
        0.25, "Evade: how far ahead of a unicycle's axle it steers, m.", low=0.01, high=100
    )
    braking_share: float = setting(
        0.7, "Evade: share of the acceleration limit that the barrier counts on.", low=0.01, high=1
    )
    reaction_time: float = setting(
        0.15,
        "Time that the base takes to follow a command; evade keeps it in hand, s.",
        low=0,
        high=60,
    )
    tracking_error: float = setting(
        0.0, "Extra distance kept for a plant that lags its commands, m.", low=0, high=_LARGE
    )
    stop_time: float = setting(
        0.2, "Double integrator: time constant of the last of a stop, s.", low=0, high=60
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("w_max", "w_accel_max", "v_reverse"):
            allowed = (UNICYCLE, SINGLE_INTEGRATOR) if name == "v_reverse" else (UNICYCLE,)
            if self.model not in allowed and getattr(self, name) is not None:
                raise BadInput(f"{name} is for the unicycle, not a {self.model}; leave it out")

    @cached_property
    def acceleration(self) -> float | None:
        """The bound on each axis of the linear acceleration, m/s²; None if there is none."""
        if self.model == DOUBLE_INTEGRATOR:
            return min(self.u_max, self.a_max or self.u_max)
        return self.a_max
