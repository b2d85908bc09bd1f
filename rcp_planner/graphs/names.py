"""The names of the package's graphs and nodes."""

PACKAGE = "rcp_planner"
SIMULATED = ("pedestrian", "quadrotor")
CORRIDOR = "corridor"  # the robot graph, on a simulated base
GRAPHS = (*SIMULATED, CORRIDOR, "robot", "replay")
NODES = ("simulator", "predictor", "planner", "safety_filter", "calibrator")
PARENT = (
    "RCP_PLANNER_PARENT"  # variable with the launcher's process id; a node outlives no launcher
)
