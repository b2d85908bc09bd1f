"""How many episodes and rollouts a run has, and where its results go."""

from dataclasses import dataclass

from rcp_planner.settings import Settings, setting

MAX_ROLLOUTS = 100_000  # in one episode


@dataclass(frozen=True)
class RunSettings(Settings):
    """A run of episodes, on ROS or off it. For a study, the scenario brings its own sizes."""

    out: str | None = setting(None, "Folder for the results; else a new one under rcp_runs/.")
    seed: int = setting(0, "Seed of all noise.", low=0, high=2**63 - 1)
    episodes: int = setting(6, "Episodes to run.", low=1, high=10_000)
    rollouts: int = setting(60, "Rollouts to calibrate on, per episode.", low=0, high=MAX_ROLLOUTS)
