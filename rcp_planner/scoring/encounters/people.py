"""Everyone who was sighted lately. Times are seconds, and points x + iy in odometry's frame."""

import cmath
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator

from rcp_planner.scoring.encounters.hindsight import KEPT, LAG, SAME, Estimate, Track

SIGHTINGS = 3  # that make a track a person
RUNNING = 3.0  # m/s
LEAP = 0.9  # m beyond a run, from which a sighting under the same id is of someone else


class People:
    """Tracks by id. Several can share one, as a tracker that starts again reuses its ids.

    Attributes:
        frames: the times of the last `SIGHTINGS` frames.
    """

    def __init__(self) -> None:
        self._named: dict[str, list[Track]] = {}
        self.frames: deque[float] = deque(maxlen=SIGHTINGS)

    def __iter__(self) -> Iterator[Track]:
        return (track for tracks in self._named.values() for track in tracks)

    def add(self, time: float, sightings: Iterable[tuple[str, complex]]) -> None:
        """Take a frame that is later than all before. A place that is not finite is no sighting."""
        self.frames.append(time)
        for name, place in sightings:
            if cmath.isfinite(place):
                tracks = self._named.setdefault(name, [])
                fitting = (each for each in tracks if _continues(each, time, place))
                track = min(fitting, key=lambda each: abs(place - each.places[-1]), default=None)
                if track is None:
                    tracks.append(track := Track(name, time))
                track.add(time, place)

    def retract(self, time: float) -> None:
        """Take back the frames from `time` on."""
        self.frames = deque((each for each in self.frames if each < time), SIGHTINGS)
        for track in list(self):
            if track.times[0] >= time:
                self._drop(track)
            else:
                track.retract(time)

    def forget(self, time: float) -> None:
        """Drop those who have been lost for too long at `time`."""
        for track in [each for each in self if time - each.times[-1] > KEPT]:
            self._drop(track)

    def around(self, time: float, centre: complex, reach: float) -> dict[Track, Estimate]:
        """Those who may be within `reach` metres of `centre` at `time`.

        Someone who is lost gives way to a new track where they should be.
        """
        found = {}
        for track in self:
            row = min(bisect_left(track.times, time), len(track.times) - 1)
            least = abs(track.places[row] - centre) - RUNNING * abs(track.times[row] - time)
            if track.sightings >= SIGHTINGS and least < reach and (estimate := track.at(time)):
                found[track] = estimate
        for lost in [track for track in found if time > track.times[-1]]:
            if heir := _heir(lost, time, found):
                lost.heir, heir.met = heir, heir.met if lost.met is None else time
                self._drop(lost)
                del found[lost]
        return found

    def _drop(self, track: Track) -> None:
        self._named[track.name].remove(track)
        if not self._named[track.name]:
            del self._named[track.name]


def _continues(track: Track, time: float, place: complex) -> bool:
    return abs(place - track.places[-1]) < LEAP + RUNNING * (time - track.times[-1])


def _heir(lost: Track, time: float, found: dict[Track, Estimate]) -> Track | None:
    at = found[lost]
    newer = (t for t in found if t.born > lost.times[-1] - LAG and t.times[-1] >= time)
    return next((t for t in newer if abs(found[t].place - at.place) < SAME + 2 * at.doubt), None)
