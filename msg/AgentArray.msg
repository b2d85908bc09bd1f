# Everyone seen at header.stamp. An empty list means that nobody is there; silence does not.
std_msgs/Header header
Agent[] agents
