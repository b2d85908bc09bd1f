"""The names of the package's graphs and nodes."""

PACKAGE = "rcp_planner"
SIMULATED = ("pedestrian", "quadrotor")
CORRIDOR = "corridor"  # the robot graph, on a simulated base
GRAPHS = (*SIMULATED, CORRIDOR, "robot", "replay")
NODES = ("simulator", "predictor", "planner", "safety_filter", "calibrator")
# The variable that holds the launcher's process id. A node outlives no launcher.
PARENT = "RCP_PLANNER_PARENT"
