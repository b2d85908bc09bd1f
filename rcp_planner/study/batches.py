"""An episode's rollouts, spread over a pool. They have the same bits however they are spread."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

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
    rngs = [rollout_rng(job.seed, job.episode, index, job.stream) for index in job.indices]
    with _ALONE:
        scenario = load_scenario(job.scenario, job.values)
        return run_rollouts(scenario, job.radius, rngs, with_ego=job.stream != WITHOUT_EGO)


def spread(job: Job, pool: Pool) -> Batch:
    """Make the rollouts in `pool`."""
    count = len(job.indices)
    size = min(MOST, -(-count // pool.size))
    parts = [replace(job, indices=job.indices[at : at + size]) for at in range(0, count, size)]
    return Batch.join(list(pool.map(run_job, parts)))
