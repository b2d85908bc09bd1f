"""Cut a stream of forecasts and sightings into rollouts and score them.

The live calibrator and every reader of recordings feed this one class. It goes by stamps alone,
so the order in which different topics arrive does not change a score.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.score import prediction_errors
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame, PredictorSpec
from rcp_planner.scoring.actual_paths import actual_paths
from rcp_planner.scoring.rollout import Miss, Rollout

WINDOW = 10.0  # seconds: the default length of a window
PATIENCE = nanoseconds(30.0)  # how far one topic may lag behind another
ENDED = "the recording ended during it"
NOBODY = "nobody was in view"
RADIUS_CHANGED = "the radius changed during it"

_stamp = attrgetter("stamp")


@dataclass(frozen=True)
class Deployment:
    """A radius, in metres, that is in force from `stamp` on."""

    stamp: int
    radius: float
    episode: int


@dataclass(frozen=True)
class Event:
    """A rollout's start, end or abort."""

    stamp: int
    kind: str  # start, end or abort
    deployment: Deployment | None = None  # a start repeats the radius in force
    reason: str = ""  # of an abort


@dataclass
class _Open:
    """A rollout that is still being scored."""

    rollout: Rollout
    ended: bool  # whether `rollout.end` is known

    def update(self, **changes: object) -> None:
        self.rollout = replace(self.rollout, **changes)  # type: ignore[arg-type]

    def mar(self, flaw: str) -> None:
        self.update(flaw=self.rollout.flaw or flaw)


