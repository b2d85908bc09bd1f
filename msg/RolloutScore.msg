# The calibrator's verdict on one rollout. header.stamp is the rollout's end.
std_msgs/Header header
builtin_interfaces/Time start
uint32 episode
float64 radius   # m, in force during the rollout
float64 score    # m, its largest prediction error; NaN if none could be measured
string flaw      # empty if the rollout is whole
