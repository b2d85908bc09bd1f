"""Cut a stream of forecasts and sightings into rollouts and score them.

The live calibrator and every reader of recordings feed this one class. It goes by stamps alone,
so the order in which different topics arrive does not change a score.
"""

import math
from dataclasses import dataclass, replace

from rcp_planner.arrays import nanoseconds
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame, PredictorSpec
from rcp_planner.scoring import flaws
from rcp_planner.scoring.absences import Absences
from rcp_planner.scoring.flaws import ENDED as ENDED
from rcp_planner.scoring.flaws import NOBODY as NOBODY
from rcp_planner.scoring.flaws import RADIUS_CHANGED as RADIUS_CHANGED
from rcp_planner.scoring.history import History, Tally
from rcp_planner.scoring.rollout import Rollout

WINDOW = 10.0  # seconds: the default length of a window
PATIENCE = nanoseconds(30.0)  # how far one topic may lag behind another
SWEEP = nanoseconds(5.0)  # between two clear-outs of the past
MOST_BLIND = 0.25  # the share of a rollout that may lie beyond the end of every prediction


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


class RolloutScorer:
    """Scores each rollout by the least radius whose tubes hold every prediction issued in it.

    With a `window`, rollouts are back-to-back stretches of that many seconds. Without one, events
    cut them. A receding prediction is followed to the end of its horizon either way, so ending a
    rollout at the first sign of trouble hides nothing. Memory does not grow with its length.

    Attributes:
        renamed: how often an agent was taken to have returned under a new id.
        cut_short: the whole rollouts whose last predictions outlasted the data.
    """

    def __init__(
        self,
        max_gap: float,
        window: float | None = None,
        *,
        agent_speed: float = PredictionSettings.agent_speed,
        keep_lost: float = 0.0,
        stable_ids: bool = False,
    ) -> None:
        """`max_gap`: the longest silence, in seconds, that is interpolated across.

        The last three arguments are as in `PredictionSettings`.
        """
        self._max_gap = nanoseconds(max_gap)
        self._window = None if window is None else nanoseconds(window)
        self._returns = nanoseconds(max(max_gap, keep_lost)), agent_speed, stable_ids
        self._deployment: Deployment | None = None
        self._spec: PredictorSpec | None = None
        self._ahead = 0  # nanoseconds for which predictions outlast their rollout
        self._done: list[Rollout] = []
        self.renamed = self.cut_short = 0
        self._clear()

    @classmethod
    def from_settings(
        cls, settings: PredictionSettings, window: float | None = None
    ) -> "RolloutScorer":
        """The scorer for the forecasts that those settings give."""
        return cls(
            settings.max_gap,
            window,
            agent_speed=settings.agent_speed,
            keep_lost=settings.keep_lost,
            stable_ids=bool(settings.stable_ids),
        )

    def _clear(self) -> None:
        self._history = History(self._max_gap, Absences(*self._returns), self._returns[1])
        self._gaps: list[tuple[float, int]] = []
        self._open: list[Tally] = []
        self._forgotten: int | None = None  # the stamp of the last forecast dropped
        self._sweep = -math.inf  # when the past is next cleared out

    @property
    def now(self) -> int | None:
        """The stamp of the latest sighting."""
        stamps = self._history.stamps
        return stamps[-1] if stamps else None

    @property
    def running(self) -> bool:
        """Whether a rollout has started and its end has not been marked."""
        return bool(self._open) and not self._open[-1].ended

    @property
    def following(self) -> int:
        """How many rollouts have ended, while their last predictions are still being checked."""
        now = math.inf if self._window is None or self.now is None else self.now
        return sum(item.ended and item.rollout.end <= now for item in self._open)

    def hear_forecast(self, forecast: Forecast) -> None:
        """Take a prediction, and the sighting that a receding one carries."""
        if forecast.observed is not None and not self.hear_frame(
            Frame(forecast.stamp, forecast.ids, forecast.observed)
        ):
            return
        if forecast.spec is not self._spec:
            self._spec = forecast.spec
            cut = forecast.spec.mode == ANCHORED and self._window is None
            self._ahead = 0 if cut else forecast.end - forecast.stamp
        self._history.add_forecast(forecast)

    def hear_frame(self, frame: Frame) -> bool:
        """Take a sighting with unique ids. Returns False for a repeated or late one."""
        now = self.now
        if now is not None and frame.stamp <= now:
            if now - frame.stamp <= self._max_gap:
                return False
            self.restart(flaws.JUMPED)
            now = None
        if now is None or frame.stamp - now > self._max_gap:
            self._gaps.append((-math.inf if now is None else now, frame.stamp))
        self._history.add_frame(frame)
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
            self._done.append(Rollout(event.stamp, event.stamp, None, flaws.NO_START))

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
        self._close_ready(patient=False)
        self._close_all(flaw, keep_scores=True)

    def collect(self) -> list[Rollout]:
        """Return the rollouts finished since the last call. Call it after each message."""
        self._close_ready()
        self._forget()
        done, self._done = self._done, []
        return done

    def finish(self) -> list[Rollout]:
        """Return the remaining rollouts when no more data will come."""
        self._close_ready(patient=False)
        self._close_marked()
        # A robot's task may have been cut off for going badly, as by a restart.
        tasks = self._window is None and self._spec is not None and self._spec.mode != ANCHORED
        self._close_all(flaws.CUT_OFF if tasks else ENDED, keep_scores=tasks)
        return self.collect()

    @property
    def _last(self) -> Rollout:
        return self._open[-1].rollout

    def _begin(self, start: int, end: int | None, deployment: Deployment | None) -> None:
        item = Tally(Rollout(start, start if end is None else end, None), ended=end is not None)
        if deployment is not None:
            item.update(radius=deployment.radius, episode=deployment.episode)
        if self._forgotten is not None and start <= self._forgotten:
            item.mar("its start marker came too late")
        self._open.append(item)

    def _end(self, event: Event) -> None:
        item = self._open[-1]
        item.ended = True
        item.update(end=max(event.stamp, item.rollout.start))

    def _close_ready(self, patient: bool = True) -> None:
        """Close what has been followed to its end. If `patient`, wait for agents who are hidden."""
        now, history = self.now, self._history
        while self._open and self._open[0].ended and now is not None:
            rollout = self._open[0].rollout
            until = rollout.end + self._ahead
            if now < until or (patient and self._ahead and history.absences.awaited(until, now)):
                return
            predicted = bool(history.issued) and history.issued[-1].forecast.stamp >= rollout.start
            late = self._window is None and not (predicted or rollout.predictor or rollout.flaw)
            if late and now < until + PATIENCE:
                return
            self._close(self._open.pop(0))

    def _close_marked(self) -> None:
        """Close the marked rollouts that the data lasted through, though not beyond."""
        now = self.now
        while self._window is None and self._open and self._open[0].ended and now is not None:
            item = self._open[0]
            silence = item.rollout.end - now
            if silence > self._max_gap:
                break
            if silence > self._ahead > 0:
                item.mar(flaws.GAP)
            self._close(self._open.pop(0))
            self.cut_short += item.predicted_until > now and not item.rollout.flaw

    def _close_all(self, flaw: str, keep_scores: bool) -> None:
        for item in self._open:
            item.mar(flaw)
            if not item.ended:
                item.update(end=max(item.rollout.start, self.now or 0))
            self._close(item)
            if not keep_scores and item.rollout.flaw == flaw:
                self._done[-1] = replace(self._done[-1], score=None)
        self._clear()

    def _close(self, item: Tally) -> None:
        item.ended, history = True, self._history
        history.fold(item, history.issued, marked=self._window is None)
        rollout, until = item.rollout, item.rollout.end + self._ahead
        # A stall that cuts predictions off may hide a swerve, even after the rollout's end.
        if any(
            min(end, until) - max(start, rollout.start) > self._max_gap
            or rollout.start <= start < item.predicted_until
            for start, end in self._gaps
        ):
            item.mar(flaws.GAP)
        if rollout.predictor is None:
            item.mar(flaws.NO_PREDICTION)
        elif not rollout.agents:
            item.mar(NOBODY)
        elif not rollout.checked:
            item.mar(flaws.UNCHECKED)
        elif item.blind > MOST_BLIND * (rollout.end - rollout.start):
            item.mar(flaws.SKIPPED)
        elif not item.tested:
            item.mar(flaws.BYSTANDERS)
        self.renamed += sum(
            absence.heir != absence.agent and rollout.start <= absence.seen < rollout.end
            for absence in history.absences.returns
        )
        if self._window is not None:  # no late marker can ask for them again
            history.issued = [each for each in history.issued if each.forecast.stamp >= rollout.end]
        self._done.append(item.rollout)

    def _forget(self) -> None:
        """Fold and drop what is too old for any late marker to concern."""
        now, history = self.now, self._history
        if now is None or now < self._sweep:
            return
        self._sweep, oldest = now + SWEEP, now - PATIENCE
        recent = (n for n, each in enumerate(history.issued) if each.forecast.end >= oldest)
        if count := next(recent, len(history.issued)):
            old, history.issued = history.issued[:count], history.issued[count:]
            self._forgotten = old[-1].forecast.stamp
            for item in self._open:
                history.fold(item, old, marked=self._window is None)
        oldest = min(oldest, history.issued[0].forecast.stamp if history.issued else now)
        history.forget_frames(oldest)
        since = min(oldest, self._open[0].rollout.start if self._open else now)
        self._gaps = [gap for gap in self._gaps if gap[1] >= since]


def _aborted(event: Event) -> str:
    return f"aborted: {event.reason}" if event.reason else "aborted"
