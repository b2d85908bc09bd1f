"""What the nodes of a simulated graph decide, free of ROS."""
