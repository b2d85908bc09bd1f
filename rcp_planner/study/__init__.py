"""The episodic loop without ROS, and what the simulated graphs' nodes decide."""
