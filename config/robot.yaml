# What robot.launch.py, and a node that is run alone, start from: a holonomic base.
# See examples/ for files to copy. `rcp-planner up robot --show-args` lists all parameters.
/**:
  ros__parameters:
    r_max: 1.0   # m. In force, uncertified, until the first calibration.
    kappa: 0.6   # Assumed. docs/calibrating.md says how to choose it.
