# A differential drive that steers round people. Besides odom, agents and cmd_vel_nominal it needs
# a laser scan, and it follows the controller's plan if there is one. Copy this, put in your robot's
# figures, and run
#   ros2 launch rcp_planner robot.launch.py params:=my_robot.yaml
/**:
  ros__parameters:
    profile: ground      # the values in config/profiles/ground.yaml
    # Give limits that the base can really meet: the filter brakes by them.
    model: unicycle      # or single_integrator, for a holonomic base
    u_max: 0.5           # m/s
    v_reverse: 0.2       # m/s backwards
    w_max: 1.5           # rad/s
    a_max: 1.0           # m/s²
    w_accel_max: 3.0     # rad/s²
    reaction_time: 0.15  # s from a command until the wheels follow it
    d_min: 0.55          # m between centres: the robot's radius plus a person's
    # footprint: [0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3]  # then d_min counts from its edge
    avoidance: steer
    scan_topics: [scan]  # or cloud_topics, or costmap_topic
    tracker: rcp_planner # or another preset from docs/trackers.md
    agent_topics: [agents]
    # stamped: true      # if the controller and the base use TwistStamped
    # remap: ["odom:=odometry/filtered"]
    # out: ~/rcp_state   # keeps the radius and the counts from one launch to the next
