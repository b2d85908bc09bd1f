"""The quadrotor study's predictor: the agents will do as they did in one run without the ego."""

import hashlib

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import ANCHORED, Frame, PredictorSpec
from rcp_planner.worlds.protocols import PREDICTION, World, rollout_rng


class Rehearsal:
    """An anchored predictor of fixed paths."""

    def __init__(self, paths: Array, dt: float) -> None:
        """`paths`: (agents, horizon + 1, dim), metres."""
        self._paths = paths
        millimetres = np.round(paths * 1000).astype("<i8")
        name = f"rehearsal({hashlib.sha256(millimetres.tobytes()).hexdigest()[:8]})"
        self.spec = PredictorSpec(name, ANCHORED, dt, paths.shape[1] - 1, paths.shape[2])

    def predict(self, frame: Frame) -> Array:
        """Each agent gets the path that starts nearest to it, whatever its id."""
        starts = self._paths[:, 0]
        if frame.positions.shape != starts.shape:
            raise BadInput(f"{len(frame.ids)} agents are in view, and {len(starts)} were rehearsed")
        rows = np.arange(len(starts))
        if not np.array_equal(frame.positions, starts):
            rows = prediction_errors(frame.positions[:, None], starts).argmin(axis=1)
        return self._paths[rows]


def rehearse(world: World, inputs: int, dt: float, steps: int) -> Rehearsal:
    """Run `world` once without the ego. The noise is its own, and the same for every seed."""
    seen = [world.reset([rollout_rng(0, 0, 0, PREDICTION)], with_ego=False).agents[0].copy()]
    seen += [world.step(np.zeros((1, inputs))).agents[0].copy() for _ in range(steps)]
    return Rehearsal(np.stack(seen, axis=1), dt)
