"""The episodic loop without ROS, and reports."""
