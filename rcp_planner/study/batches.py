"""An episode's rollouts, spread over a pool. They have the same bits however they are spread."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rcp_planner.parallel import Pool
from rcp_planner.study.rollouts import Batch, run_rollouts
from rcp_planner.worlds.protocols import WITHOUT_EGO, rollout_rng
from rcp_planner.worlds.registry import load_scenario

MOST = 1000  # rollouts in one job
_ALONE = threading.Lock()  # a cluster's workers have threads, and solvers need not be safe in them


@dataclass(frozen=True)
class Job:
    """Rollouts that any process can make, as it builds the scenario from its name."""

    scenario: str
    values: Mapping[str, object]
    seed: int
    episode: int
    stream: int
    radius: float
    indices: range


def run_job(job: Job) -> Batch:
    """Make the rollouts in this process."""
    with _ALONE:
        rngs, states = _generators(job.seed, job.episode, job.stream, job.indices)
        for rng, state in zip(rngs, states, strict=True):
            rng.bit_generator.state = state
        scenario = load_scenario(job.scenario, job.values)
        return run_rollouts(scenario, job.radius, rngs, with_ego=job.stream != WITHOUT_EGO)


@lru_cache(maxsize=8)
def _generators(
    seed: int, episode: int, stream: int, indices: range
) -> tuple[list[np.random.Generator], list[Any]]:
    """Generators and their first states. Rules share them, as rewinding is ten times quicker."""
    rngs = [rollout_rng(seed, episode, index, stream) for index in indices]
    return rngs, [rng.bit_generator.state for rng in rngs]


def spread(job: Job, pool: Pool) -> Batch:
    """Make the rollouts in `pool`."""
    count = len(job.indices)
    size = min(MOST, -(-count // pool.size))
    parts = [replace(job, indices=job.indices[at : at + size]) for at in range(0, count, size)]
    return Batch.join(list(pool.map(run_job, parts)))
