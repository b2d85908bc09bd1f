"""Scenes for the filter's tests, and its barriers written out again from their definitions."""

import numpy as np
import pytest

from rcp_planner.control import qp
from rcp_planner.control.models import advance
from rcp_planner.control.planner import OpenLoopPlanner
from rcp_planner.control.safety_filter import SafetyFilter

DT, D_MIN, RADIUS = 0.05, 0.3, 0.5
KEEP = D_MIN + RADIUS
PLANNER, START = OpenLoopPlanner(0.1, 5.0, 0.8, [6.0, 0.5]), [1.8, 0.5]
EGOS = {
    "single": {"model": "single_integrator"},
    "single_3d": {"model": "single_integrator", "dim": 3, "u_max": 2.0},
    "single_a_max": {"model": "single_integrator", "a_max": 2.0},
    "double": {"model": "double_integrator", "u_max": 4.0},
    "double_3d": {"model": "double_integrator", "dim": 3, "u_max": 4.0, "v_max": 2.0},
    "double_one_step": {
        "model": "double_integrator",
        "u_max": 4.0,
        "barrier": "one_step",
        "gamma": 0.05,
    },
    "unicycle": {"model": "unicycle"},
    "unicycle_a_max": {"model": "unicycle", "w_max": 1.5, "a_max": 1.5, "w_accel_max": 4.0},
}


@pytest.fixture(params=["with_osqp", "osqp_alone", "with_daqp"])
def backend(request, monkeypatch):
    """Each QP solver in turn."""
    pytest.importorskip("daqp" if "daqp" in request.param else "osqp")
    monkeypatch.setattr(qp, "solver", lambda: getattr(qp, request.param))


def make(name, **options):
    return SafetyFilter(**{"dt": DT, "d_min": D_MIN, **EGOS[name], **options})


def paths(starts, velocities=0.0, time=0.0):
    """Straight (agents, 3, dim) predictions, from `time` seconds after `starts`."""
    starts = np.array(starts, dtype=float)
    velocities = np.broadcast_to(velocities, starts.shape)
    return starts[:, None] + velocities[:, None] * (time + DT * np.arange(3))[:, None]


def walker(y=1.0):
    """The prediction for the paper's pedestrian, (1, 51, 2)."""
    return (np.array([4.8, y]) + np.arange(51)[:, None] * [-0.05, 0.0])[None]


def at_rest(safety):
    extra = {"single_integrator": 0, "double_integrator": safety.dim, "unicycle": 1}
    return np.zeros(safety.dim + extra[safety.settings.model])


def random_step(rng, safety, agents=6, nearest=KEEP):
    """The arguments of one step, among agents who are near and who turn a little."""
    dim, state = safety.dim, at_rest(safety)
    state += rng.uniform(-1.5, 1.5, len(state))
    ways = rng.normal(size=(agents, dim))
    ways *= rng.uniform(nearest, 3.0, (agents, 1)) / np.linalg.norm(ways, axis=1, keepdims=True)
    predicted = paths(state[:dim] + ways, rng.uniform(-0.7, 0.7, (agents, dim)))
    predicted[:, 2] += rng.normal(scale=0.001, size=(agents, dim))
    nominal = rng.uniform(-1.2, 1.2, dim) * safety.settings.u_max
    return state, nominal, predicted, RADIUS, rng.uniform(-0.9, 0.9, dim)


def limits(safety, state, previous):
    """The lowest and highest command allowed."""
    s = safety.settings
    high = np.full(safety.dim, s.u_max)
    if s.model == "double_integrator":
        velocity, top = state[safety.dim :], s.v_max or np.inf
        return [np.clip((side * top - velocity) / DT, -high, high) for side in (-1, 1)]
    change = np.full(safety.dim, (s.a_max or np.inf) * DT)
    if s.model == "unicycle":
        high[1], change[1] = s.w_max or s.u_max, (s.w_accel_max or np.inf) * DT
    return np.maximum(-high, previous - change), np.minimum(high, previous + change)


def barrier(safety, position, velocity, agents, later, keep=KEEP):
    """h for each of `agents`, who will be at `later` in a step. The ego's arrays may be batches."""
    s = safety.settings
    d, w = position[..., None, :] - agents, velocity[..., None, :] - (later - agents) / DT
    if s.barrier == "one_step" or s.acceleration is None:
        return np.linalg.norm(d, axis=-1) - keep
    m = d - (DT / 2 if s.model == "double_integrator" else DT) * w
    n = m / np.linalg.norm(m, axis=-1, keepdims=True)
    closing = np.minimum(np.sum(n * w, axis=-1), 0)
    braking = closing**2 / (2 * s.braking_share * s.acceleration) - s.reaction_time * closing
    return np.sum(n * d, axis=-1) - keep - braking


def spare(safety, state, commands, predicted, previous):
    """The least h′ − (1 − γ) max(h, 0) over the agents, for (..., inputs) commands.

    For a unicycle this is so only where the whole look-ahead fits.
    """
    s, dim, keep, gamma = safety.settings, safety.dim, KEEP, safety.settings.gamma
    after = advance(s.model, state, commands, DT)
    if s.model == "unicycle":
        gamma = min(gamma, (s.w_max or s.u_max) * DT)
        before = advance(s.model, state, previous, -DT)
        before, now, after = (
            x[..., :2] + s.look_ahead * np.stack([np.cos(x[..., 2]), np.sin(x[..., 2])], axis=-1)
            for x in (before, state, after)
        )
        old, new, keep = (
            (now, (now - before) / DT),
            (after, (after - now) / DT),
            KEEP + s.look_ahead,
        )
    elif s.model == "double_integrator":
        old, new = (state[:dim], state[dim:]), (after[..., :dim], after[..., dim:])
    else:
        old, new = (state, previous), (after, commands)
    h = barrier(safety, *old, predicted[:, 0], predicted[:, 1], keep)
    h_next = barrier(safety, *new, predicted[:, 1], predicted[:, 2], keep)
    return (h_next - (1 - gamma) * np.maximum(h, 0)).min(axis=-1)


def towards(safety, state, goal):
    """A nominal command that heads for `goal` at up to 1 m/s."""
    way = goal - state[: safety.dim]
    velocity = way / max(1.0, np.linalg.norm(way))
    if safety.settings.model == "unicycle":
        turn = np.angle(complex(*way) * np.exp(-1j * state[2]))
        return np.array([np.linalg.norm(velocity) * max(0.0, np.cos(turn)), 2 * turn])
    if safety.settings.model == "double_integrator":
        return 3 * (velocity - state[safety.dim :])
    return velocity


def drive(safety, goal, starts, velocities=0.0, steps=600, radius=RADIUS):
    """Run from rest at the origin until `goal` is near. Gives the states and the results."""
    states, results, command = [at_rest(safety)], [], None
    while len(results) < steps and np.linalg.norm(states[-1][: safety.dim] - goal) > 0.2:
        predicted = paths(starts, velocities, len(results) * DT)
        nominal = towards(safety, states[-1], goal)
        results.append(safety.step(states[-1], nominal, predicted, radius, command))
        command = results[-1].command
        states.append(advance(safety.settings.model, states[-1], command, DT))
    return np.array(states), results
