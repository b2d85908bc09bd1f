"""The quadrotor scene on the drones of QuadSwarm, the simulator of the paper's second study.

The paper's trained policies are not available. QuadSwarm's own controller flies the agents, unless
`agent_policy` names a function that commands their motors.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from rcp_planner import plugins
from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds import quadrotor
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.quadrotor import DT, KAPPA, SCENE, FlightSettings, QuadrotorWorld
from rcp_planner.worlds.quadswarm_drone import TICK, Drone, simulator
from rcp_planner.worlds.rehearsal import Rehearsal, rehearse
from rcp_planner.worlds.scenario import Scenario, filter_over
from rcp_planner.worlds.settings import SceneSettings


@dataclass(frozen=True)
class SwarmSettings(Settings):
    """Who flies the other drones."""

    agent_policy: str | None = setting(
        None, "module:name of a function from the agents' observations to their motor commands."
    )


SETTINGS = (SceneSettings, FlightSettings, SwarmSettings)

STEPS, TICKS = 160, round(DT / TICK)
LAG = {"tracking_error": 0.1}  # m; a drone has to tilt first, and so lags the filter's model
FILTER = filter_over(quadrotor.FILTER, LAG)

AgentPolicy = Callable[[Array, Array], Array]


class QuadSwarmWorld(QuadrotorWorld):
    """Drones in open air. The noise is that of their motors, the ego's included.

    Without a `policy`, the agents ask for the accelerations of `QuadrotorWorld`, less its gusts.
    """

    def __init__(
        self, start: Array, agents: Array, goals: Array | None, policy: AgentPolicy | None = None
    ) -> None:
        """(3,) and (agents, 3) positions, metres."""
        super().__init__(start, agents, goals)
        self._policy = policy

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator."""
        self._fleets = [[Drone(rng) for _ in range(1 + len(self._goals))] for rng in rngs]
        return super().reset(rngs, with_ego)

    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """One step under the ego's (rollouts, 3) accelerations."""
        ideal = super().advance(now, commands, np.zeros_like(noise), with_ego)
        assert now.velocities is not None and ideal.velocities is not None
        wanted = np.concatenate([commands[:, None], (ideal.velocities - now.velocities) / DT], 1)
        agents = np.concatenate([now.agents, now.velocities], axis=-1)
        states = np.concatenate([now.ego[:, None], agents], axis=1)
        for row, fleet in enumerate(self._fleets):
            for drone, state in zip(fleet, states[row], strict=True):
                drone.place(state)
            for _ in range(TICKS):
                self._tick(fleet, wanted[row], with_ego)
            states[row] = [drone.state[:6] for drone in fleet]
        return Snapshot(states[:, 0], states[:, 1:, :3], states[:, 1:, 3:])

    def _tick(self, fleet: list[Drone], wanted: Array, with_ego: bool) -> None:
        if self._policy is None:
            for drone, acceleration in zip(fleet, wanted, strict=True):
                drone.accelerate(acceleration)
            return
        states = np.array([drone.state for drone in (fleet if with_ego else fleet[1:])])
        actions = _checked(self._policy(*observe(states, self._goals)), len(self._goals))
        fleet[0].accelerate(wanted[0])
        for drone, action in zip(fleet[1:], actions, strict=True):
            drone.thrust(action)


def observe(states: Array, goals: Array) -> tuple[Array, Array]:
    """What the agents see, who are the last of the (drones, 18) `states`.

    First their own (agents, 18) states, with the position less the goal. Then the other drones'
    positions and velocities less their own, (agents, drones − 1, 6). Both are in the world frame.
    """
    places = range(len(states) - len(goals), len(states))
    own = states[places]
    own[:, :3] -= goals
    return own, np.array([np.delete(states[:, :6], at, axis=0) - states[at, :6] for at in places])


def _checked(given: object, agents: int) -> Array:
    try:
        actions = np.asarray(given, dtype=float)
        if actions.shape == (agents, 4) and np.isfinite(actions).all():
            return actions
    except (TypeError, ValueError):
        pass
    raise BadInput(f"agent_policy must return ({agents}, 4) finite numbers, a row for each agent")


def _load(reference: str) -> AgentPolicy:
    policy: AgentPolicy = plugins.load(reference)
    try:
        inspect.signature(policy).bind(None, None)
    except (TypeError, ValueError):
        raise BadInput(f"{reference} must take two arguments; see docs/studies.md") from None
    return policy


def _world(
    scene: SceneSettings, goals: tuple[float, ...] | None, policy: str | None
) -> QuadSwarmWorld:
    start, _, agents = scene.positions(3)
    targets = np.reshape(goals, agents.shape) if goals else None
    return QuadSwarmWorld(start, agents, targets, _load(policy) if policy else None)


@lru_cache(maxsize=8)
def _predictor(
    scene: SceneSettings, goals: tuple[float, ...] | None, policy: str | None, steps: int
) -> Rehearsal:
    return rehearse(_world(scene, goals, policy), 3, DT, steps)


def scenario(values: Mapping[str, object]) -> Scenario:
    """The scene, predicted by one run of the agents without the ego."""
    simulator("quadrotor_dynamics")
    ideal = quadrotor.scenario({**LAG, **values})
    scene, goals = SceneSettings.pick(values).over(SCENE), FlightSettings.pick(values).agent_goal
    policy = SwarmSettings.pick(values).agent_policy
    flown = policy or "QuadSwarm's controller, on a script, and not the paper's trained policies"
    return replace(
        ideal,
        name="quadswarm",
        make_world=partial(_world, scene, goals, policy),
        make_predictor=partial(_predictor, scene, goals, policy, STEPS),
        steps=STEPS,
        kappa=KAPPA
        if (scene, goals, policy, ideal.filter) == (SCENE, None, None, FILTER)
        else None,
        study={
            "episodes": 6,
            "rollouts": 29,
            "evaluations": 10,
            "rules": ("explicit",),
            "grid_radii": 5,
            "grid_rollouts": 2,
        },
        note="Every drone flies on QuadSwarm's dynamics, in open air. The agents are flown by "
        f"{flown}. The paper's κ = 0.6 is only an assumption for them.",
    )