class RolloutScorer:
    """Scores each rollout by the largest error of any prediction issued in it.

    With a `window`, rollouts are back-to-back stretches of that many seconds, and each prediction
    is followed to the end of its horizon. Without one, events cut the rollouts, and predictions
    are followed up to the rollout's end. Memory does not grow with a rollout's length.
    """

    def __init__(self, max_gap: float, window: float | None = None) -> None:
        """`max_gap`: the longest silence, in seconds, that is interpolated across."""
        self._max_gap = nanoseconds(max_gap)
        self._window = None if window is None else nanoseconds(window)
        self._deployment: Deployment | None = None
        self._spec: PredictorSpec | None = None
        self._done: list[Rollout] = []
        self._clear()

    def _clear(self) -> None:
        self._frames: list[Frame] = []
        self._forecasts: deque[Forecast] = deque()
        self._gaps: list[tuple[float, int]] = []
        self._open: list[_Open] = []
        self._forgotten: int | None = None  # the stamp of the last forecast dropped

    @property
    def now(self) -> int | None:
        """The stamp of the latest sighting."""
        return self._frames[-1].stamp if self._frames else None

    @property
    def running(self) -> bool:
        """Whether a rollout has started and its end has not been marked."""
        return bool(self._open) and not self._open[-1].ended

    def hear_forecast(self, forecast: Forecast) -> None:
        """Take a prediction, and the sighting that a receding one carries."""
        if forecast.observed is not None and not self.hear_frame(
            Frame(forecast.stamp, forecast.ids, forecast.observed)
        ):
            return
        self._spec = forecast.spec
        self._forecasts.append(forecast)

    def hear_frame(self, frame: Frame) -> bool:
        """Take a sighting with unique ids. Returns False for a repeated or late one."""
        now = self.now
        if now is not None and frame.stamp <= now:
            if now - frame.stamp <= self._max_gap:
                return False
            self.restart("time jumped back during it")
            now = None
        if now is None or frame.stamp - now > self._max_gap:
            self._gaps.append((-np.inf if now is None else now, frame.stamp))
        self._frames.append(frame)
        if self._window is not None and (not self._open or frame.stamp >= self._last.end):
            joined = self._open and frame.stamp - self._last.end < min(self._window, self._max_gap)
            start = self._last.end if joined else frame.stamp
            self._begin(start, start + self._window, self._deployment)
        return True

    def hear_event(self, event: Event) -> None:
        """Take a marker. Windows need none, but an abort still mars the current one."""
        if self._window is not None:
            if event.kind == "abort":
                self.mar(_aborted(event))
        elif event.kind == "start":
            if self.running:
                self._open[-1].mar("it had no end marker")
                self._end(event)
            self._begin(event.stamp, None, event.deployment or self._deployment)
        elif self.running:
            if event.kind == "abort":
                self._open[-1].mar(_aborted(event))
            self._end(event)
        elif event.kind == "end":
            self._done.append(Rollout(event.stamp, event.stamp, None, "it had no start marker"))

    def hear_radius(self, deployment: Deployment) -> None:
        """Take the radius in force from now on."""
        self._deployment = deployment
        for item in self._open:
            rollout = item.rollout
            if rollout.radius is None and deployment.stamp <= rollout.start:
                item.update(radius=deployment.radius, episode=deployment.episode)
            elif rollout.radius != deployment.radius and (
                rollout.start < deployment.stamp
                and (not item.ended or deployment.stamp < rollout.end)
            ):
                item.mar(RADIUS_CHANGED)

    def mar(self, flaw: str) -> None:
        """Mark the rollout under way, if any, as not whole."""
        if self.running or (self._open and self._window is not None):
            self._open[-1].mar(flaw)

    def restart(self, flaw: str) -> None:
        """End the open rollouts with `flaw` and forget the past, which no longer compares."""
        self._close_ready()
        self._close_all(flaw, keep_scores=True)

    def collect(self) -> list[Rollout]:
        """Return the rollouts finished since the last call. Call it after each message."""
        self._close_ready()
        self._forget()
        done, self._done = self._done, []
        return done

    def finish(self) -> list[Rollout]:
        """Return the remaining rollouts when no more data will come."""
        self._close_ready()
        now = self.now
        while self._window is None and self._open and self._open[0].ended and now is not None:
            if self._open[0].rollout.end - now > self._max_gap:
                break
            self._close(self._open.pop(0))
        self._close_all(ENDED, keep_scores=False)
        return self.collect()

    @property
    def _last(self) -> Rollout:
        return self._open[-1].rollout

    def _begin(self, start: int, end: int | None, deployment: Deployment | None) -> None:
        item = _Open(Rollout(start, start if end is None else end, None), ended=end is not None)
        if deployment is not None:
            item.update(radius=deployment.radius, episode=deployment.episode)
        if self._forgotten is not None and start <= self._forgotten:
            item.mar("its start marker came too late")
        self._open.append(item)

    def _end(self, event: Event) -> None:
        item = self._open[-1]
        item.ended = True
        item.update(end=max(event.stamp, item.rollout.start))

    def _needed_until(self, rollout: Rollout) -> int:
        if self._window is None or self._spec is None:
            return rollout.end
        return rollout.end + self._spec.horizon * nanoseconds(self._spec.dt)

    def _close_ready(self) -> None:
        now = self.now
        while self._open and self._open[0].ended and now is not None:
            rollout = self._open[0].rollout
            until = self._needed_until(rollout)
            predicted = bool(self._forecasts) and self._forecasts[-1].stamp >= rollout.start
            awaited = not (predicted or rollout.predictor or rollout.flaw)
            if now < until + (PATIENCE if awaited else 0):
                return
            self._close(self._open.pop(0))

    def _close_all(self, flaw: str, keep_scores: bool) -> None:
        for item in self._open:
            marred = bool(item.rollout.flaw)
            item.mar(flaw)
            if not item.ended:
                item.update(end=max(item.rollout.start, self.now or 0))
            self._close(item)
            if not (keep_scores or marred):
                self._done[-1] = replace(self._done[-1], score=None)
        self._clear()

    def _close(self, item: _Open) -> None:
        item.ended = True
        for forecast in self._forecasts:
            self._fold(item, forecast)
        rollout, until = item.rollout, self._needed_until(item.rollout)
        if any(min(b, until) - max(a, rollout.start) > self._max_gap for a, b in self._gaps):
            item.mar("the agents' data has a gap")
        if rollout.predictor is None:
            item.mar("no prediction was heard in it")
        elif not rollout.agents:
            item.mar(NOBODY)
        elif not rollout.checked:
            item.mar("no prediction could be checked")
        self._done.append(item.rollout)

    def _fold(self, item: _Open, forecast: Forecast) -> None:
        """Add one forecast's errors to the rollout, if it was issued in it."""
        rollout = item.rollout
        if forecast.stamp < rollout.start or (item.ended and forecast.stamp >= rollout.end):
            return
        if rollout.predictor not in (None, forecast.spec):
            item.mar("the predictor changed during it")
        until = forecast.end
        if item.ended and self._window is None:
            until = min(until, rollout.end)
        first = max(0, bisect_right(self._frames, forecast.stamp, key=_stamp) - 1)
        reach = until + self._max_gap  # an agent who is hidden at the horizon may be back by then
        if item.ended:
            reach = min(reach, self._needed_until(rollout))
        frames = self._frames[first : bisect_left(self._frames, reach, key=_stamp) + 1]
        if forecast.spec.mode == ANCHORED and any(
            frame.stamp <= until and not set(frame.ids) <= set(forecast.ids) for frame in frames
        ):
            item.mar("an agent had no prediction")

        points = (until - forecast.stamp) // nanoseconds(forecast.spec.dt) + 1
        actual = actual_paths(forecast, frames, self._max_gap)
        actual[:, points:] = np.nan
        errors = prediction_errors(forecast.positions, actual)[:, :points]
        known = np.isfinite(actual[:, :points, 0])
        checked = int(known[:, 1:].sum())
        item.update(
            predictor=forecast.spec,
            agents=max(rollout.agents, len(forecast.ids)),
            checked=rollout.checked + checked,
            unchecked=rollout.unchecked + known[:, 1:].size - checked,
        )
        if not np.isfinite(errors[known]).all():
            item.mar("a prediction was not finite")
        elif known.any():
            worst = np.where(known, errors, -1.0).max(axis=1)
            row = int(worst.argmax())
            if rollout.score is None or worst[row] > rollout.score:
                miss = Miss(forecast.ids[row], forecast.positions[row].copy(), actual[row].copy())
                item.update(score=float(worst[row]), worst=miss)

    def _forget(self) -> None:
        """Fold and drop what is too old for any late marker to concern."""
        now = self.now
        if now is None:
            return
        while self._forecasts and self._forecasts[0].end < now - PATIENCE:
            forecast = self._forecasts.popleft()
            self._forgotten = forecast.stamp
            for item in self._open:
                self._fold(item, forecast)
        oldest = min(now - PATIENCE, self._forecasts[0].stamp if self._forecasts else now)
        del self._frames[: max(0, bisect_right(self._frames, oldest, key=_stamp) - 1)]
        since = min(oldest, self._open[0].rollout.start if self._open else now)
        self._gaps = [gap for gap in self._gaps if gap[1] >= since]


def _aborted(event: Event) -> str:
    return f"aborted: {event.reason}" if event.reason else "aborted"
