"""The graphs of nodes, described once for both `ros2 launch` and `rcp-planner up`."""
