"""`python -m rcp_planner.nodes NAME --ros-args ...` runs a node without a ROS install of it."""

import sys

from rcp_planner.errors import unknown_name
from rcp_planner.graphs.names import NODES
from rcp_planner.nodes.main import main

if __name__ == "__main__":
    name = "".join(sys.argv[1:2])
    sys.exit(main(name) if name in NODES else str(unknown_name("node", name, NODES)))
