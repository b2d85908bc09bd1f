import numpy as np
import pytest
from support.study import rngs

from rcp_planner import BadInput
from rcp_planner.prediction.types import Frame
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds import policies
from rcp_planner.worlds.protocols import Placeable, Snapshot, agent_ids
from rcp_planner.worlds.registry import load_scenario


@pytest.fixture(scope="module")
def quadrotor():
    return load_scenario("quadrotor", {})


def test_pedestrian_step_has_the_papers_mean_and_variance():
    world = load_scenario("pedestrian", {"ego_start": [0, 0], "agent_start": [0, 2]}).make_world()
    world.reset(rngs(4000))
    after = world.step(np.tile([1.0, 2.0], (4000, 1)))
    assert after.ego[0] == pytest.approx([0.1, 0.2])
    assert after.agents.mean(axis=0)[0] == pytest.approx([-0.05, 2 + 0.1 / 5], abs=1e-3)
    assert after.agents.var(axis=0)[0] == pytest.approx([0.1 * 0.05**2] * 2, rel=0.1)


def test_pedestrian_on_top_of_the_ego_stays_finite():
    world = load_scenario("pedestrian", {"ego_start": [1, 1], "agent_start": [1, 1]}).make_world()
    world.reset(rngs(1))
    assert np.isfinite(world.step(np.zeros((1, 2))).agents).all()


def test_pedestrians_lipschitz_constants_bound_its_step():
    scenario, rng = load_scenario("pedestrian", {}), np.random.default_rng(0)
    agents = rng.uniform(-3, 3, (4000, 1, 2))
    agents = agents[np.linalg.norm(agents[:, 0], axis=1) > 0.81]
    nudge, still = rng.normal(0, 1e-4, agents.shape), np.zeros((len(agents), 2))

    def step(ego, agents):
        return scenario.make_world().advance(Snapshot(ego, agents), still, 0.0, True).agents

    def slope(moved):
        change = np.linalg.norm(moved - step(still, agents), axis=-1)
        return (change / np.linalg.norm(nudge, axis=-1)).max()

    assert 0.9 * scenario.lipschitz.yx < slope(step(nudge[:, 0], agents)) <= scenario.lipschitz.yx
    assert 1 < slope(step(still, agents + nudge)) <= scenario.lipschitz.yy


@pytest.mark.parametrize("name", ["pedestrian", "quadrotor"])
def test_placed_world_goes_on_from_the_measured_state(name):
    scenario = load_scenario(name, {})
    plain, shifted = scenario.make_world(), scenario.make_world()
    assert isinstance(shifted, Placeable)
    start, commands = plain.reset(rngs(1)), np.ones((1, scenario.dim))
    shifted.reset(rngs(1))
    shifted.place(Snapshot(start.ego + 0.5, start.agents + 0.5, start.velocities))
    moved = shifted.step(commands).agents - plain.step(commands).agents
    assert moved == pytest.approx(0.5, abs=0.01)
    with pytest.raises(BadInput, match="finite"):
        shifted.place(Snapshot(start.ego * np.nan, start.agents))


def test_plan_does_not_depend_on_what_was_solved_before():
    scenario = load_scenario("pedestrian", {})

    def last_plan(*radii):
        policies._solve.cache_clear()
        return [run_rollouts(scenario, radius, rngs(1)).commands for radius in radii][-1]

    assert np.array_equal(last_plan(0.43), last_plan(0.9, 0.44, 0.43))


def test_filter_leaves_a_feasible_plan_alone():
    scenario = load_scenario("pedestrian", {})
    batch, policy = run_rollouts(scenario, 0.78, rngs(1)), scenario.make_policy()
    assert policy.prepare(0.78, batch.ego[0, 0], batch.predictions[0])
    assert np.array_equal(batch.commands[0], [policy.command(t, None) for t in range(50)])


def test_drones_reach_their_goals_and_give_way_to_the_ego_and_each_other(quadrotor, monkeypatch):
    among, alone = (run_rollouts(quadrotor, 0.3, rngs(5), ego) for ego in (True, False))
    goals = among.agents[:, :, 0] * [-1, -1, 1]
    assert np.linalg.norm(among.agents[:, :, -1] - goals, axis=-1).max() < 0.4
    assert among.distances.min(axis=1).mean() > alone.distances.min(axis=1).mean()
    monkeypatch.setattr("rcp_planner.worlds.quadrotor.REPULSION", 0.0)
    blind = run_rollouts(quadrotor, 0.3, rngs(5))

    def closest(paths):
        gaps = np.linalg.norm(paths[:, :, None] - paths[:, None], axis=-1).min(axis=-1)
        return (gaps + np.eye(5)).min(axis=(1, 2))

    assert closest(among.agents).mean() > closest(blind.agents).mean()
    assert closest(among.agents).min() > quadrotor.filter.d_min
    assert among.scores.std() > 0
    assert among.costs == pytest.approx(-6, abs=0.05)


def test_rehearsed_paths_follow_the_agents_whatever_their_order(quadrotor):
    starts, predictor = quadrotor.make_world().reset(rngs(1)).agents[0], quadrotor.make_predictor()
    paths = predictor.predict(Frame(0, agent_ids(5), starts))
    assert np.array_equal(
        predictor.predict(Frame(0, agent_ids(5), starts[::-1] + 0.01)), paths[::-1]
    )
    with pytest.raises(BadInput, match="4 agents"):
        predictor.predict(Frame(0, agent_ids(4), starts[:4]))
    other = load_scenario("quadrotor", {"agent_start": [1, 2, 2]}).make_predictor()
    assert other.spec != predictor.spec
