"""The ego models. Positions are in metres, in the world frame; a command is held for a step.

| model             | state                   | command                        |
|-------------------|-------------------------|--------------------------------|
| single_integrator | position                | velocity, world frame          |
| double_integrator | position, then velocity | acceleration, world frame      |
| unicycle          | x, y, yaw               | forward speed v, turn rate ω   |
"""

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array
from rcp_planner.errors import unknown_name

SINGLE_INTEGRATOR = "single_integrator"
DOUBLE_INTEGRATOR = "double_integrator"
UNICYCLE = "unicycle"
MODELS = (SINGLE_INTEGRATOR, DOUBLE_INTEGRATOR, UNICYCLE)


def state_size(model: str, dim: int) -> int:
    """The length of a state. The first `dim` entries are the position, and a command has `dim`."""
    return {SINGLE_INTEGRATOR: dim, DOUBLE_INTEGRATOR: 2 * dim, UNICYCLE: 3}[model]


def advance(model: str, states: ArrayLike, commands: ArrayLike, dt: float) -> Array:
    """The exact states after `dt` seconds: (..., state) and (..., inputs) give (..., state).

    single_integrator:  p′ = p + dt u
    double_integrator:  p′ = p + dt v + ½ dt² u,  v′ = v + dt u
    unicycle:           p′ = p + dt v sinc(ω dt / 2) e(θ + ω dt / 2),  θ′ = θ + ω dt, not wrapped
    """
    x, u = np.asarray(states, dtype=np.float64), np.asarray(commands, dtype=np.float64)
    if model == SINGLE_INTEGRATOR:
        return x + dt * u
    if model == DOUBLE_INTEGRATOR:
        position, velocity = x[..., : u.shape[-1]], x[..., u.shape[-1] :]
        return np.concatenate([position + dt * (velocity + dt / 2 * u), velocity + dt * u], axis=-1)
    if model != UNICYCLE:
        raise unknown_name("model", model, MODELS)
    half = u[..., 1] * dt / 2
    chord, heading = dt * u[..., 0] * np.sinc(half / np.pi), x[..., 2] + half
    moved = x[..., 0] + chord * np.cos(heading), x[..., 1] + chord * np.sin(heading)
    return np.stack([*moved, heading + half], axis=-1)
