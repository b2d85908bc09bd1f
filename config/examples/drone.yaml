# A small drone that takes accelerations, among others under motion capture.
#   ros2 launch rcp_planner robot.launch.py params:=my_drone.yaml
# Commands go from accel_nominal to accel, as AccelStamped in the body frame, without gravity:
# zero holds the velocity. A stop brakes, and then hovers.
/**:
  ros__parameters:
    profile: drone         # the values in config/profiles/drone.yaml
    u_max: 4.0             # m/s² on each axis
    v_max: 2.0             # m/s on each axis
    d_min: 0.3             # m between centres; allow for downwash
    tracking_error: 0.1    # m, by which the vehicle may lag its commands
    twist_frame: child     # world, if the odometry's twist is in the fixed frame
    tracker: rcp_planner
    # tracker: motion_capture
    # agent_topics: [/poses]
    # ego_id: cf1          # motion capture lists this drone too
    kappa: 0.6             # assumed
    spacing: 10.0          # s between counted rollouts; as long as a crowd takes to change
