# What corridor.launch.py starts from. The robot's own parameters come from examples/, or from
# params:=FILE. `rcp-planner up corridor --show-args` lists all, with their defaults.
/**:
  ros__parameters:
    avoidance: steer   # picks examples/steering.yaml; any other, examples/differential_drive.yaml
