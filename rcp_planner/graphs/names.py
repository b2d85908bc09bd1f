"""The names of the package's graphs and nodes."""

PACKAGE = "rcp_planner"
SIMULATED = ("pedestrian", "quadrotor")
CORRIDOR = "corridor"  # the robot graph, on a simulated base
NAV2 = "nav2"  # the same, driven by Nav2
FLOOR_GRAPHS = (CORRIDOR, NAV2)
GRAPHS = (*SIMULATED, *FLOOR_GRAPHS, "robot", "replay")
NODES = ("simulator", "predictor", "planner", "safety_filter", "calibrator")
KEEPOUT, KEEPOUT_INFO = "people_mask", "people_mask_info"  # topics, for Nav2's KeepoutFilter
# The variable that holds the launcher's process id. A node outlives no launcher.
PARENT = "RCP_PLANNER_PARENT"
