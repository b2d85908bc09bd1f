"""How fast a plan changes with the radius, from the planner's KKT system."""

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.control.planner import MARGIN, OpenLoopPlanner, Plan
from rcp_planner.errors import BadInput

ACTIVE = 10 * MARGIN  # m or m/s; a constraint with less room than this is active
STATIONARY = 1e-2  # the share of the cost's gradient that the multipliers may leave unexplained


def plan_sensitivity(
    planner: OpenLoopPlanner, plan: Plan, predicted: ArrayLike, radius: float
) -> float:
    """The local L_U = maxₜ |duₜ/dr|₂, in 1/s, at the `plan` made for `predicted` and `radius`.

    With H the Hessian of the Lagrangian, G the gradients of the active constraints
    d_min + r − |xₜ − ŷᵢₜ| ≤ 0 and ±u ≤ u_max, and b their slopes in r (1 and 0),

        ⎡H  Gᵀ⎤ ⎡du/dr⎤   ⎡ 0⎤
        ⎣G  0 ⎦ ⎣dλ/dr⎦ = ⎣−b⎦.

    It holds while the active set stays the same, so it is no bound over a range of radii.
    """
    from scipy.optimize import nnls

    if not plan.feasible:
        raise BadInput(f"an infeasible plan has no sensitivity ({plan.reason}); lower the radius")
    steps, dim = plan.commands.shape
    commands = plan.commands.ravel()
    offsets = plan.states[1:] - np.asarray(predicted, dtype=np.float64)[:, 1:]
    distances = np.linalg.norm(offsets, axis=-1)
    room = distances - planner.d_min - radius
    if room.min(initial=0.0) < -ACTIVE:
        raise BadInput("the plan was not made for these predictions and this radius; plan again")
    agents, times = np.nonzero(room < ACTIVE)

    moves = planner.dt * np.kron(np.tri(steps), np.eye(dim)).reshape(steps, dim, -1)  # ∂xₜ₊₁/∂u
    normals = offsets[agents, times] / distances[agents, times, None]
    limits = np.diag(np.sign(commands))[np.abs(commands) > planner.u_max - ACTIVE]
    gradients = np.concatenate([-np.einsum("kd,kdn->kn", normals, moves[times]), limits])
    slope = 2 * (planner.effort * commands + (plan.states[-1] - planner.goal) @ moves[-1])
    multipliers, residual = np.zeros(0), np.linalg.norm(slope)
    if len(gradients):
        multipliers, residual = nnls(gradients.T, -slope)
    if residual > STATIONARY * np.linalg.norm(slope) + 1e-9:
        raise BadInput("the plan is no optimum for these predictions and this radius; plan again")

    hessian = 2 * (planner.effort * np.eye(steps * dim) + moves[-1].T @ moves[-1])
    for k, (agent, time) in enumerate(zip(agents, times, strict=True)):
        curvature = (np.eye(dim) - np.outer(normals[k], normals[k])) / distances[agent, time]
        hessian -= multipliers[k] * moves[time].T @ curvature @ moves[time]
    binding = multipliers > 0
    active, in_radius = gradients[binding], (np.arange(len(gradients)) < len(times))[binding]
    system = np.block([[hessian, active.T], [active, np.zeros((len(active), len(active)))]])
    right = np.concatenate([np.zeros(steps * dim), -1.0 * in_radius])
    change = np.linalg.lstsq(system, right, rcond=None)[0][: steps * dim]
    return float(np.linalg.norm(change.reshape(steps, dim), axis=1).max())
