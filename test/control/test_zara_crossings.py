import runpy
from pathlib import Path

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.recordings.tracks import Track

Replay = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "zara_crossings.py"))[
    "Replay"
]


def test_the_replay_counts_a_collision_and_a_miss_of_known_size():
    stamps = np.arange(110) * nanoseconds(0.4)
    standing, stepping = np.tile([5.1, 5.0], (110, 1)), np.tile([20.0, 0.0], (110, 1))
    stepping[10:, 1] = 0.25  # then predicted to walk on for two steps, so out by 0.5 m
    replay = Replay([Track("a", stamps, standing), Track("b", stamps, stepping)], confirmed=False)
    blind, filtered = (replay.cross(0, 5.0, False, radius) for radius in (None, 0.3))
    assert (blind.collided, blind.drove_into, filtered.collided) == (True, True, False)
    assert blind.time < filtered.time < 20
    assert filtered.rollout.score == 0.5
