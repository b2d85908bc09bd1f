"""Ways of driving the corridor, side by side, on the robot's own decision code and without ROS."""
