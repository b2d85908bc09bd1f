# ros_gz_bridge's config_file for corridor.sdf. ROS names are relative, but for /clock.
- {ros_topic_name: /clock, gz_topic_name: /clock,
   ros_type_name: rosgraph_msgs/msg/Clock, gz_type_name: gz.msgs.Clock, direction: GZ_TO_ROS}
- {ros_topic_name: gazebo/ego/odom, gz_topic_name: /model/ego/true_odometry,
   ros_type_name: nav_msgs/msg/Odometry, gz_type_name: gz.msgs.Odometry, direction: GZ_TO_ROS}
- {ros_topic_name: gazebo/ego/cmd_vel, gz_topic_name: /model/ego/cmd_vel,
   ros_type_name: geometry_msgs/msg/Twist, gz_type_name: gz.msgs.Twist, direction: ROS_TO_GZ}
