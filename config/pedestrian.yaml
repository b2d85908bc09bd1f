# What pedestrian.launch.py starts from. Copy it, take the # off what you want to change, and pass
# the copy as params:=FILE. `rcp-planner up pedestrian --show-args` lists all, with their defaults.
/**:
  ros__parameters:
    use_sim_time: true
    # episodes: 10
    # rollouts: 200
    # quantile: hoeffding
    # ego_start: [1.0, 0.0]
    # agent_start: [5.5, 0.8]
    # kappa: auto
