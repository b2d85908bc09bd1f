import numpy as np
import pytest
from support.walkers import frames, rollouts

from rcp_planner import BadInput
from rcp_planner.prediction.approach import Approach
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings

ROBOT = Approach(0.5, 0.43, 0.55, 0.0)
SCORED = {"score": "approach", "reach": 1.1, "robot_bounds": (0.5, 0.43, 0.55, 0)}


def test_no_place_that_clears_the_tube_touches_the_agent_at_any_time():
    rng, count = np.random.default_rng(0), 3000
    start, velocity = rng.uniform(-1.3, 1.3, (count, 1, 2)), rng.normal(0, 0.1, (count, 1, 2))
    predicted = start + velocity * np.arange(7)[:, None]
    actual = predicted + rng.normal(0, 0.08, (count, 7, 2)).cumsum(axis=1)
    robots = rng.uniform(-5, 5, (count, 2))
    radii = ROBOT.errors(predicted + robots[:, None], actual + robots[:, None], robots, 0.1)
    errors = np.linalg.norm(predicted - actual, axis=-1)
    assert (radii <= errors + 1e-12).all()
    assert radii.mean() < 0.6 * errors.mean()

    touches = thinner = 0
    for step, share in zip(rng.integers(0, 6, 400), rng.random(400), strict=True):
        p, a, r = (
            x[:, step] * (1 - share) + x[:, step + 1] * share for x in (predicted, actual, radii)
        )
        way = np.minimum(0.05 * (step + share), 0.43) * rng.random(count) ** 0.2
        place = way * np.exp(2j * np.pi * rng.random(count))
        to_tube, to_agent = (np.abs(x @ [1, 1j] - place) for x in (p, a))
        touches += ((to_agent < 0.55) & (to_tube >= 0.55 + r + 1e-9)).sum()
        thinner += ((to_agent < 0.55) & (to_tube >= 0.55 + 0.9 * r)).sum()
    assert touches == 0 < thinner


@pytest.mark.parametrize(("robot", "approach"), [((4.5, 0), 0.0), (None, 0.6)])
def test_stopping_short_of_the_robot_is_no_approach_if_its_position_is_known(robot, approach):
    stream = [*frames(lambda t: {"a": (0.12 * min(t, 30), 0)}, 80, robot)]
    assert rollouts(stream, 2.5, reach=1.1)[1].score == pytest.approx(0.6)
    assert rollouts(stream, 2.5, **SCORED)[1].score == pytest.approx(approach, abs=0.02)


def test_the_signature_gives_the_bounds_back():
    name = Forecaster(PredictionSettings(**SCORED)).spec.name
    assert Approach.named(name) == ROBOT
    assert Approach.named("kalman(0.05,0.7)") is None
    for numbers in ("1,2", "1,2,3,x", "1,2,3,nan"):
        with pytest.raises(BadInput):
            Approach.named(f"kalman approach({numbers})")
    with pytest.raises(BadInput, match="robot_bounds"):
        Forecaster(PredictionSettings(score="approach", reach=2))
