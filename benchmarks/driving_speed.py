"""Time `PredictiveFilter.step` among 20 people and a 1,080-beam scan.

python benchmarks/driving_speed.py [--steps 1000]
"""

import argparse
import time
from collections import defaultdict

import numpy as np

from rcp_planner import PredictiveFilter

DT, STEPS, BLOCK = 0.04, 30, 50
ROBOT = {"model": "unicycle", "dt": DT, "u_max": 0.8, "a_max": 1.0, "w_max": 1.5, "d_min": 0.55}
RADII = 0.4 * np.linspace(0.25, 1, STEPS + 1)
CART = [0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3]


def draw(rng: np.random.Generator, beams: int) -> tuple:
    """The robot at speed, a metre from one wall of a hall, with people from 1.2 to 6 m away."""
    angles = np.linspace(-np.pi, np.pi, beams, endpoint=False) + 1e-4
    rays = np.c_[np.cos(angles), np.sin(angles)]
    scan = rays * (np.where(rays > 0, [8.0, 4.0], [-8.0, -1.0]) / rays).min(axis=1, keepdims=True)
    places = rng.uniform(1.2, 6.0, 20) * np.exp(1j * rng.uniform(-0.2, np.pi + 0.2, 20))
    velocities = rng.uniform(-1, 1, (20, 1, 2))
    predicted = (
        np.c_[places.real, places.imag][:, None] + velocities * np.arange(STEPS + 1)[:, None] * DT
    )
    command = [0.8, rng.uniform(-0.3, 0.3)]
    return [0, 0, 0], command, predicted, RADII, command, scan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    steps, rng = parser.parse_args().steps, np.random.default_rng(0)
    scenes = [draw(rng, 1080) for _ in range(steps)]
    dense = [draw(rng, 100_000) for _ in range(BLOCK)] * (steps // BLOCK)
    rows = {}
    for way in ("brake", "steer"):
        for label, options, cases in (
            ("", {}, scenes),
            (", a rectangular footprint", {"footprint": CART, "d_min": 0.3}, scenes),
            (", 100,000 points", {}, dense),
        ):
            safety = PredictiveFilter(**ROBOT | options, w_accel_max=3.0, avoidance=way)
            rows[f"`{way}`{label}"] = safety, safety.step, cases

    times = defaultdict(list)
    for first in range(0, steps, BLOCK):  # by turns, so that all see the same load
        for name, (safety, step, cases) in rows.items():
            step(*cases[first])
            for case in cases[first : first + BLOCK]:
                safety.reset()  # so that every step plans anew
                start = time.process_time_ns()
                step(*case)
                times[name].append((time.process_time_ns() - start) / 1000)
    print("| step | median, µs | 99th percentile, µs |\n" + "|---" * 3 + "|")
    for name, spent in times.items():
        median, worst = np.percentile(spent, [50, 99])
        print(f"| {name} | {median:,.0f} | {worst:,.0f} |")


if __name__ == "__main__":
    main()
