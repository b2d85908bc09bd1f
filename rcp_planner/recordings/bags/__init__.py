"""ROS 1 and ROS 2 bags, streamed, and read as far as they are whole."""
