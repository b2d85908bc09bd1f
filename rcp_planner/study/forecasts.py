"""Predict and score a batch of simulated rollouts, in either mode."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.conformal.score import prediction_errors, rollout_scores
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import ANCHORED, Frame, Predictor
from rcp_planner.worlds.protocols import Snapshot, agent_ids
from rcp_planner.worlds.scenario import Scenario


class Forecasts:
    """A batch's predictions, and their errors."""

    def __init__(self, scenario: Scenario, start: Snapshot) -> None:
        self._scenario, self._step = scenario, 0
        self._spec = spec = scenario.make_predictor().spec
        self.anchored = spec.mode == ANCHORED
        least = scenario.steps if self.anchored else 1
        if (spec.dt, spec.dim) != (scenario.dt, scenario.dim) or spec.horizon < least:
            raise BadInput(
                f"the predictor is {spec.signature}; {scenario.name} needs dt={scenario.dt:g}, "
                f"dim={scenario.dim} and a horizon of {least} or more"
            )
        self._worst = np.zeros(start.agents.shape[:2])
        self._recent: deque[Array] = deque(maxlen=spec.horizon + 1)  # newest first
        self._nearest = np.full(len(start.ego), np.inf)
        self._issued = np.zeros(len(start.ego), dtype=np.intp)
        self._kept = np.zeros((*self._worst.shape, spec.horizon + 1, spec.dim))
        if self.anchored:
            parts = (part for part in (start.agents, start.velocities) if part is not None)
            rows, same = alike(*parts)
            made = [self._predict(scenario.make_predictor(), start, row) for row in rows]
            self._recent.append(np.array(made)[same])
        else:
            self._predictors = [scenario.make_predictor() for _ in start.ego]
            self._recede(start)

    @property
    def ahead(self) -> Array:
        """(n, agents, steps + 1, dim), where step 0 is now."""
        return self._recent[0][:, :, self._step :] if self.anchored else self._recent[0]

    @property
    def kept(self) -> tuple[Array, NDArray[np.intp] | None]:
        """`Batch.predictions` and `Batch.issued`."""
        return (self._recent[0], None) if self.anchored else (self._kept, self._issued)

    def hear(self, now: Snapshot) -> None:
        """Take the next step's state."""
        self._step += 1
        if not self.anchored:
            self._recede(now)

    def agent_scores(self, paths: Array) -> Array:
        """(n, agents): each one's largest error in any prediction, up to the rollout's end."""
        if not self.anchored:
            return self._worst
        return rollout_scores(self._recent[0][:, :, None, : paths.shape[2]], paths[:, :, None])

    def _recede(self, now: Snapshot) -> None:
        made = [self._predict(each, now, row) for row, each in enumerate(self._predictors)]
        self._recent.appendleft(np.array(made))
        due = np.stack([paths[:, :, age] for age, paths in enumerate(self._recent)], axis=2)
        errors = rollout_scores(due[:, :, None], now.agents[:, :, None, None])
        self._worst = np.maximum(self._worst, errors)
        distances = prediction_errors(now.ego[:, None, : self._spec.dim], now.agents).min(axis=1)
        nearer = distances < self._nearest
        self._nearest[nearer], self._issued[nearer] = distances[nearer], self._step
        self._kept[nearer] = self._recent[0][nearer]

    def _predict(self, predictor: Predictor, now: Snapshot, row: int) -> Array:
        count = now.agents.shape[1]
        velocities = None if now.velocities is None else now.velocities[row].copy()
        stamp = self._step * nanoseconds(self._scenario.dt)
        frame = Frame(stamp, agent_ids(count), now.agents[row].copy(), velocities)
        paths = np.array(predictor.predict(frame), dtype=float)
        shape = (count, self._spec.horizon + 1, self._spec.dim)
        if paths.shape != shape or not np.isfinite(paths).all():
            raise BadInput(f"the predictor must give finite positions of shape {shape}")
        return paths


def alike(*parts: NDArray[Any]) -> tuple[Sequence[int], NDArray[np.intp]]:
    """Rows to work on, and for each row its place among them: one row if all are equal."""
    count = len(parts[0])
    if all((part == part[0]).all() for part in parts):
        return [0], np.zeros(count, dtype=np.intp)
    return range(count), np.arange(count)
