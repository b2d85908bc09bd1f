"""What `rcp-planner check` makes of a few seconds of a robot's topics. It needs no ROS."""
