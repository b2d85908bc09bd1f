"""The four ways of cutting one stream of sightings into scored rollouts."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.errors import BadInput
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.recordings.bags.records import Damage
from rcp_planner.recordings.renaming import count_handovers
from rcp_planner.recordings.tracks import Track, TrackBuilder, score_track, score_tracks
from rcp_planner.scoring.flaws import FRAME_CHANGED
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import RADIUS_CHANGED, Deployment, Event, RolloutScorer

MAX_POINTS = 100_000  # agents × steps of one prediction
LOST = "messages were lost during it"
RENAMED = (
    "a new id was scored as someone who had just gone missing nearby; if ids never change, give "
    "--stable-ids true"
)
CUT_SHORT = "the recording stopped before a rollout's last predictions could be checked"
BY_CHANCE = (
    "a track began near one that had just ended, which chance explains here, so the two were not "
    "scored as one agent; if ids do change, give --stable-ids false"
)
UNPLACED = "the robot's position was not known, so agents beyond reach were scored too"

Heard = Frame | Forecast | Event | Deployment | Damage


class Cutter:
    """Scores a recording, and keeps count of the faults in its data."""

    def __init__(self, per: str, window: float | None, settings: PredictionSettings) -> None:
        if per == "track" and settings.reach is not None:
            raise BadInput("reach has no meaning per track; use --per window, or leave it out")
        self._per, self._window, self._settings = per, window, settings
        self._faults: Counter[str] = Counter()
        self._periods: Counter[int] = Counter()  # between frames, in milliseconds
        self._last: int | None = None

    def cut(self, stream: Iterable[Heard], predict: bool) -> list[Rollout]:
        """With `predict`, predictions are made from the frames; otherwise the stream has them."""
        if self._per == "track":
            return self._by_track(stream)
        return list(self._by_time(stream, Forecaster(self._settings) if predict else None))

    def judge_ids(self, tracks: list[Track]) -> None:
        """Before a table's frames are cut: find out whether its ids are stable, if nobody said."""
        if self._settings.stable_ids is None:
            handovers = count_handovers(tracks, self._settings)
            if handovers.by_chance:
                self._settings = replace(self._settings, stable_ids=True)
                self._faults[BY_CHANCE] += handovers.after

    def cut_tracks(self, tracks: list[Track]) -> list[Rollout]:
        """One rollout for each of a table's tracks, in the order of their starts."""
        heads = (track.stamps[:20] for track in tracks)
        periods = np.concatenate([np.zeros(0, np.int64), *(head[1:] - head[:-1] for head in heads)])
        self._periods.update((periods // 10**6).tolist())
        return sorted(score_tracks(tracks, self._settings), key=lambda r: r.start)

    def warnings(self) -> list[str]:
        """What the faults cost."""
        found = [f"{count} times, {what}" for what, count in self._faults.items() if count]
        self._periods.pop(0, None)
        coarse = sum(n for period, n in self._periods.items() if period > 2000 * self._settings.dt)
        if 2 * coarse > self._periods.total():
            found.append(
                f"samples are about {self._periods.most_common(1)[0][0] / 1000:.2g} s apart and dt "
                f"is {self._settings.dt:g} s, so errors between samples go unseen; raise --dt"
            )
        return found

    def _tick(self, stamp: int) -> int:
        """The time since the frame before: 0 for a late frame, negative after a jump back."""
        elapsed = NANOSECONDS if self._last is None else stamp - self._last
        if -nanoseconds(self._settings.max_gap) <= elapsed <= 0:
            self._faults["a message with a repeated or late stamp was left out"] += 1
            return 0
        if elapsed < 0:
            self._faults["time jumped back"] += 1
        elif self._last is not None:
            self._periods[min(elapsed // 10**6, 10**5)] += 1
        self._last = stamp
        return elapsed

    def _by_time(self, stream: Iterable[Heard], forecaster: Forecaster | None) -> Iterator[Rollout]:
        scorer = RolloutScorer.from_settings(self._settings, self._window)
        awaiting_start = self._per == "file"
        frames = placed = 0
        for item in stream:
            if awaiting_start and isinstance(item, Frame | Forecast):
                scorer.hear_event(Event(item.stamp, "start"))
                awaiting_start = False
            if isinstance(item, Frame) and forecaster is not None:
                self._tick(item.stamp)
                frames, placed = frames + 1, placed + (item.robot is not None)
                if (points := len(item.ids) * self._settings.horizon) > MAX_POINTS:
                    raise BadInput(f"agents × horizon is {points}; the limit is {MAX_POINTS}")
                if forecast := forecaster.update(item):
                    scorer.hear_forecast(forecast)
            elif isinstance(item, Frame):
                scorer.hear_frame(item)
            elif isinstance(item, Forecast):
                scorer.hear_forecast(item)
            elif isinstance(item, Deployment):
                scorer.hear_radius(item)
            elif isinstance(item, Damage):
                scorer.restart(FRAME_CHANGED if item.what == FRAME_CHANGED else LOST)
            elif self._per != "file":
                scorer.hear_event(item)
            elif item.kind == "abort":
                scorer.mar("it holds an aborted rollout")
            yield from scorer.collect()
        if self._per == "file" and scorer.running:
            scorer.hear_event(Event(scorer.now or 0, "end"))
        yield from scorer.finish()
        self._faults[RENAMED] += scorer.renamed
        self._faults[CUT_SHORT] += scorer.cut_short if self._per != "file" else 0
        if self._settings.reach is not None and placed < frames:
            if not placed:
                raise BadInput(
                    "reach needs the robot's position: a bag's odometry, or the track that "
                    "--ego-id names; give that, or leave reach out"
                )
            self._faults[UNPLACED] += frames - placed

    def _by_track(self, stream: Iterable[Heard]) -> list[Rollout]:
        builder = TrackBuilder(self._settings)
        starts: list[int] = []
        radii: list[Deployment] = []
        rollouts: list[Rollout] = []

        def close(tracks: list[Track]) -> None:
            for piece in (piece for track in tracks for piece in _split(track, starts)):
                rollouts.append(_under(score_track(piece, self._settings), radii))

        for item in stream:
            if isinstance(item, Frame):
                if (elapsed := self._tick(item.stamp)) < 0:
                    close(builder.finish())
                    starts[:] = [stamp for stamp in starts[-1:] if stamp <= item.stamp]
                    radii[:] = [replace(r, stamp=min(r.stamp, item.stamp)) for r in radii[-1:]]
                close(builder.add(item) if elapsed else [])
            elif isinstance(item, Deployment):
                radii.append(item)
            elif isinstance(item, Event) and item.kind == "start":
                starts.append(item.stamp)
                radii += [replace(item.deployment, stamp=item.stamp)] if item.deployment else []
        close(builder.finish())
        return sorted(rollouts, key=lambda rollout: rollout.start)


def _split(track: Track, starts: list[int]) -> Iterator[Track]:
    """Everyone is put back for a new run, so no track goes on across a start marker."""
    cuts = np.unique([0, *np.searchsorted(track.stamps, starts), len(track.stamps)])
    for first, end in pairwise(cuts):
        yield Track(track.name, track.stamps[first:end], track.positions[first:end])


def _under(rollout: Rollout, radii: list[Deployment]) -> Rollout:
    """The rollout with the radius that was in force."""
    first, last = (
        bisect_right(radii, t, key=lambda r: r.stamp) for t in (rollout.start, rollout.end - 1)
    )
    if not first:
        return rollout
    changed = any(later.radius != radii[first - 1].radius for later in radii[first:last])
    flaw = rollout.flaw or (RADIUS_CHANGED if changed else "")
    return replace(
        rollout, radius=radii[first - 1].radius, episode=radii[first - 1].episode, flaw=flaw
    )
