"""The closed loop of predictor, policy, filter and world, for a batch of rollouts, without ROS."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.control.reasons import BEST_EFFORT, STOPPED
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.errors import BadInput
from rcp_planner.study.forecasts import Forecasts, alike
from rcp_planner.worlds.protocols import SENSITIVITY, Policy, Snapshot, rollout_rng
from rcp_planner.worlds.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Batch:
    """n rollouts under one radius. Positions are in metres, in the world frame."""

    ego: Array  # (n, steps + 1, state)
    commands: Array  # (n, steps, inputs), as the filter gave them
    agents: Array  # (n, agents, steps + 1, dim)
    predictions: Array  # (n, agents, horizon + 1, dim); see `issued`
    scores: Array  # (n,)
    costs: Array  # (n,)
    best_effort: Array  # (n,) steps at which the filter could not hold its barrier
    feasible: Array | None = None  # (n,) 1 where the policy had a plan that keeps clear, else 0
    agent_scores: Array | None = None  # (n, agents), of which `scores` are the maxima
    # (n,) the step at which `predictions` were made: the ego's closest pass if they are receding.
    # None if they are anchored, and so made at the start.
    issued: NDArray[np.intp] | None = None

    @property
    def distances(self) -> Array:
        """(n, steps + 1) from the ego to the nearest agent."""
        ego = self.ego[:, None, :, : self.agents.shape[-1]]
        nearest: Array = prediction_errors(ego, self.agents).min(axis=1)
        return nearest

    @property
    def planned(self) -> bool:
        """Whether no rollout is known to have lacked a feasible plan."""
        return self.feasible is None or bool(self.feasible.all())

    def head(self, count: int) -> "Batch":
        """A copy of the first `count` rollouts."""
        parts = {name: part for name, part in vars(self).items() if part is not None}
        return Batch(**{name: np.array(part[:count]) for name, part in parts.items()})

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        """The rollouts of one or more batches, in order."""
        every = {name: [getattr(each, name) for each in batches] for name in vars(batches[0])}
        whole = {name: parts for name, parts in every.items() if all(p is not None for p in parts)}
        return Batch(**{name: np.concatenate(parts) for name, parts in whole.items()})


def run_rollouts(
    scenario: Scenario, radius: float, rngs: Sequence[np.random.Generator], with_ego: bool = True
) -> Batch:
    """Run a rollout per generator. Each has the same bits in a batch of any size.

    At step t: nominal = policy.command(t, state); command = filter.step(state, nominal,
    predictions from t on, radius, the previous command).command; world.step(command).
    """
    world = scenario.make_world()
    safety = SafetyFilter.from_settings(scenario.filter, scenario.dim, scenario.dt)
    seen = [_checked(world.reset(rngs, with_ego), scenario, len(rngs))]
    forecasts = Forecasts(scenario, seen[0])
    first = forecasts.ahead

    leaders, group = alike(seen[0].ego, first)
    policies = [scenario.make_policy() for _ in leaders]
    feasible = [
        policy.prepare(radius, seen[0].ego[row].copy(), first[row])
        for policy, row in zip(policies, leaders, strict=True)
    ]
    commands: list[Array] = []
    best_effort = np.zeros(len(rngs))
    for step in range(scenario.steps):
        ego, ahead = seen[-1].ego, forecasts.ahead
        rows, same = alike(ego, group, *commands[-1:], *(() if forecasts.anchored else (ahead,)))
        results = []
        for row in rows:
            nominal = _nominal(policies[group[row]], step, ego[row])
            previous = commands[-1][row] if commands else None
            results.append(safety.step(ego[row], nominal, ahead[row], radius, previous))
        commands.append(np.array([result.command for result in results])[same])
        unheld = np.array([result.status in (BEST_EFFORT, STOPPED) for result in results])
        best_effort += unheld[same]
        seen.append(_checked(world.step(commands[-1].copy()), scenario, len(rngs)))
        forecasts.hear(seen[-1])

    states, given = np.stack([now.ego for now in seen], axis=1), np.stack(commands, axis=1)
    paths = np.stack([now.agents for now in seen], axis=2)
    costs = np.asarray(scenario.cost(states, given), dtype=float)
    if costs.shape != (len(rngs),) or not np.isfinite(costs).all():
        raise BadInput(f"the cost of {scenario.name} must give one finite number per rollout")
    errors = forecasts.agent_scores(paths)
    held = np.array(feasible, dtype=float)[group]
    scores, (kept, issued) = errors.max(axis=1), forecasts.kept
    return Batch(states, given, paths, kept, scores, costs, best_effort, held, errors, issued)


def prepared_policy(scenario: Scenario, radius: float) -> tuple[Policy, bool]:
    """The policy, ready for one sampled start, and whether its plan keeps clear at `radius`."""
    start = _checked(scenario.make_world().reset([rollout_rng(0, 0, 0, SENSITIVITY)]), scenario, 1)
    predicted = Forecasts(scenario, start).ahead[0]
    policy = scenario.make_policy()
    return policy, bool(policy.prepare(radius, start.ego[0], predicted))


def _nominal(policy: Policy, step: int, state: Array) -> Array:
    nominal = np.asarray(policy.command(step, state.copy()), dtype=float)
    if not np.isfinite(nominal).all():
        raise BadInput(f"the policy's command at step {step} is not finite; check the policy")
    return nominal


def _checked(now: Snapshot, scenario: Scenario, count: int) -> Snapshot:
    """A copy of `now`, since a world may reuse its arrays."""
    ego, agents = np.array(now.ego, dtype=float), np.array(now.agents, dtype=float)
    if (ego.ndim, agents.ndim) != (2, 3) or (len(ego), len(agents)) != (count, count):
        raise BadInput(
            "a world must give (rollouts, state) egos and (rollouts, agents, dim) agents"
        )
    if agents.shape[1] < 1 or agents.shape[2] != scenario.dim:
        raise BadInput(f"a world must give one or more agents, in {scenario.dim} dimensions")
    if not (np.isfinite(ego).all() and np.isfinite(agents).all()):
        raise BadInput(f"the world of {scenario.name} gave a state that is not finite; check it")
    return Snapshot(ego, agents, now.velocities)
