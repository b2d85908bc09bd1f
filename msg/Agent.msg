# One person or drone, in the frame of the enclosing AgentArray.
string id                        # may be empty, shared or changing
geometry_msgs/Point position     # m
geometry_msgs/Vector3 velocity   # m/s, read only if has_velocity
bool has_velocity
