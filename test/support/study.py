"""Small studies, a toy scenario with noisy egos, and tasks that worker processes can import."""

import os
import signal
from dataclasses import replace

import numpy as np

from rcp_planner.control.settings import FilterSettings
from rcp_planner.prediction.linear import ConstantVelocity
from rcp_planner.worlds.protocols import Snapshot, rollout_rng
from rcp_planner.worlds.scenario import Scenario

SMALL = {"episodes": 3, "rollouts": 30, "evaluations": 20, "grid_radii": 4, "grid_rollouts": 3}
DT, STEPS, HORIZON = 0.1, 12, 4
PACE = 1.0  # of the toy's policy; a test changes it as a user might edit their code


def rngs(count, episode=0):
    return [rollout_rng(0, episode, index) for index in range(count)]


class Wanderers:
    """Two agents on random walks and an ego in the wind. It reuses its arrays, as a user might."""

    def reset(self, rngs, with_ego=True):
        self.rngs = rngs
        self.ego = np.array([rng.normal(0, 0.05, 2) for rng in rngs])
        self.agents = np.tile([[1.2, 0.3], [1.0, -1.0]], (len(rngs), 1, 1))
        return Snapshot(self.ego, self.agents)

    def step(self, commands):
        noise = np.array([rng.normal(0, 0.01, (3, 2)) for rng in self.rngs])
        self.ego += DT * commands + noise[:, 0]
        self.agents += noise[:, 1:]
        return Snapshot(self.ego, self.agents)


class Onward:
    def __init__(self, scenario=None):
        pass

    def prepare(self, radius, state, predicted):
        return radius < 5

    def command(self, step, state):
        return np.array([PACE, 0.0])


def toy(values=None, **changes):
    scenario = Scenario(
        name="toy",
        make_world=Wanderers,
        make_policy=Onward,
        make_predictor=lambda: ConstantVelocity(DT, HORIZON, 2),
        filter=FilterSettings(d_min=0.2, a_max=2.0),
        dim=2,
        dt=DT,
        steps=STEPS,
        cost=lambda states, commands: -states[:, -1, 0],
        r_min=0.0,
        r_max=0.6,
    )
    return replace(scenario, **changes)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_once_then(fuse, function, item):
    """The first worker to find the file `fuse` is killed in the middle of its task."""
    try:
        fuse.unlink()
    except FileNotFoundError:
        return function(item)
    return die()


def call(function):
    return function()
