"""Each graph by its name."""

from rcp_planner.conformal.settings import RunSettings
from rcp_planner.errors import unknown_name
from rcp_planner.graphs.graph import (
    COMMON,
    ROBOT,
    Graph,
    LaunchSettings,
    ReplaySettings,
    SimulationSettings,
)
from rcp_planner.graphs.names import FLOOR_GRAPHS, GRAPHS, NODES


def find_graph(name: str) -> Graph:
    """The graph of `ros2 launch rcp_planner NAME.launch.py`."""
    if name not in GRAPHS:
        raise unknown_name("graph", name, GRAPHS)
    if name in FLOOR_GRAPHS:
        from rcp_planner.graphs.corridor import corridor_graph  # a robot loads nothing of it

        return corridor_graph(name)
    if name == "replay":
        from rcp_planner.recordings.calibrate import CALIBRATE_SETTINGS  # slow to import

        groups = (LaunchSettings, ReplaySettings, RunSettings, *CALIBRATE_SETTINGS)
        return Graph(
            name, ("calibrator",), groups, ("seed", "episodes", "rollouts", "respawn", "profile")
        )
    if name == ROBOT.name:
        return ROBOT
    # A robot loads nothing of the simulations.
    from rcp_planner.study.settings import SensitivitySettings
    from rcp_planner.worlds.registry import scenario_settings

    groups = (*COMMON, SimulationSettings, SensitivitySettings, *scenario_settings(name))
    unused = ("rate", "stamped", "twist_frame", "model", "respawn", "spacing", "profile")
    return Graph(name, NODES, groups, unused)
