"""How a recording was understood, in words and as a sketch, so that a wrong reading shows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.recordings.motion import Motion
from rcp_planner.recordings.tables.names import some
from rcp_planner.recordings.tracks import Track, TrackBuilder

MAX_PATHS, MAX_POINTS = 300, 100  # that are kept for drawing: tracks, and points of each
MAX_SPEEDS = 2000
GLIMPSE = 5000  # positions from the start of a bag, which is never held whole
GLIMPSE_STEP = nanoseconds(0.19)
WORDS = ("format", "columns", "units", "clock")

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Understanding:
    """What was taken for what. All that is not known yet is empty."""

    format: str = ""
    columns: str = ""
    units: str = ""
    clock: str = ""
    kept: dict[str, int] = field(default_factory=dict)  # positions, by label
    left_out: dict[str, int] = field(default_factory=dict)  # by label or by cause
    dim: int | None = None
    tracks: int = 0
    partial: bool = False  # whether the tracks are only those of the recording's start
    speeds: Array = field(default_factory=lambda: np.empty(0))  # an even sample, m/s
    paths: tuple[Array, ...] = ()  # an even sample of the tracks, each (points, dim), metres

    def with_tracks(self, tracks: Sequence[Track], motion: Motion | None) -> "Understanding":
        """The same, with a sketch of the tracks."""
        paths = tuple(_thinned(t.positions, MAX_POINTS).copy() for t in _thinned(tracks, MAX_PATHS))
        speeds = _thinned(motion.speeds, MAX_SPEEDS).copy() if motion else self.speeds
        return replace(self, tracks=len(tracks), speeds=speeds, paths=paths)

    def to_dict(self) -> dict[str, Any]:
        """For JSON."""
        speeds = np.percentile(self.speeds, [50, 95]).tolist() if self.speeds.size else [None] * 2
        names = (*WORDS, "dim", "kept", "left_out", "tracks")
        return {name: getattr(self, name) for name in names} | {
            "median_speed": speeds[0],
            "high_speed": speeds[1],
        }


def summary(parts: Sequence[Understanding]) -> list[tuple[str, str]]:
    """Labelled lines for one recording or many."""
    lines = [(name, distinct(getattr(part, name) for part in parts)) for name in WORDS]
    spaces = {2: "2-D: errors are measured in the plane", 3: "3-D: errors in height count too"}
    lines.append(("space", distinct(spaces.get(part.dim or 0, "") for part in parts)))
    for label, name in (("kept", "kept"), ("not used", "left_out")):
        counts = sum((Counter(getattr(part, name)) for part in parts), Counter[str]())
        listed = [f"{who or 'positions'} ({count})" for who, count in counts.most_common()]
        lines.append((label, some(listed, 6)))
    speeds = np.concatenate([np.empty(0), *(part.speeds for part in parts)])
    if speeds.size:
        usual, high = np.percentile(speeds, [50, 95])
        where = " at the start" if any(part.partial for part in parts) else ""
        tracks = f"{sum(part.tracks for part in parts)} tracks{where}"
        lines.append(("speeds", f"median {usual:.2f} m/s, 95 % below {high:.2f} m/s, in {tracks}"))
    return [(name, text) for name, text in lines if text]


class Glimpse:
    """Follows the agents at the start of a stream."""

    def __init__(self, settings: PredictionSettings) -> None:
        self._builder = TrackBuilder(replace(settings, max_gap=max(settings.max_gap, 0.5)))
        self._tracks: list[Track] = []
        self._last: int | None = None
        self._dim = settings.dim
        self._count = 0

    def watch(self, stream: Iterable[T]) -> Iterator[T]:
        """Pass the stream on, as it is."""
        for item in stream:
            if self._count < GLIMPSE and isinstance(item, Frame):
                self._take(item)
            elif self._count < GLIMPSE and isinstance(item, Forecast) and item.observed is not None:
                seen = np.isfinite(item.observed[:, 0])
                self._take(Frame(item.stamp, tuple(compress(item.ids, seen)), item.observed[seen]))
            yield item

    def sketch(self, understood: Understanding) -> tuple[Understanding, list[str]]:
        """`understood` with the tracks so far, and any warning about their speeds."""
        tracks = self._tracks + self._builder.finish()
        motion = Motion(tracks) if tracks else None
        found = replace(understood, dim=self._dim, partial=self._count >= GLIMPSE)
        found = found.with_tracks(tracks, motion)
        return found, motion.warnings("check the topic and its frame") if motion else []

    def _take(self, frame: Frame) -> None:
        if self._last is not None and frame.stamp < self._last - 5 * GLIMPSE_STEP:
            self._tracks += self._builder.finish()
            self._last = None
        if self._last is None or frame.stamp >= self._last + GLIMPSE_STEP:
            self._last, self._count = frame.stamp, self._count + len(frame.ids)
            self._tracks += self._builder.add(frame)


def _thinned(items: Any, most: int) -> Any:
    return items[:: -(-len(items) // most) or 1]


def distinct(texts: Iterable[str]) -> str:
    """The first few different texts, in one line."""
    found = [text for text in dict.fromkeys(texts) if text]
    return "; ".join(found[:3]) + (f"; and {len(found) - 3} more" if len(found) > 3 else "")
