"""Which people earn an encounter. Each one is credit, so any doubt withholds it."""

import math

from rcp_planner.prediction.types import STILL
from rcp_planner.scoring.encounters.closing import Closing
from rcp_planner.scoring.encounters.hindsight import LAG, NOISE, SAME, Estimate, Track
from rcp_planner.scoring.encounters.people import SIGHTINGS, People
from rcp_planner.scoring.encounters.sweeps import Sweeps

RANGE = 1.0  # m beyond d_min, within which an encounter begins
LEFT = RANGE + 0.3  # and beyond which it can end, or noise at the edge would make many of one
APART = 1.0  # s for which they must be seen beyond that
SETTLED = 0.6  # s for which a track must have been followed
TWIN = 0.3  # m, within which two tracks are one person
WALKING = 1.5  # m/s, at which someone who is lost may have gone on


class Meetings:
    """Opens and ends encounters, on the tracks. Times are seconds since counting began."""

    def __init__(self, people: People, sweeps: Sweeps, resumed: bool) -> None:
        """`resumed`: whoever is in range at the start may have been counted before."""
        self._people, self._sweeps = people, sweeps
        self._known_until = APART if resumed else -math.inf

    def judge(
        self, time: float, placed: dict[Track, Estimate], closings: dict[Track, Closing]
    ) -> int:
        """The number that begin at `time`. A speed in `closings` is 0 unless it is certain."""
        begun = 0
        for track, (gap, speed) in closings.items():
            if gap >= LEFT:
                continue
            track.entered = time if track.entered is None else track.entered
            if track.met is not None:
                track.met = time
                continue
            if gap < RANGE and speed >= NOISE:
                track.approached = time
            if time - track.approached < APART and self._is_real(track, placed[track], time):
                begun += not self._was_met(track, placed)
                track.met = time
        for track in self._people:
            if track.met is not None and min(time, track.times[-1]) - track.met >= APART:
                track.met = track.entered = None
        return begun

    def _is_real(self, track: Track, at: Estimate, time: float) -> bool:
        settled = track.times[-1] - track.born >= SETTLED and track.sightings > SIGHTINGS
        moves = not track.name.startswith(STILL)
        return settled and moves and not self._sweeps.show_empty(at.place, time)

    def _was_met(self, track: Track, placed: dict[Track, Estimate]) -> bool:
        """Whether an open encounter, under another id, may be this person's."""
        place, entered = placed[track].place, track.entered or 0.0
        if any(o.met is not None and abs(at.place - place) < TWIN for o, at in placed.items()):
            return True
        if entered - track.born >= APART:  # they were seen to come into range
            return False
        for other in self._people:
            unseen = track.born - other.times[-1]
            near = abs(track.places[0] - other.places[-1]) < SAME + WALKING * max(unseen, 0.0)
            if other.met is not None and unseen > -LAG and near:
                other.met = None
                return True
        return entered < self._known_until
