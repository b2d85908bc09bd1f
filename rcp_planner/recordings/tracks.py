"""One agent's samples, and the rollout that `--per track` makes of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.errors import BadInput
from rcp_planner.perception.merge import Merger
from rcp_planner.prediction.association import Associator
from rcp_planner.prediction.forecaster import MAX_AGENTS
from rcp_planner.prediction.linear import ConstantVelocity
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import ANCHORED, Frame
from rcp_planner.scoring import flaws
from rcp_planner.scoring.rollout import Miss, Rollout

ROUNDING = 10_000  # nanoseconds by which a track may fall short, as stamps are rounded
LONGEST_LULL = nanoseconds(600.0)  # a table with no rows for longer was not being recorded
MAX_FRAMES = 20_000_000  # of one table, with those that fill its lulls
SHORT, BROKEN = flaws.SHORT_TRACK, flaws.BROKEN_TRACK


@dataclass(frozen=True, eq=False)
class Track:
    """Where one agent was seen."""

    name: str
    stamps: NDArray[np.int64]  # (samples,), nanoseconds, rising
    positions: Array  # (samples, dim), metres


def score_track(track: Track, settings: PredictionSettings) -> Rollout:
    """Resample at dt from the first sample, observe two samples and predict `horizon` more.

    A gap is never interpolated across: the first stretch without one that is long enough is used.
    """
    return score_tracks([track], settings)[0]


def score_tracks(tracks: Sequence[Track], settings: PredictionSettings) -> list[Rollout]:
    """`score_track` of each track, with one prediction for all."""
    step = nanoseconds(settings.dt)
    times = np.arange(settings.horizon + 2, dtype=np.int64) * step
    paths, length = np.zeros((len(tracks), len(times), settings.dim)), int(times[-1])
    starts = [_resample(t, times, settings, path) for t, path in zip(tracks, paths, strict=True)]

    predictor = ConstantVelocity(settings.dt, settings.horizon, settings.dim, ANCHORED)
    ids = tuple(map(str, range(len(tracks))))
    predictor.predict(Frame(0, ids, paths[:, 0]))
    predicted = predictor.predict(Frame(step, ids, paths[:, 1]))
    errors, tubes = prediction_errors(predicted, paths[:, 1:]), None
    if settings.widening is not None:  # every track is of the same age here, and none is lost
        tubes = settings.widening.tubes(predictor.spec.times, np.full(1, np.inf), np.zeros(1))
    scores = (errors if tubes is None else tubes.scores(errors)).max(axis=1).tolist()
    spec = replace(predictor.spec, name=settings.name(predictor.spec.name))

    rollouts = []
    for row, (track, start) in enumerate(zip(tracks, starts, strict=True)):
        if start is None:
            first, last = int(track.stamps[0]), int(track.stamps[-1])
            flaw = BROKEN if last - first >= length - ROUNDING else SHORT
            rollouts.append(Rollout(first, last, None, flaw))
        else:
            worst = Miss(track.name, predicted[row], paths[row, 1:], start + step, tubes)
            rollouts.append(
                Rollout(
                    start,
                    start + length,
                    scores[row],
                    predictor=spec,
                    agents=1,
                    checked=settings.horizon,
                    worst=worst,
                )
            )
    return rollouts


def _resample(
    track: Track, times: NDArray[np.int64], settings: PredictionSettings, path: Array
) -> int | None:
    """Fill `path` from the first stretch that is long enough, and return its start, if any."""
    stamps = track.stamps
    cuts = (stamps[1:] - stamps[:-1] > nanoseconds(settings.max_gap)).nonzero()[0] + 1
    for first, end in pairwise([0, *cuts.tolist(), len(stamps)]):
        since = stamps[first:end] - stamps[first]
        if since[-1] >= times[-1] - ROUNDING:
            for axis in range(settings.dim):
                path[:, axis] = np.interp(times, since, track.positions[first:end, axis])
            return int(stamps[first])
    return None


class TrackBuilder:
    """Follows the agents of a stream of frames, and hands over each track when it ends."""

    def __init__(self, settings: PredictionSettings) -> None:
        self._settings = settings
        self._open: dict[str, list[tuple[int, Array]]] = {}
        self.finish()

    def add(self, frame: Frame) -> list[Track]:
        """Take a frame that is later than the one before."""
        for track, position in zip(self._associator.update(frame), frame.positions, strict=True):
            self._open.setdefault(track.name, []).append((frame.stamp, position))
        alive = {track.name for track in self._associator.tracks}
        return [self._close(name) for name in list(self._open) if name not in alive]

    def finish(self) -> list[Track]:
        """End all tracks. The next frame may have any stamp."""
        s = self._settings
        self._associator = Associator(s.match_distance, s.agent_speed, s.max_gap, s.max_gap)
        return [self._close(name) for name in list(self._open)]

    def _close(self, name: str) -> Track:
        stamps, positions = zip(*self._open.pop(name), strict=True)
        return Track(name, np.array(stamps, dtype=np.int64), np.array(positions))


def frames_of(
    tracks: list[Track], dim: int, max_gap: float, merge_gap: float, robot: Track | None = None
) -> Iterator[Frame]:
    """What a tracker would have sent. While no track is under way, that is empty frames.

    Each frame has the position of the `robot`, wherever its samples are within `max_gap`.
    """
    frames = _frames(tracks, dim, max_gap, merge_gap)
    if robot is None:
        return frames
    gap = nanoseconds(max_gap)
    return (replace(f, robot=_position(robot, f.stamp, gap, dim)) for f in frames)


def _position(track: Track, stamp: int, max_gap: int, dim: int) -> Array | None:
    after = int(np.searchsorted(track.stamps, stamp))
    if after < len(track.stamps) and track.stamps[after] == stamp:
        return track.positions[after, :dim]
    if not 0 < after < len(track.stamps):
        return None
    first, last = track.stamps[after - 1 : after + 1].tolist()
    start, end = track.positions[after - 1 : after + 1, :dim]
    between: Array = start + (end - start) * ((stamp - first) / (last - first))
    return between if last - first <= max_gap else None


def _frames(tracks: list[Track], dim: int, max_gap: float, merge_gap: float) -> Iterator[Frame]:
    stamps = np.concatenate([track.stamps for track in tracks])
    order = np.argsort(stamps, kind="stable")
    owners = np.repeat(np.arange(len(tracks)), [len(track.stamps) for track in tracks])[order]
    positions = np.concatenate([track.positions[:, :dim] for track in tracks])[order]
    instants, starts, counts = np.unique(stamps[order], return_index=True, return_counts=True)
    if counts.max() > MAX_AGENTS:
        raise BadInput(f"{counts.max()} agents at once; the limit is {MAX_AGENTS}")

    ends = np.array([track.stamps[-1] for track in tracks])
    busy_until = np.maximum.accumulate(ends[owners])[starts + counts - 1]
    pauses = np.diff(instants, append=instants[-1])
    lulls = np.where((busy_until <= instants) & (pauses <= LONGEST_LULL), pauses, 0)
    beat = max(1, nanoseconds(max_gap) // 2)
    if (total := len(instants) + int((lulls // beat).sum())) > MAX_FRAMES:
        raise BadInput(f"it makes {total} frames; the limit is {MAX_FRAMES}, so split it")

    skipped = np.concatenate([np.diff(np.searchsorted(instants, t.stamps)) for t in tracks])
    merger = Merger((), merge_gap) if skipped.size and np.median(skipped) > 1 else None
    names = np.array([track.name for track in tracks], dtype=object)[owners]
    for row in np.column_stack([instants, starts, counts, lulls]):
        stamp, start, count, lull = row.tolist()
        ids = tuple(names[start : start + count].tolist())
        frame = Frame(stamp, ids, positions[start : start + count])
        if merger is None:
            yield frame
        else:  # each agent has stamps of its own
            for name, position in zip(ids, frame.positions, strict=True):
                merger.add(name, stamp, position, np.full(dim, np.nan))
            yield from filter(None, [merger.frame()])
        if lull > 2 * beat:
            for empty in range(stamp + beat, stamp + lull, beat):
                yield Frame(empty, (), np.empty((0, dim)))
