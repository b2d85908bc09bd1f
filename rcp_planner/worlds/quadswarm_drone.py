"""One drone of the user's own install of QuadSwarm, whose package is `gym_art`."""

import sys
from contextlib import redirect_stdout
from io import StringIO
from types import ModuleType
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.worlds.extras import require

TICK, SUBSTEPS = 0.01, 2  # as in QuadSwarm: control at 100 Hz, physics at 200 Hz
# QuadSwarm's floor cannot be turned off, and the filter knows of none, so drones fly far above it.
ORIGIN = np.array([0.0, 0.0, 2000.0])
INSTALL = (
    "clone https://github.com/eliotshekhtman/quad-swarm-rl, put its folder on PYTHONPATH, "
    "and pip install numba gymnasium"
)


def simulator(module: str) -> Any:
    """A module of QuadSwarm's simulator; BadInput if that, or what it imports, is missing."""
    return require(f"gym_art.quadrotor_multi.{module}", "quadswarm", INSTALL)


class MotorNoise:
    """QuadSwarm's Ornstein-Uhlenbeck thrust noise, drawn from a rollout's own generator."""

    def __init__(self, theta: float, sigma: float, rng: np.random.Generator) -> None:
        self._theta, self._sigma, self._rng, self._state = theta, sigma, rng, np.zeros(4)

    def noise(self) -> Array:
        """The (4,) errors of the next tick, as shares of each motor's command."""
        self._state = (1 - self._theta) * self._state + self._sigma * self._rng.standard_normal(4)
        return self._state


class Drone:
    """QuadSwarm's Crazyflie, which starts in a hover. Attitude and motors carry over."""

    def __init__(self, rng: np.random.Generator) -> None:
        """Each tick draws four numbers from `rng`, whatever the drone does."""
        self._body = body = simulator("quadrotor_dynamics").QuadrotorDynamics(
            simulator("quad_models").crazyflie_params(),
            room_box=[[-np.inf] * 3, [np.inf] * 3],
            dynamics_steps_num=SUBSTEPS,
            use_numba=True,
            dt=TICK / SUBSTEPS,
        )
        body.set_state(ORIGIN, np.zeros(3), np.eye(3), np.zeros(3))
        body.thrust_cmds_damp = np.full(4, 1 / body.thrust_to_weight)
        body.thrust_rot_damp = np.sqrt(body.thrust_cmds_damp)
        body.thrust_noise = MotorNoise(body.thrust_noise.theta, body.thrust_noise.sigma, rng)
        self._controller = _mellinger(body)
        # Undamped, its position loop asks for kp_p · (goal − position), within 4 m of the goal.
        self._controller.kp_p, self._controller.kd_p = 10.0, 0.0

    def place(self, state: Array) -> None:
        """Take this (6,) position and velocity, in the world frame."""
        self._body.pos, self._body.vel = state[:3] + ORIGIN, state[3:].copy()

    @property
    def state(self) -> Array:
        """(18,): position, velocity, the rotation from body to world by rows, and body rates."""
        state: Array = self._body.state_vector()
        state[:3] -= ORIGIN
        return state

    def accelerate(self, acceleration: Array) -> None:
        """One tick of QuadSwarm's controller towards a (3,) acceleration in the world frame."""
        goal = self._body.pos + acceleration / self._controller.kp_p
        self._controller.step(self._body, goal, self._body.dt)

    def thrust(self, action: Array) -> None:
        """One tick under (4,) motor commands, from −1 for none to 1 for full thrust."""
        self._body.step((np.clip(action, -1.0, 1.0) + 1) / 2, self._body.dt)


def _mellinger(body: Any) -> Any:
    """QuadSwarm's controller, made without TensorFlow and in silence.

    It imports TensorFlow even when told not to use it. For its own Crazyflie it also prints a
    warning about a condition number of 67, which would spoil the output of `--json`.
    """
    make = simulator("quadrotor_control").NonlinearPositionController
    unused = ModuleType("tensorflow")
    present = sys.modules.setdefault("tensorflow", unused)
    try:
        with redirect_stdout(StringIO()):
            return make(body, tf_control=False)
    finally:
        if present is unused:
            del sys.modules["tensorflow"]
