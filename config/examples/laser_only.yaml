# A differential drive with a laser scanner and no people tracker: it finds the people in its scan,
# and steers round them. It needs odom, scan and cmd_vel_nominal, and TF from the base to the
# scanner. Copy this, put in your robot's figures, and run
#   ros2 launch rcp_planner robot.launch.py params:=my_robot.yaml
/**:
  ros__parameters:
    # The base. Give limits that it can really meet: the filter brakes by them.
    model: unicycle
    u_max: 0.5           # m/s
    v_reverse: 0.2       # m/s backwards
    w_max: 1.5           # rad/s
    a_max: 1.0           # m/s²
    w_accel_max: 3.0     # rad/s²
    reaction_time: 0.15  # s from a command until the wheels follow it
    d_min: 0.55          # m between centres: the robot's radius plus a person's
    stamped: false       # true if the controller and the base use TwistStamped

    avoidance: steer
    dodge: false         # true lets it move, with nothing claimed, for people who do not see it
    path_topic: plan
    # footprint: [0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3]  # then d_min counts from its edge
    idle_timeout: 0.5    # s of zeros once the controller is silent, and then nothing

    # People and walls both come from the scan. See docs/scan.md.
    tracker: scan
    scan_topics: [scan]  # one for each scanner; if any falls silent, the robot stops
    # remap: ["odom:=odometry/filtered"]

    # The predictions.
    predictor: kalman
    position_noise: 0.05  # m, the tracker's standard deviation
    acceleration_noise: 0.5   # m/s by which a person's velocity changes in a second
    dt: 0.1               # s; the horizon is worked out from the limits above
    tube: widening
    keep_lost: 1.0        # s for which someone who is hidden is still avoided
    agent_speed: 2.0      # m/s, the fastest that people move here

    # Calibration in service: the radius answers to the close calls that really happen.
    rule: budget
    close_call_budget: 0.02  # close calls for each person met
    r_min: 0.2          # m
    r_max: 1.8          # m; if that is not enough, the robot slows down
    # out: ~/rcp_state  # keeps the radius and the counts from one launch to the next
