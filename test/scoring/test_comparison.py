"""The score is the least radius whose tubes, as the filter reads them, hold everyone in reach."""

import numpy as np
import pytest
from support.walkers import CORNER, TICK, forecasts, frames, hiding, rollouts

from rcp_planner.scoring import flaws, history

TUBES = {"predictor": "kalman", "tube": "widening", "horizon": 8, "keep_lost": 1.0}


def wanderers(seed):
    """(ticks, 4, 2) noisy paths in lanes that pass the origin, and when each is hidden."""
    rng = np.random.default_rng(seed)
    paths = rng.normal([0.1, 0], 0.04, (90, 4, 2)).cumsum(axis=0)
    paths += np.column_stack([rng.uniform(-6, -1, 4), [-6, -1, 2, 7]])
    hidden = np.zeros((90, 4), dtype=bool)
    for agent, start in enumerate(rng.integers(10, 60, 4)):
        hidden[start : start + rng.integers(1, 7), agent] = True
    return paths, hidden


@pytest.mark.parametrize("reach", [None, 2.5])
@pytest.mark.parametrize("seed", range(4))
def test_the_score_is_the_least_radius_that_holds_between_steps_too(seed, reach):
    paths, hidden = wanderers(seed)
    stream = [
        *frames(lambda t: {str(a): paths[t, a] for a in np.flatnonzero(~hidden[t])}, 90, (0, 0))
    ]
    score = rollouts(stream, 7.0, reach=reach, **TUBES)[0].score
    times = np.linspace(0, 0.8, 33)

    def most_outside(radius):
        outside = []
        for forecast in forecasts(stream, **TUBES)[:70]:
            centres, radii = forecast.tubes_at(radius, times)
            for name, centre, tube in zip(forecast.ids, centres, radii, strict=True):
                agent = int(name[0])
                ticks, when = np.flatnonzero(~hidden[:, agent]), forecast.stamp / TICK + 10 * times
                actual = np.array([np.interp(when, ticks, x) for x in paths[ticks, agent].T]).T
                if reach is None or np.hypot(*actual[::4].T).min() <= reach:
                    outside.append((np.hypot(*(actual - centre).T) - tube).max())
        return max(outside)

    assert most_outside(score) == pytest.approx(0, abs=1e-9)
    assert most_outside(0.99 * score) > 0


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    stream = [*frames(hiding(4, "b"), 100, (3.6, 1))]
    whole = rollouts(stream, 6.0, reach=2.0, **TUBES)
    monkeypatch.setattr(history, "BATCH", 1)
    assert rollouts(stream, 6.0, reach=2.0, **TUBES) == whole


def test_a_swerve_beyond_reach_is_not_scored_unless_the_robots_position_is_unknown():
    def first(robot):
        return rollouts(frames(hiding(0), 80, robot), 6.0, reach=1.5, tube="widening")[0]

    assert first((1, 1)).score == pytest.approx(0, abs=1e-9)
    assert first(None).score == first((3.6, 1)).score == pytest.approx(CORNER["widening"])
    assert (first((20, 0)).flaw, first((20, 0)).score) == (flaws.NOBODY, None)


def test_someone_beyond_reach_who_dashes_into_it_is_scored_however_fast():
    stream = frames(lambda t: {"a": (max(0.5, 3.5 - 0.6 * max(t - 30, 0)), 0)}, 80, (0, 0))
    rollout = rollouts(stream, 3.1, reach=1.0, agent_speed=2.0)[0]
    assert rollout.score == pytest.approx(3.0)
    assert (rollout.worst.stamp, rollout.worst.robot.tolist()) == (30 * TICK, [0, 0])
