"""The paper's second study: a quadrotor crosses a room among five that give way.

The paper's agents run trained policies that are not available. These are scripted.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.models import advance
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.batched import BatchedWorld, directions, lengths, limited
from rcp_planner.worlds.policies import GoalSeeker, seek
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.rehearsal import rehearse
from rcp_planner.worlds.scenario import Scenario, filter_over
from rcp_planner.worlds.settings import REACH, SceneSettings


@dataclass(frozen=True)
class FlightSettings(Settings):
    """Where the other drones are bound."""

    agent_goal: tuple[float, ...] | None = setting(
        None, "As agent_start, m; else (−x, −y, z) for a start (x, y, z).", low=-REACH, high=REACH
    )


SETTINGS = (SceneSettings, FlightSettings)

ARM = 0.046  # m. It, and the next line, are the paper's; the rest is ours.
D_COLLISION, R_MIN, R_MAX, KAPPA = 2.5 * ARM, 2 * ARM, 8.0, 0.6
DT, STEPS = 0.05, 200
ACCELERATION, TOP_SPEED = 4.0, 3.0  # m/s², m/s
EGO_SPEED, AGENT_SPEED = 2.0, 1.0  # cruising, m/s
REPULSION, RANGE = 4.0, 1.0  # m/s² at no distance; m at which it has fallen to a quarter
SIGMA = 0.2  # gusts: the change of an agent's velocity in 1 s, m/s
FILTER = FilterSettings(
    model="double_integrator", u_max=ACCELERATION, v_max=TOP_SPEED, d_min=D_COLLISION
)
# Six places on a ring of 3 m, at several heights. Each drone is bound for the far side.
HEIGHTS = (2.6, 1.5, 2.3, 1.7, 2.9)
SCENE = SceneSettings(
    ego_start=(-3.0, 0.0, 2.0),
    ego_goal=(3.0, 0.0, 2.0),
    agent_start=tuple(
        round(part, 2)
        for place, height in enumerate(HEIGHTS, start=1)
        for part in (-3 * math.cos(place * math.pi / 3), 3 * math.sin(place * math.pi / 3), height)
    ),
)


class QuadrotorWorld(BatchedWorld):
    """Double integrators. Each agent flies to its goal through gusts.

    Every other drone, the ego included, pushes it away by A / (1 + (distance / L)²)².
    """

    def __init__(self, start: Array, agents: Array, goals: Array | None = None) -> None:
        """(3,) and (agents, 3) positions, metres; all start at rest."""
        super().__init__(np.concatenate([start, np.zeros(3)]), agents)
        self._goals = agents * [-1, -1, 1] if goals is None else goals

    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """One step under the ego's (rollouts, 3) accelerations."""
        assert now.velocities is not None
        wanted = seek(now.agents, now.velocities, self._goals, AGENT_SPEED)
        others = now.agents.swapaxes(0, 1)
        if with_ego:
            others = np.concatenate([others, now.ego[None, :, :3]])
        away = now.agents - others[:, :, None]  # an agent is at no distance from itself: no push
        distances = lengths(away)
        spread = 1 + np.square(distances / RANGE)
        for push in REPULSION / (spread * spread) * directions(away, distances):
            wanted += push
        accelerations = limited(wanted, ACCELERATION) + SIGMA / math.sqrt(DT) * noise
        states = np.concatenate([now.agents, now.velocities], axis=-1)
        moved = advance(FILTER.model, states, accelerations, DT)
        ego = advance(FILTER.model, now.ego, commands, DT)
        return Snapshot(ego, moved[..., :3], moved[..., 3:])


def lost_progress(goal: Array) -> Callable[[Array, Array], Array]:
    """The cost ‖x_T − goal‖ − ‖x₀ − goal‖: minus the sum of each step's progress, in metres."""

    def cost(states: Array, commands: Array) -> Array:
        distances = lengths(states[:, [0, -1], : len(goal)] - goal)
        return distances[:, 1, 0] - distances[:, 0, 0]

    return cost


def scenario(values: Mapping[str, object]) -> Scenario:
    """The scene, predicted by one run of the agents without the ego."""
    scene = SceneSettings.pick(values).over(SCENE)
    start, goal, agents = scene.positions(3)
    safety = filter_over(FILTER, values)
    given = FlightSettings.pick(values).agent_goal
    if given is not None and len(given) != agents.size:
        raise BadInput(f"agent_goal must list {agents.size} numbers, as agent_start does")
    goals = None if given is None else np.reshape(given, agents.shape)
    make_world = partial(QuadrotorWorld, start, agents, goals)
    predictor = rehearse(make_world(), 3, DT, STEPS)
    clearance = safety.d_min + safety.tracking_error
    return Scenario(
        name="quadrotor",
        make_world=make_world,
        make_policy=partial(GoalSeeker, goal, EGO_SPEED, safety.u_max, clearance),
        make_predictor=lambda: predictor,
        filter=safety,
        dim=3,
        dt=DT,
        steps=STEPS,
        cost=lost_progress(goal),
        r_min=R_MIN,
        r_max=R_MAX,
        kappa=KAPPA if (scene, safety, given) == (SCENE, FILTER, None) else None,
        rewarded=True,
        study={
            "episodes": 10,
            "rollouts": 200,
            "evaluations": 100,
            "rules": ("explicit", "naive", "one_time", "split"),
        },
        note="The paper's trained policies are not available. These drones are scripted: each "
        "flies to a goal through gusts, and gives way to the ego and to the others. The "
        "paper's κ = 0.6 is only an assumption for them, and fails at small radii.",
    )
