"""How much of `tracking_error` do the lagging plants of the outside simulators need?

Each plant runs at full speed at a tube that is exactly where it is predicted, so any intrusion is
the plant's own.

python benchmarks/plant_lag.py
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.worlds import crazyflie, orca
from rcp_planner.worlds.policies import GoalSeeker

RADIUS, SECONDS = 0.5, 7.0
MEETINGS = tuple(product((0.0, 0.4), (0.0, 0.25, 0.5)))  # offset in m; speed as a share of cruise
BARE = {"gamma": 1.0, "reaction_time": 0.0}  # a barrier with no time in hand
NO_ALLOWANCE = {"tracking_error": 0.0}
WORLDS = {"orca": orca, "crazyflie": crazyflie}


def plant(name: str) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A new plant, as a function from a state and a command to the next state."""
    if name == "crazyflie":
        return crazyflie.Crazyflie().step
    wheels = np.zeros(2)

    def step(state: np.ndarray, command: np.ndarray) -> np.ndarray:
        state, wheels[:] = orca.drive(state, wheels, command)
        return state

    return step


def least_clearance(name: str, meetings: tuple = MEETINGS, **changes: float) -> float:
    """The least distance to the tube in any of `meetings`, m, with `changes` to the filter."""
    world, least = WORLDS[name], np.inf
    settings, axes = replace(world.FILTER, **changes), np.eye(len(world.GOAL))
    safety = SafetyFilter.from_settings(settings, len(axes), world.DT)
    kind = orca.Driver if name == "orca" else GoalSeeker
    policy = kind(20 * axes[0], world.CRUISE, settings.u_max, settings.d_min)
    for offset, share in meetings:
        times = np.arange(round(SECONDS / world.DT) + 2)[:, None] * world.DT
        path = (4.0 - share * world.CRUISE * times) * axes[0] + offset * axes[1]
        state, command, step = np.zeros(3 if name == "orca" else 6), None, plant(name)
        for now in range(len(path) - 2):
            nominal = policy.command(now, state)
            result = safety.step(state, nominal, path[None, now : now + 3], RADIUS, command)
            least, command = min(least, result.clearance), result.command
            state = step(state, command)
    return least


def main() -> None:
    print("Least clearance, m; negative is inside the tube.\n")
    print("| plant | tracking_error | with it | without | bare barrier, with it | without |")
    print("|---|---|---|---|---|---|")
    for name, world in WORLDS.items():
        cases = ({}, NO_ALLOWANCE, BARE, BARE | NO_ALLOWANCE)
        cells = " | ".join(f"{least_clearance(name, **changes):+.3f}" for changes in cases)
        print(f"| {name} | {world.FILTER.tracking_error:g} | {cells} |")


if __name__ == "__main__":
    main()
