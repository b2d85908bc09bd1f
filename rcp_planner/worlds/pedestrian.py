"""The paper's first study: a car passes a pedestrian, who shies away from it."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.sensitivity import Lipschitz
from rcp_planner.control.models import advance
from rcp_planner.control.settings import FilterSettings
from rcp_planner.prediction.linear import NominalVelocity, extrapolate
from rcp_planner.worlds.batched import BatchedWorld, directions, lengths
from rcp_planner.worlds.policies import PlannedPolicy, Problem
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.scenario import Scenario, filter_over
from rcp_planner.worlds.settings import SceneSettings

SETTINGS = (SceneSettings,)

DT, STEPS = 0.1, 50
WALK = (-0.5, 0.0)  # v₀, m/s
SIGMA = 0.05  # m/√s
REPULSION, RANGE = 1.0, 1.0  # v_max in m/s, L in m
EFFORT = 1e-3
# γ = 1 makes the filter's constraint the planner's own, so a feasible plan passes unchanged.
FILTER = FilterSettings(model="single_integrator", u_max=5.0, d_min=0.8, gamma=1.0)
# The paper gives neither the starts, the range of radii, κ nor β. These fit its 0.78 m and 0.54 m.
SCENE = SceneSettings(ego_start=(1.8, 0.5), ego_goal=(6.0, 0.5), agent_start=(4.8, 1.0))
R_MIN, R_MAX, KAPPA, BETA = 0.2, 2.0, 0.45, 0.92


class PedestrianWorld(BatchedWorld):
    """y⁺ = y + Δ(v₀ + φ(‖y − x‖) e) + w, where e points from the ego x to the pedestrian y,

    φ(s) = v_max L² / (s² + L²) and w ~ N(0, Δσ²I).
    """

    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """One step; the velocities are those that the pedestrians meant to have in it."""
        away = now.agents - now.ego[:, None]
        distance = lengths(away)
        push = (REPULSION if with_ego else 0.0) * RANGE**2 / (distance * distance + RANGE**2)
        velocities = np.array(WALK) + push * directions(away, distance)
        agents = now.agents + DT * velocities + math.sqrt(DT) * SIGMA * noise
        return Snapshot(advance(FILTER.model, now.ego, commands, DT), agents, velocities)


def lipschitz(distance: float) -> Lipschitz:
    """The world's constants while the ego stays `distance` metres or more from a pedestrian.

    The push φ(s)e has the slopes |φ′(s)| ≤ 3√3 v_max / 8L along e and φ(s)/s across it.
    """
    across = REPULSION * RANGE**2 / (distance**2 + RANGE**2) / distance
    slope = max(3 * math.sqrt(3) * REPULSION / (8 * RANGE), across)
    return Lipschitz(xx=1.0, xu=DT, yy=1 + DT * slope, yx=DT * slope, yu=0.0)


def scenario(values: Mapping[str, object]) -> Scenario:
    """The scene, with the cost J = ‖x_T − goal‖² + 10⁻³ Σ‖uₜ‖²."""
    scene = SceneSettings.pick(values).over(SCENE)
    start, goal, agents = scene.positions(2)
    safety = filter_over(FILTER, values)
    problem = Problem(DT, safety.u_max, safety.d_min + safety.tracking_error, tuple(goal), EFFORT)
    make_predictor = partial(NominalVelocity, WALK, DT, STEPS)
    walking = np.tile(WALK, (len(agents), 1))

    def cost(states: Array, commands: Array) -> Array:
        effort = (commands * commands).reshape(len(commands), -1).sum(axis=1)
        costs: Array = np.sum((states[:, -1] - goal) ** 2, axis=1) + EFFORT * effort
        return costs

    predicted = extrapolate(agents, walking, make_predictor().spec.times)
    fitted = scene == SCENE and safety == FILTER
    return Scenario(
        name="pedestrian",
        make_world=partial(PedestrianWorld, start, agents, walking),
        make_policy=partial(PlannedPolicy, problem),
        make_predictor=make_predictor,
        filter=safety,
        dim=2,
        dt=DT,
        steps=STEPS,
        cost=cost,
        r_min=R_MIN,
        r_max=R_MAX,
        kappa=KAPPA if fitted else None,
        beta=BETA if fitted else None,
        study={"episodes": 20, "rollouts": 1000, "evaluations": 1000},
        lipschitz=lipschitz(safety.d_min) if safety.d_min > 0 else None,
        planner_slope=partial(problem.slope, start=start, predicted=predicted),
        note="The pedestrian shies away from the ego, which the predictor ignores on purpose. "
        "The paper omits its starts and range of radii; the defaults were fitted to its results.",
    )
