"""Settings of a real robot's filter node, which the simulated graphs have no use for."""

from dataclasses import dataclass

from rcp_planner.settings import Settings, setting


@dataclass(frozen=True)
class DrivingSettings(Settings):
    """How the filter shares the base with the rest of the robot."""

    idle_timeout: float | None = setting(
        None,
        "Send zeros for this long once the controller is silent, and then nothing, s. If unset, "
        "zeros never end.",
        low=0.1,
        high=60,
    )
    suspend_time: float = setting(
        30.0, "How long a call of suspend_avoidance lasts, s; 0 refuses it.", low=0, high=600
    )
    crawl_speed: float = setting(
        0.1,
        "Top speed close to people, and while avoidance is suspended, m/s.",
        low=0.001,
        high=0.5,
    )
    crawl_turn_rate: float = setting(
        0.4, "Top turn rate while avoidance is suspended, rad/s.", low=0.001, high=2
    )
    path_topic: str = setting("plan", "The controller's Path, which steer follows; may be empty.")
    path_timeout: float = setting(5.0, "Age at which that path is dropped, s.", low=0.01)
    stamped_nominal: bool | None = setting(None, "In place of stamped, for cmd_vel_nominal alone.")
    stamped_output: bool | None = setting(None, "In place of stamped, for cmd_vel alone.")

    def stamps(self, stamped: bool) -> tuple[bool, bool]:
        """Whether the nominal command and the output are stamped, given the setting for both."""
        into, out = self.stamped_nominal, self.stamped_output
        return stamped if into is None else into, stamped if out is None else out
