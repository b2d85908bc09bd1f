"""Stable identities from trackers whose ids are missing, repeated or switching."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import TypeVar

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.prediction.types import Frame

Seconds = TypeVar("Seconds", float, Array)


@dataclass(eq=False)
class Track:
    """One agent, followed across frames."""

    name: str  # unique and stable
    label: str  # the tracker's latest id for it; empty if that was missing or shared
    stamp: int  # when it was last seen
    position: Array  # (dim,), metres
    velocity: Array | None = None  # (dim,), m/s, for matching only
    jumps: int = 0  # times that it moved too far for its history to give a velocity
    since: int = 0  # the stamp from which its history is unbroken


class Associator:
    """Matches each frame's detections to tracks.

    1. A unique id keeps its track if it moved no further than `gate + max_speed · Δt`.
    2. The rest are matched by distance. A new id takes over a lost track only within `gate` of
       where that track was heading.
    3. An id that jumped and fits nobody else keeps its track, so that the jump is scored as an
       error, but its history is marked as broken.
    """

    def __init__(self, gate: float, max_speed: float, keep: float, max_gap: float) -> None:
        """`gate` in m, `max_speed` in m/s; `keep` and `max_gap` in s.

        A lost track can be matched by distance for `keep`, and by its id for `max_gap`.
        """
        self._gate, self._max_speed = gate, max_speed
        self._keep, self._max_gap = nanoseconds(keep), nanoseconds(max(keep, max_gap))
        self._made = 0
        self._last = 0
        self.tracks: list[Track] = []  # all that a later frame may still continue
        self._steady: tuple[Frame, list[Track]] | None = None  # the last frame, if its ids will do

    @property
    def lost(self) -> list[Track]:
        """The tracks that are not in the latest frame, but were seen within `keep` of it."""
        last, since = self._last, self._last - self._keep
        return [track for track in self.tracks if since <= track.stamp < last]

    def update(self, frame: Frame) -> list[Track]:
        """Return the track of each row of `frame`, which must be later than the one before."""
        stamp = frame.stamp
        self.tracks = [t for t in self.tracks if stamp - t.stamp <= self._max_gap]
        result = self._carry_on(frame)
        if result is None:
            counts = Counter(frame.ids)
            labels = [label if counts[label] == 1 else "" for label in frame.ids]
            result = self._assign(frame, labels)
            for track in self.tracks:
                if track.stamp != stamp and track.label in counts:
                    track.label = ""  # the id has passed to someone else
            self._steady = (frame, result) if all(labels) else None
        self._last = stamp
        return list(result)

    def _carry_on(self, frame: Frame) -> list[Track] | None:
        """The usual frame, quickly: the same ids as before, and all of them under rule 1."""
        if self._steady is None or frame.ids != self._steady[0].ids:
            return None
        before, tracks = self._steady
        elapsed, moves = (
            (frame.stamp - self._last) / NANOSECONDS,
            frame.positions - before.positions,
        )
        farthest = 2 * np.abs(moves).max(initial=0.0)  # a bound, in up to four dimensions
        if frame.stamp - self._last > self._max_gap or not farthest <= self._reach(elapsed):
            return None
        for track, position, velocity in zip(tracks, frame.positions, moves / elapsed, strict=True):
            track.stamp, track.position, track.velocity = frame.stamp, position, velocity
        self._steady = frame, tracks
        return tracks

    def _reach(self, elapsed: Seconds) -> Seconds:
        return self._gate + self._max_speed * elapsed

    def _assign(self, frame: Frame, labels: list[str]) -> list[Track]:
        matches: dict[int, tuple[Track, Array]] = {}
        if self.tracks and labels:
            matches = self._match(frame, labels)
        result = []
        for row, (label, position) in enumerate(zip(labels, frame.positions, strict=True)):
            if row in matches:
                track = matches[row][0]
                track.velocity = matches[row][1]
                track.label, track.stamp, track.position = label, frame.stamp, position
            else:
                self._made += 1
                track = Track(f"{label}#{self._made}", label, frame.stamp, position)
                track.since = frame.stamp
                self.tracks.append(track)
            result.append(track)
        return result

    def _match(self, frame: Frame, labels: list[str]) -> dict[int, tuple[Track, Array]]:
        """Each matched row's track, and the velocity that the match gives it."""
        tracks, seen = self.tracks, frame.positions
        elapsed = np.array([frame.stamp - t.stamp for t in tracks]) / NANOSECONDS
        last = np.array([t.position for t in tracks])
        still = np.zeros(last.shape[1])
        velocity = np.array([still if t.velocity is None else t.velocity for t in tracks])
        heading, reach = last + velocity * elapsed[:, None], self._reach(elapsed)

        owner = {t.label: column for column, t in enumerate(tracks) if t.label}
        claims = {row: owner[label] for row, label in enumerate(labels) if label in owner}
        here, own = seen[list(claims)], np.array(list(claims.values()), dtype=np.intp)
        fits = np.minimum(_apart(here, heading[own]), _apart(here, last[own])) <= reach[own]
        pairs = dict(compress(claims.items(), fits.tolist()))

        rows = [row for row in range(len(labels)) if row not in pairs]
        since, taken = min(self._last, frame.stamp - self._keep), set(pairs.values())
        columns = [c for c, t in enumerate(tracks) if t.stamp >= since and c not in taken]
        if rows and columns:
            renamed = np.outer(
                [bool(labels[row]) for row in rows],
                [bool(tracks[c].label) and tracks[c].velocity is not None for c in columns],
            )
            ahead = _apart(seen[rows, None], heading[columns])
            distance = np.minimum(ahead, _apart(seen[rows, None], last[columns]))
            allowed = distance <= np.where(renamed, self._gate, reach[columns])
            from scipy.optimize import linear_sum_assignment  # large; `LivePredictor` preloads it

            chosen = linear_sum_assignment(np.where(allowed, ahead, 1e12))
            pairs |= {rows[i]: columns[j] for i, j in zip(*chosen, strict=True) if allowed[i, j]}

        for row, column in claims.items():
            if row not in pairs and column not in pairs.values():
                pairs[row] = column
                tracks[column].jumps += 1
                tracks[column].since = frame.stamp
        own = np.array(list(pairs.values()), dtype=np.intp)
        velocities = (seen[list(pairs)] - last[own]) / elapsed[own, None]
        return {row: (tracks[pairs[row]], v) for row, v in zip(pairs, velocities, strict=True)}


def _apart(a: Array, b: Array) -> Array:
    distances: Array = np.sqrt(np.square(a - b).sum(axis=-1))
    return distances
