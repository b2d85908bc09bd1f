# What quadrotor.launch.py starts from. Copy it, take the # off what you want to change, and pass
# the copy as params:=FILE. `rcp-planner up quadrotor --show-args` lists all, with their defaults.
/**:
  ros__parameters:
    use_sim_time: true
    # episodes: 10
    # rollouts: 200
    # barrier: one_step
    # kappa: auto
