"""A scene in which no κ holds: some people leap aside, but only once the radius is small."""

import numpy as np

from rcp_planner.control.settings import FilterSettings
from rcp_planner.prediction.types import ANCHORED, PredictorSpec
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.scenario import Scenario

CLIFF, LEAP, SHY = 0.45, 0.6, 0.3  # m of radius; m; the share of people who leap


class Leapers:
    """One person, far off, who sees the radius in the ego's speed."""

    def reset(self, rngs, with_ego=True):
        self.shy, self.drift = np.array([rng.random(2) for rng in rngs]).T
        self.ego = np.zeros((len(rngs), 2))
        return Snapshot(self.ego, np.tile([[0.0, 50.0]], (len(rngs), 1, 1)))

    def step(self, commands):
        leaps = (self.shy < SHY) & (commands[:, 0] < CLIFF / 100)
        x = np.where(leaps, LEAP, 0.1 * self.drift)
        return Snapshot(self.ego, np.stack([x, np.full_like(x, 50.0)], axis=1)[:, None])


class ShowsTheRadius:
    def prepare(self, radius, state, predicted):
        self.radius = radius
        return radius < 5 * LEAP

    def command(self, step, state):
        return np.array([self.radius / 100, 0.0])


class StandsStill:
    spec = PredictorSpec("stands_still", ANCHORED, 0.1, 1, 2)

    def predict(self, frame):
        return np.repeat(frame.positions[:, None], 2, axis=1)


def scenario(values):
    return Scenario(
        name="cliff",
        make_world=Leapers,
        make_policy=ShowsTheRadius,
        make_predictor=StandsStill,
        filter=FilterSettings(),
        dim=2,
        dt=0.1,
        steps=1,
        cost=lambda states, commands: commands[:, 0, 0],
        r_min=0.0,
        r_max=1.0,
        kappa=0.3,
    )
