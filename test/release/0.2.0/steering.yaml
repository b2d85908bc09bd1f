# A differential drive that steers round people. Besides odom, agents and cmd_vel_nominal it needs
# a laser scan, and it follows the controller's plan if there is one. Copy this, put in your robot's
# figures, and run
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
    scan_topics: [scan]  # or cloud_topics, or costmap_topic
    path_topic: plan
    # footprint: [0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3]  # then d_min counts from its edge
    idle_timeout: 0.5    # s of zeros once the controller is silent, and then nothing

    # The tracker. See the presets in docs/trackers.md.
    tracker: rcp_planner
    agent_topics: [agents]
    # remap: ["odom:=odometry/filtered"]

    # The predictions. A radius holds only for the values that it was calibrated with.
    predictor: kalman
    position_noise: 0.05  # m, the tracker's standard deviation
    acceleration_noise: 0.35  # m/s by which a person's velocity changes in a second
    dt: 0.1               # s; the horizon is worked out from the limits above
    tube: widening
    score: approach       # count only the errors that bring someone nearer to the robot
    keep_lost: 1.0        # s for which someone who is hidden is still avoided
    agent_speed: 2.0      # m/s, the fastest that people move here

    # Calibration in service.
    rule: confirm       # certify a radius only on rollouts that were made under it
    window: 5.0         # s; a rollout is this much driving with someone near
    spacing: 10.0       # s between counted rollouts; as long as a crowd takes to change
    rollouts: 30        # from which a smaller radius is proposed
    kappa: 0.1          # under confirm, this only damps the proposals
    r_max: 1.8          # m, the first radius, and the one after an alarm
    r_min: 0.1
    approve: false      # true makes each trial wait for the approve_radius service
    # out: ~/rcp_state  # keeps the radius and its evidence from one launch to the next
