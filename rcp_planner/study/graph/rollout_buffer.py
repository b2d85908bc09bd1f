"""What the calibrator heard of a simulated rollout, in the form that results and reports take."""

from bisect import bisect_left
from operator import itemgetter

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.control.reasons import BEST_EFFORT, STOPPED
from rcp_planner.errors import RunFailed
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.study.rollouts import Batch
from rcp_planner.worlds.scenario import Scenario

Series = list[tuple[int, Array]]


def ego_state(motion: Motion, scenario: Scenario) -> Array:
    """Odometry as the (state,) that a scenario's policy takes."""
    position, velocity = motion.position[: scenario.dim], motion.velocity[: scenario.dim]
    moving = scenario.filter.model == DOUBLE_INTEGRATOR
    return np.concatenate([position, velocity]) if moving else position


class RolloutBuffer:
    """Keeps states and commands until their rollout is cut out."""

    def __init__(self, scenario: Scenario, lockstep: bool) -> None:
        self._scenario, self._lockstep, self._step = scenario, lockstep, nanoseconds(scenario.dt)
        self._ego: Series = []
        self._agents: Series = []
        self._commands: Series = []  # each followed by 1 if the barrier was not held, else 0
        self._forecasts: Series = []

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        self._ego.append((stamp, ego_state(motion, self._scenario)))

    def hear_frame(self, frame: Frame) -> None:
        """Take the agents, who are always in one order."""
        self._agents.append((frame.stamp, frame.positions[:, : self._scenario.dim]))

    def hear_command(self, command: Array, status: str, stamp: int) -> None:
        """Take the filter's output."""
        self._commands.append((stamp, np.array([*command, status in (BEST_EFFORT, STOPPED)])))

    def hear_forecast(self, forecast: Forecast) -> None:
        """Take a rollout's prediction."""
        self._forecasts.append((forecast.stamp, forecast.positions))

    def holds(self, rollout: Rollout) -> bool:
        """Whether all of the rollout's messages have come."""
        lasts = ((self._ego, rollout.end), (self._commands, rollout.end - self._step))
        return all(series and series[-1][0] >= stamp for series, stamp in lasts)

    def cut(self, rollout: Rollout) -> Batch:
        """A whole rollout as a batch of one, with the latest value of each kind in each step."""
        grid = [rollout.start + step * self._step for step in range(self._scenario.steps + 1)]
        ego, agents = self._sample(self._ego, grid), self._sample(self._agents, grid)
        filtered = self._sample(self._commands, grid[:-1])
        predictions, commands = self._sample(self._forecasts, grid[:1]), filtered[None, :, :-1]
        paths = agents.swapaxes(0, 1)[None]
        for series in (self._ego, self._agents, self._commands, self._forecasts):
            del series[: max(0, bisect_left(series, rollout.end, key=itemgetter(0)) - 1)]
        return Batch(
            ego=ego[None],
            commands=commands,
            agents=paths,
            predictions=predictions,
            scores=np.array([rollout.score], dtype=float),
            costs=self._scenario.cost(ego[None], commands),
            best_effort=filtered[None, :, -1].sum(axis=1),
        )

    def _sample(self, series: Series, grid: list[int]) -> Array:
        rows = [bisect_left(series, stamp + self._step, key=itemgetter(0)) - 1 for stamp in grid]
        if self._lockstep and [series[row][0] for row in rows] != grid:
            raise RunFailed("a message of a lock-step rollout was lost; run again")
        return np.array([series[max(row, 0)][1] for row in rows])
