# What `profile: drone` stands for. Any of these that your own file sets goes first.
/**:
  ros__parameters:
    model: double_integrator
    dim: 3
    rate: 50.0             # Hz
    odom_timeout: 0.2      # s
    agents_timeout: 0.2
    command_timeout: 0.2

    agent_speed: 6.0       # m/s, for matching agents from frame to frame
    match_distance: 0.2    # m
    predictor: kalman
    position_noise: 0.005  # m, as of motion capture
    acceleration_noise: 2.0
    dt: 0.05
    horizon: 10

    r_max: 1.0
    window: 5.0
