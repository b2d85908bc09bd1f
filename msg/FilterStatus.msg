# What the safety filter did with the command that it has just sent.
string PASSED=passed
string MODIFIED=modified
string BEST_EFFORT=best_effort   # inside a tube or cornered: the best escape, with no guarantee
string STOPPED=stopped           # an input is missing, stale or not finite

std_msgs/Header header
string status
string reason       # the cause of a stop or of best effort
float64 clearance   # m to the nearest tube; negative inside one, infinite with nobody near
float64 radius      # m, in force
bool certified
uint32 agents
float64[] nominal   # the model's inputs as asked for
float64[] command   # and as sent
