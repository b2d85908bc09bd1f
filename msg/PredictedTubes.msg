# Predictions whose tubes widen, or that are scored only near the robot. Under a Radius r, the tube
# round a predicted position has the radius r * shape + allowance. Both are linear between steps.
Predictions predictions
float64[] shape       # above 0, row-major (agents, horizon + 1)
float64[] allowance   # m, laid out alike: for tracks that are young or lost

# A prediction is scored if its agent comes within `reach` of `robot` before its horizon ends.
float64 reach         # m; infinite if every prediction is scored
float64[] robot       # m, (dim,), at the predictions' stamp; empty if unknown, and then all are scored
