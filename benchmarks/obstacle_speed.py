"""CPU time from an obstacle message to a grid, among 20 people in a corridor.

./run python benchmarks/obstacle_speed.py
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

import numpy as np
from support.obstacles import CORRIDOR, Rig, cast, cloud, costmap, scan, scan_angles

RNG = np.random.default_rng(0)
PEOPLE = list(RNG.choice([-1, 1], 20) * RNG.uniform(1, 8, 20) + 1j * RNG.uniform(-0.5, 0.9, 20))


def scanned(beams: int):
    return scan(0, cast(0, np.exp(1j * scan_angles(beams)), CORRIDOR, PEOPLE))


def filmed(count: int):
    directions = np.exp(2j * np.pi * RNG.random(count))
    ends = directions * np.minimum(cast(0, directions, CORRIDOR, PEOPLE), 20)
    return cloud(0, np.stack([ends.real, ends.imag, RNG.uniform(0, 2.5, count)], axis=1))


def mapped(side: int):
    return costmap(0, 100 * (RNG.random((side, side)) < 0.02), 0.05, -0.025 * side * (1 + 1j))


CASES = {
    "scan, 1,080 beams": ("scan_topics", scanned(1080)),
    "scan, 100,000 beams": ("scan_topics", scanned(100_000)),
    "cloud, 20,000 points": ("cloud_topics", filmed(20_000)),
    "cloud, 2,000,000 points": ("cloud_topics", filmed(2_000_000)),
    "costmap, 120 × 120": ("costmap_topic", mapped(120)),
    "costmap, 4,000 × 4,000": ("costmap_topic", mapped(4000)),
}


def main() -> None:
    print("| message | median, ms |\n|---|---|")
    for name, (parameter, message) in CASES.items():
        rig, times = Rig(**{parameter: "topic"}), []
        rig.people = PEOPLE
        for _ in range(200):
            rig.position += 0.002
            rig.sense()
            start = time.thread_time()
            grid = rig.show(message, "topic")  # a stamp of zero stands for now
            times.append(time.thread_time() - start)
            assert grid is not None, rig.fault
        print(f"| {name} | {np.median(times) * 1e3:.2f} |")


if __name__ == "__main__":
    main()
