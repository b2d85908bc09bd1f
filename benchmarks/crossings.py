"""A double integrator crosses five agents who aim at its path and do not give way.

python benchmarks/crossings.py [--runs 1000]
"""

import argparse
from dataclasses import dataclass

import numpy as np

from rcp_planner.control.models import advance
from rcp_planner.control.safety_filter import SafetyFilter

DT, ACCELERATION, SPEED, D_MIN, RADIUS = 0.05, 4.0, 3.0, 0.3, 0.5
LENGTH, AGENTS, STEPS, ARRIVED = 12.0, 5, 400, 0.2


@dataclass(frozen=True)
class Crossing:
    clearance: float  # the least, m
    time: float  # to the goal, s; NaN if it was not reached
    best_effort: bool  # in any step


def scene(seed: int, dim: int) -> np.ndarray:
    """(agents, STEPS + 3, dim) straight paths at up to half of the ego's speed.

    Each meets the ego's straight path about when the ego would be there, and starts a metre or
    more from it. In every fourth scene the first agent comes exactly head-on.
    """
    rng, paths = np.random.default_rng([seed, dim]), []
    ahead, times = np.eye(dim)[0], np.arange(STEPS + 3)[:, None] * DT
    while len(paths) < AGENTS:
        along, heading = rng.uniform(2.0, LENGTH - 2.0), rng.normal(size=dim)
        meeting = along * ahead + rng.normal(scale=0.3, size=dim)
        if seed % 4 == 0 and not paths:
            meeting, heading = along * ahead, -ahead
        velocity = heading / np.linalg.norm(heading) * rng.uniform(0.1, 0.5) * SPEED
        path = meeting + velocity * (times - along / SPEED - SPEED / ACCELERATION / 2)
        if np.linalg.norm(path[0]) > D_MIN + RADIUS + 1.0:
            paths.append(path)
    return np.array(paths)


def cross(seed: int, dim: int, **options: object) -> Crossing:
    """Fly one scene. The clearance is measured here, not taken from the filter."""
    safety = SafetyFilter("double_integrator", dim, DT, ACCELERATION, D_MIN, **options)
    paths, goal, state = scene(seed, dim), LENGTH * np.eye(dim)[0], np.zeros(2 * dim)
    least, best_effort = np.inf, False
    for step in range(STEPS):
        distances = np.linalg.norm(paths[:, step] - state[:dim], axis=1)
        least = min(least, distances.min() - D_MIN - RADIUS)
        way = goal - state[:dim]
        left = np.linalg.norm(way)
        if left < ARRIVED:
            return Crossing(least, step * DT, best_effort)
        nominal = 4.0 * (way * min(1.5, SPEED / left) - state[dim:])
        result = safety.step(state, nominal, paths[:, step : step + 3], RADIUS)
        best_effort |= result.status == "best_effort"
        state = advance("double_integrator", state, result.command, DT)
    return Crossing(least, np.nan, best_effort)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    print(
        "| barrier | dim | γ | entered a tube | any best effort | reached the goal | median time |"
    )
    print("|---|---|---|---|---|---|---|")
    cases = [("braking", dim, gamma) for dim in (2, 3) for gamma in (0.05, 0.2, 0.5)]
    for barrier, dim, gamma in cases + [("one_step", 3, gamma) for gamma in (0.05, 0.2, 0.5)]:
        found = [cross(seed, dim, gamma=gamma, barrier=barrier) for seed in range(runs)]
        times = np.array([run.time for run in found])
        print(
            f"| {barrier} | {dim} | {gamma} | {sum(run.clearance < 0 for run in found)} "
            f"| {sum(run.best_effort for run in found)} | {np.isfinite(times).sum()} of {runs} "
            f"| {np.nanmedian(times):.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
