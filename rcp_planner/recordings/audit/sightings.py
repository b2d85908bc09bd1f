"""Where an audit gets its people from: our own predictions, a tracker, or the scans."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.control.obstacles import Mask
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import predictions_of, read_forecast
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.movers.free_space import FreeSpace, origin_of
from rcp_planner.perception.obstacles.beams import Beams
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.tracker_frames import header_frame
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TF_TYPE, TrackerSettings
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.classes import Classes
from rcp_planner.recordings.bags.feed import tf_topics
from rcp_planner.recordings.bags.people import SETTLING, SHAKEN, UNSETTLED
from rcp_planner.recordings.bags.sensors import Heard, Moved, Scanned, Sensors
from rcp_planner.recordings.options import Values
from rcp_planner.scoring.encounters.hindsight import Sweep

NO_STAMPS = (
    "the tracker's messages have no stamps, so people may be placed too late; give "
    "--tracker-latency"
)


class Sightings(ABC):
    """Turns a bag's messages into frames of people with stable ids.

    Attributes:
        topics: what `read` takes.
        words: the source, for a reader.
        fixed: the frame of the latest sighting; empty for odometry's.
    """

    def __init__(self, topics: Sequence[str], words: str) -> None:
        self.topics, self.words, self.fixed = tuple(topics), words, ""
        self._unstamped = False

    @property
    def doubts(self) -> list[str]:
        """What could have hidden someone."""
        return [NO_STAMPS] * self._unstamped

    @property
    def warnings(self) -> list[str]:
        """What else was assumed."""
        return []

    def hear_motion(self, event: Moved) -> None:  # noqa: B027
        """Take odometry."""

    def read(self, event: Any) -> Frame | None:
        """(people, 2) positions in `fixed`, NaN for someone lost, if the event brings new ones.

        Raises:
            BadInput: if it cannot be used.
        """
        forecast = self._forecast(event)
        if forecast is None or forecast.observed is None:
            return None
        self._unstamped |= forecast.unstamped
        return Frame(forecast.stamp, forecast.ids, forecast.observed)

    @abstractmethod
    def _forecast(self, event: Any) -> Forecast | None: ...


class Predicted(Sightings):
    """What this package's predictor told the live calibrator."""

    def __init__(self, topic: str) -> None:
        super().__init__([topic], f"{topic}, as the robot's own predictor saw them")
        self._stamp = 0

    def _forecast(self, event: Heard) -> Forecast | None:
        forecast = read_forecast(event.message)
        repeated, self._stamp = forecast.stamp == self._stamp, forecast.stamp
        self.fixed = header_frame(predictions_of(event.message))
        return None if repeated else forecast


class Tracked(Sightings):
    """An outside tracker's agents, through the reader that the live nodes use."""

    def __init__(self, bag: Bag, sensors: Sensors, tracker: TrackerSettings, values: Values):
        where = ", ".join(tracker.agent_frames or tracker.agent_topics)
        beat = filter(None, [tracker.heartbeat_topic])
        super().__init__([*tracker.agent_topics, *beat], f"the tracker on {where}")
        self._settings, self._reader = tracker, TrackerReader(tracker, dim=2, live=False)
        self._ids, self._latency = _forecaster(values), _tracking(values).tracker_latency
        self._classes = Classes(self._reader.format)
        if self._reader.format.type != TF_TYPE:
            self._reader.transforms = sensors.transforms
        else:  # it fills its own tree as it reads
            for _, message in bag.messages([t for t in tf_topics(bag) if t.endswith("tf_static")]):
                self._reader.transforms.add(message, static=True)

    @property
    def doubts(self) -> list[str]:
        reader = self._reader
        lost = {what: count for what, count in reader.losses.items() if "merge_gap" not in what}
        found = [f"{count} times, {what}" for what, count in lost.items()]  # the rest just left
        return [NO_STAMPS] * (reader.unstamped and self._latency is None) + found + reader.warnings

    @property
    def warnings(self) -> list[str]:
        try:
            if not self._settings.agent_classes:
                self._classes.check()
        except BadInput as error:
            return [f"things may be counted as people: {error}"]
        return []

    def hear_motion(self, event: Moved) -> None:
        reader, motion = self._reader, event.motion
        if (fixed := self._settings.fixed_frame or motion.frame) != self.fixed:
            reader.fixed_frame = self.fixed = fixed
        if self._settings.ego_distance:
            try:
                shift = reader.transforms.lookup(fixed, motion.frame or fixed, event.stamp)
                reader.set_ego(shift.points(motion.position[None])[0])
            except BadInput:
                reader.set_ego(None)

    def _forecast(self, event: Heard) -> Forecast | None:
        received = event.logged - nanoseconds(self._latency or 0.0)
        frame = self._reader.read(event.topic, event.message, received)
        self._classes.count(event.message)
        return None if frame is None else self._ids.update(frame)


class _Space(FreeSpace):
    """Keeps the last scan's beams, and which of them end on movers."""

    def movers(self, beams: Beams, view: Viewpoint, stamp: int, within: float = math.inf) -> Mask:
        self.beams, self.moved = beams, super().movers(beams, view, stamp, within)
        return self.moved


class _Finder(PeopleFinder):
    """Shares its work on each scan, which a `ScanWitness` would do a second time."""

    def clear(self) -> None:
        super().clear()
        self.spaces = {topic: _Space() for topic in self.scans}
        self._spaces = dict(self.spaces)


class Found(Sightings):
    """The people in the scans, as `tracker: scan` finds them."""

    def __init__(self, scanners: Mapping[str, Scan], values: Values) -> None:
        super().__init__(list(scanners), f"whatever moves on {', '.join(scanners)}")
        self._finder, self._ids = _Finder(scanners), _forecaster(values)
        self._scans = self._unsettled = 0
        self._mute = set(scanners)  # which have had no echo

    @property
    def doubts(self) -> list[str]:
        found = [f"{topic} never has an echo, so it may be blind" for topic in sorted(self._mute)]
        if self._unsettled > SETTLING + SHAKEN * self._scans:
            found.append(
                f"the room seems to move in {self._unsettled / self._scans:.0%} of the scans, so "
                "the odometry or the scanner's place is wrong, and furniture is taken for people"
            )
        return found

    def hear_motion(self, event: Moved) -> None:
        if event.jumped:
            self._finder.clear()

    def sweep(self, event: Scanned, near: float) -> Sweep:
        """The scan that was just read, with the movers within `near` metres of the robot."""
        space, view = self._finder.spaces[event.topic], event.view
        beams = space.beams
        if beams.returned.any():
            self._mute.discard(event.topic)
        moved = space.moved & (np.abs(beams.ends) <= near)
        return Sweep(origin_of(view), view.to_fixed(beams.ends), beams.returned, moved)

    def _forecast(self, event: Scanned) -> Forecast | None:
        if not self._finder.hear(event.topic, event.message, event.view, event.stamp):
            raise BadInput("its stamp is no later than the one before")
        self._scans += 1
        self._unsettled += self._finder.unsettled > UNSETTLED
        return self._ids.update(self._finder.people(event.stamp, still=True))


def _tracking(values: Values) -> PredictionSettings:
    return PredictionSettings.pick({k: values[k] for k in TRACKING if k in values} | {"horizon": 1})


def _forecaster(values: Values) -> Forecaster:
    """For its ids, which do not depend on the predictor."""
    return Forecaster(_tracking(values))
