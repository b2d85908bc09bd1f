"""Stable identities from trackers whose ids are missing, repeated or switching."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.prediction.types import Frame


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

    @property
    def lost(self) -> list[Track]:
        """The tracks that are not in the latest frame, but were seen within `keep` of it."""
        return [track for track in self.tracks if 0 < self._last - track.stamp <= self._keep]

    def update(self, frame: Frame) -> list[Track]:
        """Return the track of each row of `frame`, which must be later than the one before."""
        counts = Counter(frame.ids)
        labels = [label if counts[label] == 1 else "" for label in frame.ids]
        self.tracks = [t for t in self.tracks if frame.stamp - t.stamp <= self._max_gap]
        matches = self._match(frame, labels) if self.tracks and labels else {}
        result = []
        for row, (label, position) in enumerate(zip(labels, frame.positions, strict=True)):
            track = matches.get(row)
            if track is None:
                self._made += 1
                track = Track(f"{label}#{self._made}", label, frame.stamp, position)
                track.since = frame.stamp
                self.tracks.append(track)
            else:
                elapsed = (frame.stamp - track.stamp) / NANOSECONDS
                track.velocity = (position - track.position) / elapsed
                track.label, track.stamp, track.position = label, frame.stamp, position
            result.append(track)
        for track in self.tracks:
            if track.stamp != frame.stamp and track.label in counts:
                track.label = ""  # the id has passed to someone else
        self._last = frame.stamp
        return result

    def _match(self, frame: Frame, labels: list[str]) -> dict[int, Track]:
        tracks = self.tracks
        elapsed = np.array([(frame.stamp - t.stamp) / NANOSECONDS for t in tracks])
        last = np.array([t.position for t in tracks])
        still = np.zeros(last.shape[1])
        velocity = np.array([still if t.velocity is None else t.velocity for t in tracks])
        seen = frame.positions[:, None]
        ahead = np.linalg.norm(seen - (last + velocity * elapsed[:, None]), axis=-1)
        distance = np.minimum(ahead, np.linalg.norm(seen - last, axis=-1))
        reach = self._gate + self._max_speed * elapsed

        owner = {t.label: column for column, t in enumerate(tracks) if t.label}
        claims = {row: owner[label] for row, label in enumerate(labels) if label in owner}
        pairs = {r: c for r, c in claims.items() if distance[r, c] <= reach[c]}

        rows = [row for row in range(len(labels)) if row not in pairs]
        since = min(self._last, frame.stamp - self._keep)
        free = sorted(set(range(len(tracks))) - set(pairs.values()))
        columns = [column for column in free if tracks[column].stamp >= since]
        if rows and columns:
            renamed = np.outer(
                [bool(labels[row]) for row in rows],
                [bool(tracks[c].label) and tracks[c].velocity is not None for c in columns],
            )
            block = np.ix_(rows, columns)
            allowed = distance[block] <= np.where(renamed, self._gate, reach[columns])
            chosen = linear_sum_assignment(np.where(allowed, ahead[block], 1e12))
            pairs |= {rows[i]: columns[j] for i, j in zip(*chosen, strict=True) if allowed[i, j]}

        for row, column in claims.items():
            if row not in pairs and column not in pairs.values():
                pairs[row] = column
                tracks[column].jumps += 1
                tracks[column].since = frame.stamp
        return {row: tracks[column] for row, column in pairs.items()}
