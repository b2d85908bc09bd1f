import numpy as np
import pytest
from support.study import DT, HORIZON, STEPS, Onward, Wanderers, rngs, toy

from rcp_planner import BadInput
from rcp_planner.arrays import nanoseconds
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.prediction.linear import ConstantVelocity
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame
from rcp_planner.scoring.scorer import Event, RolloutScorer
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds.protocols import Snapshot, agent_ids
from rcp_planner.worlds.registry import load_scenario


@pytest.mark.parametrize("name", ["pedestrian", "quadrotor", "support.study:toy"])
def test_rollout_has_the_same_bits_alone_and_in_a_batch(name):
    scenario = load_scenario(name, {})
    batch, alone = (run_rollouts(scenario, 0.5, some) for some in (rngs(19), rngs(19)[17:18]))
    for field, values in vars(alone).items():
        assert values is None or np.array_equal(values[0], getattr(batch, field)[17]), field


@pytest.mark.parametrize("name", ["pedestrian", "quadrotor"])
def test_loop_is_the_documented_one(name):
    scenario = load_scenario(name, {})
    world, policy = scenario.make_world(), scenario.make_policy()
    safety = SafetyFilter.from_settings(scenario.filter, scenario.dim, scenario.dt)
    now = world.reset(rngs(1))
    frame = Frame(0, agent_ids(now.agents.shape[1]), now.agents[0])
    predicted, worst, escapes = scenario.make_predictor().predict(frame), 0.0, 0
    policy.prepare(3.0, now.ego[0], predicted)
    for t in range(scenario.steps):
        result = safety.step(now.ego[0], policy.command(t, now.ego[0]), predicted[:, t:], 3.0)
        now, escapes = world.step(result.command[None]), escapes + (result.status == "best_effort")
        worst = max(worst, np.linalg.norm(now.agents[0] - predicted[:, t + 1], axis=1).max())
    batch = run_rollouts(scenario, 3.0, rngs(1))
    assert np.array_equal(batch.ego[:, -1], now.ego)
    assert batch.scores[0] == pytest.approx(worst, abs=1e-12)
    assert batch.best_effort[0] == escapes > 0
    assert not batch.planned


def test_receding_score_is_the_one_that_a_recording_of_the_rollout_gets():
    batch, ids = run_rollouts(toy(), 0.3, rngs(3)), agent_ids(2)
    for paths, score in zip(batch.agents, batch.scores, strict=True):
        predictor, scorer = ConstantVelocity(DT, HORIZON, 2), RolloutScorer(max_gap=1.0)
        scorer.hear_event(Event(0, "start"))
        for step in range(STEPS + 1):
            stamp, seen = step * nanoseconds(DT), paths[:, step]
            predicted = predictor.predict(Frame(stamp, ids, seen))
            scorer.hear_forecast(Forecast(stamp, ids, predicted, predictor.spec, seen))
        scorer.hear_event(Event(stamp, "end"))
        assert [rollout.score for rollout in scorer.finish()] == pytest.approx([score], abs=1e-12)


def test_receding_predictions_are_kept_from_the_closest_pass():
    batch = run_rollouts(toy(), 0.3, rngs(3))
    assert np.array_equal(batch.issued, batch.distances.argmin(axis=1))
    assert np.array_equal(batch.predictions[:, :, 0], batch.agents[range(3), :, batch.issued])


def test_acceleration_limit_counts_from_the_previous_command():
    commands = run_rollouts(toy(), 0.0, rngs(2)).commands
    assert np.abs(np.diff(commands, axis=1)).max() <= 2.0 * DT + 1e-9
    assert commands.max() > 2 * 2.0 * DT


class Exploding(Wanderers):
    def step(self, commands):
        return Snapshot(self.ego, self.agents * np.nan)


class Flat(Wanderers):
    def step(self, commands):
        return Snapshot(self.ego, self.agents[:, 0])


class Lost(Onward):
    def command(self, step, state):
        return np.array([np.nan, 0])


class Short(ConstantVelocity):
    def predict(self, frame):
        return super().predict(frame)[:1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"make_world": Exploding}, "not finite"),
        ({"make_world": Flat}, "agents, dim"),
        ({"make_policy": Lost}, "policy's command"),
        ({"make_predictor": lambda: Short(DT, 4, 2)}, "shape"),
        ({"make_predictor": lambda: ConstantVelocity(0.2, 4, 2)}, "needs dt=0.1"),
        ({"make_predictor": lambda: ConstantVelocity(DT, 4, 2, ANCHORED)}, "horizon of 12"),
        ({"cost": lambda states, commands: 1.0}, "per rollout"),
    ],
)
def test_faulty_plug_in_gives_an_error_and_no_score(changes, message):
    with pytest.raises(BadInput, match=message):
        run_rollouts(toy(**changes), 0.3, rngs(2))
