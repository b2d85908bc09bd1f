"""Settings of the calibrator on a robot."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting


@dataclass(frozen=True)
class ServiceSettings(Settings):
    """How the calibrator works on a robot."""

    certificate: str = setting("", "A certificate.json to start from, in place of r_max.")
    window: float | None = setting(
        None, "Cut rollouts of this many seconds, in place of the services.", low=0.1
    )
    count_parked: bool = setting(False, "Count windows in which the robot is not asked to move.")
    approve: bool = setting(False, "Hold each smaller radius until approve_radius is called.")
    false_alarm: float = setting(
        0.01,
        "Chance that the monitor withdraws a sound radius, for each 500 rollouts under it.",
        low=0,
        high=1,
        strict=True,
    )
    record: bool = setting(False, "Write a bag into `out`, with all that tuning needs.")
    record_limit: float = setting(
        2000.0,
        "Most that the bags in `out` may take, MB; the oldest data make room. 0 keeps all.",
        low=0,
        high=1e9,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.record_limit < 1:
            raise BadInput("record_limit is in megabytes; give 1 or more, or 0 to keep all")
