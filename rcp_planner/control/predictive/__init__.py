"""The parts of `PredictiveFilter`. Points are complex, x + iy, in the present body frame."""
