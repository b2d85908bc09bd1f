"""Settings of the calibrator on a robot."""

from dataclasses import dataclass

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
        0.01, "Chance that the monitor ever withdraws a sound radius.", low=0, high=1, strict=True
    )
    record: bool = setting(False, "Write a bag into `out`. It grows without limit.")
