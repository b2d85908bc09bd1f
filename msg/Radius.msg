# How far round each prediction to keep clear, on top of d_min. Reliable, transient local, depth 1.
std_msgs/Header header
float64 radius       # m
bool certified
bool withdrawn       # the monitor has widened it: apply at once, even inside a rollout
uint32 episode       # in which this radius is deployed
string predictor     # the predictions that it is for; empty for a radius set by hand
string reason        # what it rests on, or why it is not certified
string certificate   # certificate.json, or empty
string settings      # the calibrator's settings as versioned JSON, or empty
