import numpy as np
import pytest

from rcp_planner.prediction.forecaster import PredictionSettings
from rcp_planner.recordings.cutting import Cutter
from rcp_planner.recordings.tracks import Track, frames_of


def street(renamed):
    """Straight walkers both ways. Every `renamed`-th sidesteps unseen, and gets a new id."""
    rng, tracks, ticks = np.random.default_rng(0), [], np.arange(20)
    for number, start in enumerate(rng.integers(0, 300, 120)):
        along = rng.choice([-1, 1]) * (0.5 * ticks - 4.75)
        path = np.column_stack([along, np.full(20, rng.uniform(0, 8))])
        stamps = (start + ticks) * 4 * 10**8
        if renamed and number % renamed == 0:
            tracks.append(Track(f"{number}b", stamps[11:], path[11:] + np.array([0, 1.0])))
            stamps, path = stamps[:10], path[:10]
        tracks.append(Track(str(number), stamps, path))
    return tracks


@pytest.mark.parametrize(
    ("renamed", "said", "warning"),
    [(0, None, "chance explains"), (4, None, "scored as someone"), (0, False, "scored as someone")],
)
def test_entries_beside_exits_are_new_ids_only_beyond_chance_or_if_told(renamed, said, warning):
    tracks = street(renamed)
    cutter = Cutter("window", 10.0, PredictionSettings(dt=0.4, horizon=2, stable_ids=said))
    cutter.judge_ids(tracks)
    cutter.cut(frames_of(tracks, 2, 1.0, 0.5), predict=True)
    (only,) = cutter.warnings()
    assert warning in only
