# A differential drive with a laser scanner and no people tracker: it finds the people in its scan,
# and steers round them. It needs odom, scan and cmd_vel_nominal, and TF from the base to the
# scanner. Copy this, put in your robot's figures, and run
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
    tracker: scan
    scan_topics: [scan]  # one for each scanner; if any falls silent, the robot stops
    # stamped: true      # if the controller and the base use TwistStamped
    # remap: ["odom:=odometry/filtered"]
    # out: ~/rcp_state   # keeps the radius and the counts from one launch to the next
