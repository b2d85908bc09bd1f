"""Whether a table's agents ever come back under a new id.

At the edge of a busy scene, someone often enters just after someone else has left. To score the
two as one agent would make up a large error. Chance brings an entry just before an exit as often
as just after it, while a change of id only ever comes after. So the two counts tell them apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.recordings.tracks import Track


@dataclass(frozen=True)
class Handovers:
    """How many tracks began near the end of another, within walking distance and `max_gap`."""

    after: int
    before: int

    @property
    def by_chance(self) -> bool:
        """Whether chance is seen at work, and explains them within two standard deviations."""
        return 0 < self.after <= min(3 * self.before, self.before + 2 * self._deviation)

    @property
    def _deviation(self) -> float:
        return float(np.sqrt(self.after + self.before))


def count_handovers(tracks: Sequence[Track], settings: PredictionSettings) -> Handovers:
    """Pairs within `match_distance` are left out, as the predictor itself joins those."""
    tracks = sorted(tracks, key=lambda track: track.stamps[0])
    starts = np.array([track.stamps[0] for track in tracks])
    entries = np.array([track.positions[0, : settings.dim] for track in tracks])
    span, after, before = nanoseconds(max(settings.max_gap, settings.keep_lost)), 0, 0
    for row, track in enumerate(tracks):
        end = track.stamps[-1]
        others = np.arange(*np.searchsorted(starts, [end - span, end + span + 1]))
        others = others[others != row]
        lags = (starts[others] - end) / NANOSECONDS
        apart = np.linalg.norm(entries[others] - track.positions[-1, : settings.dim], axis=1)
        lags = lags[(settings.match_distance < apart) & (apart <= settings.agent_speed * abs(lags))]
        after, before = after + bool((lags > 0).any()), before + bool((lags < 0).any())
    return Handovers(after, before)
