"""What the nodes decide on a robot, free of ROS: when to stop, and which radius holds."""
