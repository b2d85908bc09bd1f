"""Where an audit gets its people from: our own predictions, a tracker, or the scans."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import predictions_of, read_forecast
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.obstacles.scan import Scan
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
        found = [f"{count} times, {what}" for what, count in reader.losses.items() if count]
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
        return frame and self._ids.update(frame)


class Found(Sightings):
    """The people in the scans, as `tracker: scan` finds them."""

    def __init__(self, scanners: Mapping[str, Scan], values: Values) -> None:
        super().__init__(list(scanners), f"whatever moves on {', '.join(scanners)}")
        self._finder, self._ids = PeopleFinder(scanners), _forecaster(values)
        self._scans = self._unsettled = 0

    @property
    def doubts(self) -> list[str]:
        found = [f"{t}: {scan.warning}" for t, scan in self._finder.scans.items() if scan.warning]
        if self._unsettled > SETTLING + SHAKEN * self._scans:
            found.append(
                f"the room seems to move in {self._unsettled / self._scans:.0%} of the scans, so "
                "the odometry or the scanner's place is wrong, and furniture is taken for people"
            )
        return found

    def hear_motion(self, event: Moved) -> None:
        if event.jumped:
            self._finder.clear()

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
