"""The monitor's false alarms, and its delay after the agents' behaviour changes.

./run python benchmarks/monitor.py
"""

from collections.abc import Iterable

import numpy as np

from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.settings import ALPHA
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds import pedestrian
from rcp_planner.worlds.protocols import rollout_rng

STREAMS, LENGTH, BEFORE, RADIUS = 2000, 2000, 200, 0.8


def first_alarm(misses: Iterable[bool]) -> float:
    monitor = Monitor(ALPHA, ServiceSettings.false_alarm)
    for count, missed in enumerate(misses, start=1):
        monitor = monitor.renewed().observe(missed)
        if monitor.alarmed:
            return count
    return np.inf


def pedestrian_misses(repulsion: float, episode: int) -> np.ndarray:
    """Which of many rollouts leave the tube, at this strength of shying away."""
    pedestrian.REPULSION = repulsion
    rngs = [rollout_rng(0, episode, index) for index in range(10_000)]
    return run_rollouts(pedestrian.scenario({}), RADIUS, rngs).scores > RADIUS


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"| true miss rate | streams of {LENGTH} rollouts with an alarm |\n|---|---|")
    for rate in (ALPHA, ALPHA / 2):
        alarms = sum(
            first_alarm((rng.random(LENGTH) < rate).tolist()) < np.inf for _ in range(STREAMS)
        )
        print(f"| {rate} | {alarms} of {STREAMS} |")
    usual = pedestrian_misses(1.0, 0)
    print(f"\nAt r = {RADIUS} m the miss rate is {usual.mean():.3f} for {BEFORE} rollouts. Then:\n")
    print("| shies away more by | miss rate | median delay | 90th percentile |\n|---|---|---|---|")
    for episode, more in enumerate((0.15, 0.25, 0.5, 1.0), start=1):
        changed = pedestrian_misses(1 + more, episode)
        streams = ([*rng.choice(usual, BEFORE), *rng.choice(changed, LENGTH)] for _ in range(300))
        delays = [first_alarm(stream) - BEFORE for stream in streams]
        median, late = np.quantile(delays, [0.5, 0.9], method="higher")
        print(f"| {more:.0%} | {changed.mean():.2f} | {median:.0f} | {late:.0f} |")


if __name__ == "__main__":
    main()
