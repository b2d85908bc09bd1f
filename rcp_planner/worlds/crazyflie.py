"""The quadrotor scene, smaller, with every drone on `rotorpy`'s model of a Crazyflie.

A drone has to tilt before it can accelerate, so it lags the double integrator of the filter.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.settings import FilterSettings
from rcp_planner.worlds.extras import require
from rcp_planner.worlds.policies import GoalSeeker
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.quadrotor import D_COLLISION, DT, QuadrotorWorld, lost_progress
from rcp_planner.worlds.rehearsal import Rehearsal, rehearse
from rcp_planner.worlds.scenario import Scenario, filter_over

STEPS, SUBSTEPS = 90, 3  # the attitude loop runs once a substep, and needs one every 0.02 s
START, GOAL = np.array([-2.0, 0.0, 2.0]), np.array([2.0, 0.0, 2.0])
AGENTS = np.array([[1.5, 0.2, 2.1], [0.3, -1.8, 1.7]])  # each is bound for (−x, −y, z)
CRUISE = 1.5  # m/s
R_MIN, R_MAX = 0.3, 1.5  # m; the gusts alone make scores of about R_MIN
# benchmarks/plant_lag.py measures how much of the tracking error is needed.
FILTER = FilterSettings(
    model="double_integrator", u_max=3.0, v_max=2.0, d_min=D_COLLISION, tracking_error=0.1
)


class Crazyflie:
    """One drone, which starts in a hover and takes accelerations in the world frame."""

    def __init__(self) -> None:
        body = require("rotorpy.vehicles.crazyflie_params", "crazyflie").quad_params
        self._model = require("rotorpy.vehicles.multirotor", "crazyflie").Multirotor(
            body,
            control_abstraction="cmd_acc",
            integrator_kwargs={"method": "RK23", "first_step": DT / SUBSTEPS},
        )
        hover = np.sqrt(body["mass"] * self._model.g / body["num_rotors"] / body["k_eta"])
        self._state = {name: np.zeros(3) for name in ("w", "wind")}
        self._state.update(q=np.eye(4)[3], rotor_speeds=np.full(4, hover))

    def step(self, state: Array, acceleration: Array) -> Array:
        """From a (6,) position and velocity to those after DT. Attitude and rotors carry over."""
        self._state.update(x=state[:3].copy(), v=state[3:].copy())
        thrust = {"cmd_acc": acceleration + np.array([0.0, 0.0, self._model.g])}
        for _ in range(SUBSTEPS):
            self._state = self._model.step(self._state, thrust, DT / SUBSTEPS)
        return np.concatenate([self._state["x"], self._state["v"]])


class CrazyflieWorld(QuadrotorWorld):
    """The agents ask for the accelerations that they have in `QuadrotorWorld`, gusts included."""

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator."""
        start = super().reset(rngs, with_ego)
        self._fleets = [[Crazyflie() for _ in range(1 + len(agents))] for agents in start.agents]
        return start

    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """One step under the ego's (rollouts, 3) accelerations."""
        ideal = super().advance(now, commands, noise, with_ego)
        assert now.velocities is not None and ideal.velocities is not None
        wanted = np.concatenate([commands[:, None], (ideal.velocities - now.velocities) / DT], 1)
        agents = np.concatenate([now.agents, now.velocities], axis=-1)
        states = np.concatenate([now.ego[:, None], agents], axis=1)
        for row, fleet in enumerate(self._fleets):
            for place, drone in enumerate(fleet):
                states[row, place] = drone.step(states[row, place], wanted[row, place])
        return Snapshot(states[:, 0], states[:, 1:, :3], states[:, 1:, 3:])


@cache
def _predictor() -> Rehearsal:
    return rehearse(CrazyflieWorld(START, AGENTS), 3, DT, STEPS)


def scenario(values: Mapping[str, object]) -> Scenario:
    """The scene, predicted by one run of the agents without the ego. κ is estimated."""
    require("rotorpy.vehicles.multirotor", "crazyflie")
    safety = filter_over(FILTER, values)
    clearance = safety.d_min + safety.tracking_error
    return Scenario(
        name="crazyflie",
        make_world=partial(CrazyflieWorld, START, AGENTS),
        make_policy=partial(GoalSeeker, GOAL, CRUISE, safety.u_max, clearance),
        make_predictor=_predictor,
        filter=safety,
        dim=3,
        dt=DT,
        steps=STEPS,
        cost=lost_progress(GOAL),
        r_min=R_MIN,
        r_max=R_MAX,
        rewarded=True,
        study={
            "episodes": 3,
            "rollouts": 29,
            "evaluations": 20,
            "rules": ("explicit",),
            "grid_radii": 5,
            "grid_rollouts": 2,
        },
        note="Every drone flies on rotorpy's Crazyflie dynamics, which lag the filter's model; "
        f"the ego keeps {safety.tracking_error:g} m further off for that. The agents are scripted.",
    )
