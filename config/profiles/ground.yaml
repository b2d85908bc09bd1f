# What `profile: ground` stands for. Any of these that your own file sets goes first.
/**:
  ros__parameters:
    model: unicycle
    avoidance: brake
    dodge: false             # true lets steer move, with nothing claimed, for people who do not see it
    idle_timeout: 0.5        # s of zeros once the controller is silent, and then nothing

    predictor: kalman
    position_noise: 0.05     # m, the tracker's standard deviation
    acceleration_noise: 0.5  # m/s by which a person's velocity changes in a second
    dt: 0.1                  # s; the horizon is worked out from the base's limits
    tube: widening
    keep_lost: 1.0           # s for which someone who is hidden is still avoided
    agent_speed: 2.0         # m/s, the fastest that people move

    rule: budget
    r_min: 0.2               # m
    r_max: 1.8               # m; if that is not enough, the robot slows down
