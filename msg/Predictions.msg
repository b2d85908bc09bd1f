# Where each agent is expected. Step k is at header.stamp + k * dt, in header.frame_id.
std_msgs/Header header
string predictor      # its name, with any parameters that change the predictions
string mode           # "anchored" or "receding"
float64 dt            # s
uint32 horizon        # steps after step 0
uint8 dim             # 2 or 3
string[] ids          # unique, and stable from one message to the next
float64[] positions   # m, row-major (agents, horizon + 1, dim)

# Receding mode only: what was measured at header.stamp, row-major (agents, dim), with NaN for an
# agent who is lost. Earlier predictions are scored against it.
float64[] observed

# If not empty, why there is no prediction. The other fields then mean nothing.
string fault
