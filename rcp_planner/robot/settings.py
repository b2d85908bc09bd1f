"""Settings of the nodes that stand between a controller and a base."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

TIMEOUT = 0.5


@dataclass(frozen=True)
class GuardSettings(Settings):
    """How the filter node reads its inputs, and when it stops."""

    rate: float = setting(25.0, "Least rate of decisions, Hz; the filter's step.", low=1, high=1000)
    odom_timeout: float = setting(TIMEOUT, "Stop within this of the last odometry, s.", low=0.01)
    agents_timeout: float = setting(
        TIMEOUT, "Stop within this of the last agents or predictions, s.", low=0.01
    )
    command_timeout: float = setting(
        TIMEOUT, "Stop within this of the last nominal command, s.", low=0.01
    )
    future_tolerance: float = setting(
        0.1, "How far ahead of the clock a stamp may be, s.", low=0, high=10
    )
    stamped: bool = setting(False, "Use TwistStamped in place of Twist, in and out.")
    twist_frame: str = setting("child", "Frame of odometry's twist.", choices=("child", "world"))

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("odom_timeout", "agents_timeout", "command_timeout"):
            if getattr(self, name) < 3 / self.rate:
                raise BadInput(f"{name} must be at least three periods, {3 / self.rate:g} s")

    def lifetime(self, timeout: float) -> float:
        """How long an input is used: the next tick, even a late one, is still within `timeout`."""
        return timeout - 2 / self.rate
