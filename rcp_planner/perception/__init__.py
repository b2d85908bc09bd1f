"""Messages in, geometry out: trackers, TF, odometry and obstacles."""
