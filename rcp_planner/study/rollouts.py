"""The closed loop of predictor, policy, filter and world, for a batch of rollouts, without ROS."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.conformal.score import prediction_errors, rollout_scores
from rcp_planner.control.safety_filter import BEST_EFFORT, STOPPED, SafetyFilter
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import ANCHORED, Frame, Predictor
from rcp_planner.worlds.protocols import SENSITIVITY, Policy, Snapshot, agent_ids, rollout_rng
from rcp_planner.worlds.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Batch:
    """n rollouts under one radius. Positions are in metres, in the world frame."""

    ego: Array  # (n, steps + 1, state)
    commands: Array  # (n, steps, inputs), as the filter gave them
    agents: Array  # (n, agents, steps + 1, dim)
    predictions: Array  # (n, agents, horizon + 1, dim), those issued at the start
    scores: Array  # (n,)
    costs: Array  # (n,)
    best_effort: Array  # (n,) steps at which the filter could not hold its barrier
    feasible: Array | None = None  # (n,) 1 where the policy had a plan that keeps clear, else 0
    agent_scores: Array | None = None  # (n, agents), of which `scores` are the maxima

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
    forecasts = _Forecasts(scenario, seen[0])
    first = forecasts.ahead

    leaders, group = _alike(seen[0].ego, first)
    policies = [scenario.make_policy() for _ in leaders]
    feasible = [
        policy.prepare(radius, seen[0].ego[row].copy(), first[row])
        for policy, row in zip(policies, leaders, strict=True)
    ]
    commands: list[Array] = []
    best_effort = np.zeros(len(rngs))
    for step in range(scenario.steps):
        ego, ahead = seen[-1].ego, forecasts.ahead
        rows, same = _alike(ego, group, *commands[-1:], *(() if forecasts.anchored else (ahead,)))
        results = []
        for row in rows:
            nominal = _nominal(policies[group[row]], step, ego[row])
            previous = commands[-1][row] if commands else None
            results.append(safety.step(ego[row], nominal, ahead[row], radius, previous))
        commands.append(np.array([result.command for result in results])[same])
        best_effort += np.array([result.status in (BEST_EFFORT, STOPPED) for result in results])[
            same
        ]
        seen.append(_checked(world.step(commands[-1].copy()), scenario, len(rngs)))
        forecasts.hear(seen[-1])

    states, given = np.stack([now.ego for now in seen], axis=1), np.stack(commands, axis=1)
    paths = np.stack([now.agents for now in seen], axis=2)
    costs = np.asarray(scenario.cost(states, given), dtype=float)
    if costs.shape != (len(rngs),) or not np.isfinite(costs).all():
        raise BadInput(f"the cost of {scenario.name} must give one finite number per rollout")
    errors = forecasts.agent_scores(paths)
    held = np.array(feasible, dtype=float)[group]
    return Batch(states, given, paths, first, errors.max(axis=1), costs, best_effort, held, errors)


def is_feasible(scenario: Scenario, radius: float) -> bool:
    """Whether the policy has a plan that keeps clear at `radius`, from one sampled start."""
    start = _checked(scenario.make_world().reset([rollout_rng(0, 0, 0, SENSITIVITY)]), scenario, 1)
    predicted = _Forecasts(scenario, start).ahead[0]
    return bool(scenario.make_policy().prepare(radius, start.ego[0], predicted))


class _Forecasts:
    """A batch's predictions, and their errors."""

    def __init__(self, scenario: Scenario, start: Snapshot) -> None:
        self._scenario, self._step = scenario, 0
        self._spec = spec = scenario.make_predictor().spec
        self.anchored = spec.mode == ANCHORED
        least = scenario.steps if self.anchored else 1
        if (spec.dt, spec.dim) != (scenario.dt, scenario.dim) or spec.horizon < least:
            raise BadInput(
                f"the predictor is {spec.signature}; {scenario.name} needs dt={scenario.dt:g}, "
                f"dim={scenario.dim} and a horizon of {least} or more"
            )
        self._worst = np.zeros(start.agents.shape[:2])
        self._recent: deque[Array] = deque(maxlen=spec.horizon + 1)  # newest first
        if self.anchored:
            parts = (part for part in (start.agents, start.velocities) if part is not None)
            rows, same = _alike(*parts)
            made = [self._predict(scenario.make_predictor(), start, row) for row in rows]
            self._recent.append(np.array(made)[same])
        else:
            self._predictors = [scenario.make_predictor() for _ in start.ego]
            self._recede(start)

    @property
    def ahead(self) -> Array:
        """(n, agents, steps + 1, dim), where step 0 is now."""
        return self._recent[0][:, :, self._step :] if self.anchored else self._recent[0]

    def hear(self, now: Snapshot) -> None:
        self._step += 1
        if not self.anchored:
            self._recede(now)

    def agent_scores(self, paths: Array) -> Array:
        """(n, agents): each one's largest error in any prediction, up to the rollout's end."""
        if not self.anchored:
            return self._worst
        return rollout_scores(self._recent[0][:, :, None, : paths.shape[2]], paths[:, :, None])

    def _recede(self, now: Snapshot) -> None:
        made = [self._predict(each, now, row) for row, each in enumerate(self._predictors)]
        self._recent.appendleft(np.array(made))
        due = np.stack([paths[:, :, age] for age, paths in enumerate(self._recent)], axis=2)
        errors = rollout_scores(due[:, :, None], now.agents[:, :, None, None])
        self._worst = np.maximum(self._worst, errors)

    def _predict(self, predictor: Predictor, now: Snapshot, row: int) -> Array:
        count = now.agents.shape[1]
        velocities = None if now.velocities is None else now.velocities[row].copy()
        stamp = self._step * nanoseconds(self._scenario.dt)
        frame = Frame(stamp, agent_ids(count), now.agents[row].copy(), velocities)
        paths = np.array(predictor.predict(frame), dtype=float)
        shape = (count, self._spec.horizon + 1, self._spec.dim)
        if paths.shape != shape or not np.isfinite(paths).all():
            raise BadInput(f"the predictor must give finite positions of shape {shape}")
        return paths


def _alike(*parts: NDArray[Any]) -> tuple[Sequence[int], NDArray[np.intp]]:
    """Rows to work on, and for each row its place among them: one row if all are equal."""
    count = len(parts[0])
    if all((part == part[0]).all() for part in parts):
        return [0], np.zeros(count, dtype=np.intp)
    return range(count), np.arange(count)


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
