"""The ROS 2 nodes: convert, call the core, publish. Only this package imports rclpy."""
