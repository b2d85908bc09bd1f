# A small drone that takes accelerations, among others under motion capture.
#   ros2 launch rcp_planner robot.launch.py params:=my_drone.yaml
# Commands go from accel_nominal to accel, as AccelStamped in the body frame, without gravity:
# zero holds the velocity. A stop brakes, and then hovers.
/**:
  ros__parameters:
    model: double_integrator
    dim: 3
    u_max: 4.0             # m/s² on each axis
    v_max: 2.0             # m/s on each axis
    d_min: 0.3             # m between centres; allow for downwash
    tracking_error: 0.1    # m, by which the vehicle may lag its commands
    rate: 50.0             # Hz
    odom_timeout: 0.2      # s
    agents_timeout: 0.2
    command_timeout: 0.2
    twist_frame: child     # world, if the odometry's twist is in the fixed frame

    tracker: rcp_planner
    # tracker: motion_capture
    # agent_topics: [/poses]
    # ego_id: cf1          # motion capture lists this drone too
    agent_speed: 6.0       # m/s, for matching agents from frame to frame
    match_distance: 0.2    # m

    predictor: kalman
    position_noise: 0.005  # m
    acceleration_noise: 2.0
    dt: 0.05
    horizon: 10

    r_max: 1.0
    kappa: 0.6             # assumed
    window: 5.0
    spacing: 10.0          # s between counted rollouts; as long as a crowd takes to change
