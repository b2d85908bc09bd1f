# What replay.launch.py starts from. A bag of ours carries its own settings; any set here win.
# `rcp-planner up replay --show-args` lists all, with their defaults.
/**:
  ros__parameters:
    # per: window
    # window: 5.0
    # hold: 0.0
