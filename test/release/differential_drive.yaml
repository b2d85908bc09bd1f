# A differential drive behind Nav2 or teleop. Copy this, put in your robot's figures, and run
#   ros2 launch rcp_planner robot.launch.py params:=my_robot.yaml
/**:
  ros__parameters:
    # The base. Give limits that it can really meet: the filter brakes by them.
    model: unicycle
    u_max: 0.5          # m/s
    v_reverse: 0.2      # m/s backwards; the filter does not see walls
    w_max: 1.5          # rad/s
    a_max: 1.0          # m/s²
    w_accel_max: 3.0    # rad/s²
    d_min: 0.55         # m between centres: the robot's radius plus a person's
    stamped: false      # true if the controller and the base use TwistStamped

    # The tracker. See the presets in docs/robot.md.
    tracker: rcp_planner
    agent_topics: [agents]
    # remap: ["odom:=odometry/filtered"]

    # The predictions. A radius holds only for the values that it was calibrated with.
    predictor: kalman
    position_noise: 0.05   # m, the tracker's standard deviation
    dt: 0.1                # s
    horizon: 6             # steps: cover the tracker's delay and the time to brake

    # Calibration in service.
    r_max: 1.0          # m, in force until the first calibration and after an alarm
    r_min: 0.1
    kappa: 0.6          # assumed
    rollouts: 60        # per episode; at least 29
    approve: true       # a smaller radius waits for the approve_radius service
    # window: 10.0      # s; cuts rollouts by time, in place of the services
    # out: ~/rcp_state  # keeps the radius and the scores from one launch to the next
    # certificate: calibration/certificate.json
