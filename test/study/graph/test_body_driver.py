import numpy as np
import pytest

from rcp_planner.arrays import nanoseconds
from rcp_planner.study.graph.body_driver import BodyDriver
from rcp_planner.worlds.protocols import rollout_rng
from rcp_planner.worlds.registry import load_scenario


def driven_to(scenario, rng, missed):
    """Where perfect bodies end up that get no new order during the `missed` steps."""
    driver = BodyDriver(scenario)
    driver.begin(rng)
    positions, last = driver.starts.copy(), -1
    for step in range(scenario.steps):
        if step not in missed:
            now = driver.observe(positions, step * nanoseconds(scenario.dt))
            driver.react(now, step - last - 1)
            last = step
        positions += driver.velocities * scenario.dt
    return positions[1:]


@pytest.mark.parametrize("name", ["pedestrian", "quadrotor"])
@pytest.mark.parametrize("missed", [(), (1, 5, 6, 7, *range(10, 48, 2))], ids=["idle", "busy"])
def test_agents_stray_as_far_on_a_busy_machine_as_in_the_plain_world(name, missed):
    scenario = load_scenario(name, {})
    world = scenario.make_world()
    world.reset([rollout_rng(0, 0, 0)])
    for _ in range(scenario.steps):
        plain = world.step(np.zeros((1, scenario.dim)))
    assert driven_to(scenario, rollout_rng(0, 0, 0), missed) == pytest.approx(plain.agents[0])
