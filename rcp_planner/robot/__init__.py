"""What the robot's nodes decide, free of ROS."""
