"""The recent forecasts and sightings, and what they add to a rollout."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame
from rcp_planner.scoring import flaws
from rcp_planner.scoring.absences import Absences
from rcp_planner.scoring.actual_paths import Sightings
from rcp_planner.scoring.bystanders import Bystanders
from rcp_planner.scoring.comparison import Mask, compare, overlooked
from rcp_planner.scoring.rollout import Rollout

BATCH = 200_000  # predicted positions that are compared at once
GLANCE = nanoseconds(1.0)  # between two looks for bystanders among the same agents


class Issued(NamedTuple):
    """A forecast, and which of its agents were bystanders."""

    forecast: Forecast
    bystanders: Mask


@dataclass
class Tally:
    """A rollout that is still being scored."""

    rollout: Rollout
    ended: bool  # whether `rollout.end` is known
    tested: bool = False  # whether anyone but a bystander was scored
    predicted_until: int = 0  # the end of the last receding forecast with anyone in it
    blind: int = 0  # nanoseconds between the ends of such forecasts and the next frame

    def update(self, **changes: object) -> None:
        """Change fields of the rollout."""
        self.rollout = replace(self.rollout, **changes)  # type: ignore[arg-type]

    def mar(self, flaw: str) -> None:
        """Keep the first flaw, unless this one counts as a miss and that one does not."""
        first = self.rollout.flaw
        if not first or (flaws.is_unfinished(flaw) and first in flaws.NO_TEST):
            self.update(flaw=flaw)


class History:
    """One unbroken stream, in time order. Stamps and `max_gap` are in nanoseconds."""

    def __init__(self, max_gap: int, absences: Absences, agent_speed: float) -> None:
        self._max_gap, self._speed = max_gap, agent_speed
        self.absences = absences
        self.issued: list[Issued] = []
        self.stamps: list[int] = []  # of the frames
        self._frames: list[Frame] = []
        self._bystanders = Bystanders()
        self._glance: Issued | None = None

    def add_frame(self, frame: Frame) -> None:
        """Take a sighting that is later than the one before."""
        self._frames.append(frame)
        self.stamps.append(frame.stamp)
        self.absences.hear_frame(frame)

    def add_forecast(self, forecast: Forecast) -> None:
        """Take a forecast, after the sighting that it carries."""
        if forecast.observed is None:
            self.issued.append(Issued(forecast, np.zeros(len(forecast.ids), dtype=bool)))
            return
        self.absences.hear_forecast(forecast)
        last = self._glance
        if not (
            last
            and forecast.stamp - last.forecast.stamp < GLANCE
            and last.forecast.ids == forecast.ids
        ):
            settled = self._bystanders.update(forecast.stamp, forecast.ids, forecast.observed)
            last = self._glance = Issued(forecast, settled)
        self.issued.append(Issued(forecast, last.bystanders))

    def forget_frames(self, before: int) -> None:
        """Drop the sightings that no forecast from that stamp on is compared with."""
        count = max(0, bisect_right(self.stamps, before - self._max_gap) - 1)
        del self._frames[:count], self.stamps[:count]
        self.absences.forget(before - self._max_gap)

    def fold(self, tally: Tally, issued: Sequence[Issued], marked: bool) -> None:
        """Add those of `issued` that were issued in the rollout, which markers may have cut."""
        start, end = tally.rollout.start, tally.rollout.end if tally.ended else np.inf
        for batch in _batches([each for each in issued if start <= each.forecast.stamp < end]):
            self._fold(tally, batch, tally.rollout.end if marked and tally.ended else None)

    def _fold(self, tally: Tally, batch: list[Issued], marker: int | None) -> None:
        forecasts, rollout = [each.forecast for each in batch], tally.rollout
        spec = forecasts[0].spec
        if rollout.predictor not in (None, spec):
            tally.mar("the predictor changed during it")
        cut = marker if spec.mode == ANCHORED else None
        since, until = forecasts[0].stamp, forecasts[-1].end
        until = until if cut is None else min(until, cut)
        first = max(0, bisect_right(self.stamps, since - self._max_gap * (cut is None)) - 1)
        last = bisect_left(self.stamps, until + self._max_gap if cut is None else cut)
        frames = self._frames[first : last + 1]
        sightings, heirs = Sightings(frames, spec.dim), []
        if spec.mode == ANCHORED:
            known, first = set(forecasts[0].ids), max(0, bisect_right(self.stamps, since) - 1)
            during = self._frames[first : bisect_right(self.stamps, until)]
            if not all(known.issuperset(frame.ids) for frame in during):
                tally.mar("an agent had no prediction")
        else:
            returns = [a for a in self.absences.returns if a.seen < until and since < (a.back or 0)]
            if any(overlooked(absence, forecasts) for absence in returns):
                tally.mar(flaws.FORGOTTEN)
            heirs = [a for a in self.absences.returns if a.heir != a.agent and a.seen < until]
            heirs = [a for a in heirs if (a.back or 0) >= since - self._max_gap]
            sightings.continue_as((a.agent, a.heir, a.back or 0) for a in heirs)
            if marker is not None:
                sightings.stop_at_resets(marker, self._speed)
            self._note_cover(tally, forecasts)

        found = compare(forecasts, sightings, heirs, self._max_gap, cut)
        settled = np.concatenate([each.bystanders for each in batch])
        tally.tested |= bool((found.scored & ~settled).any())
        tally.update(
            predictor=spec,
            agents=max(rollout.agents, found.agents),
            checked=rollout.checked + found.checked,
            unchecked=rollout.unchecked + found.unchecked,
            unstamped=rollout.unstamped or any(forecast.unstamped for forecast in forecasts),
        )
        if not found.finite:
            tally.mar("a prediction was not finite")
        elif found.score is not None and (rollout.score is None or found.score > rollout.score):
            tally.update(score=found.score, worst=found.worst)

    def _note_cover(self, tally: Tally, forecasts: list[Forecast]) -> None:
        stamps = np.array([forecast.stamp for forecast in forecasts if forecast.ids], np.int64)
        if len(stamps):
            ends = stamps + (forecasts[0].end - forecasts[0].stamp)
            later = np.array(self.stamps[bisect_left(self.stamps, int(stamps[0])) :], np.int64)
            following = later[np.minimum(np.searchsorted(later, stamps) + 1, len(later) - 1)]
            tally.blind += int(np.maximum(following - ends, 0).sum())
            tally.predicted_until = int(ends[-1])


def _batches(issued: list[Issued]) -> Iterator[list[Issued]]:
    """Runs of receding forecasts of one spec, of bounded size. An anchored one stands alone."""
    batch: list[Issued] = []
    size = 0
    for each in issued:
        spec = each.forecast.spec
        if batch:
            held = batch[0].forecast.spec
            if size > BATCH or spec.mode == ANCHORED or (spec is not held and spec != held):
                yield batch
                batch, size = [], 0
        batch.append(each)
        size += len(each.forecast.ids) * (spec.horizon + 1)
    if batch:
        yield batch
