"""What a bag's filter_status and odometry say of the robot's own part in its rollouts."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from rcp_planner.control.avoidance import BRAKE, STEER
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import predictions_of, read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.transforms import TransformTree, frame_name
from rcp_planner.prediction.types import ANCHORED, Forecast, Frame
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.definitions import Undecodable
from rcp_planner.recordings.bags.feed import tf_topics
from rcp_planner.recordings.bags.records import Record
from rcp_planner.recordings.bags.session import Session
from rcp_planner.recordings.tuning import recorded_odometry, recorded_twist_frame
from rcp_planner.scoring.conduct import Conduct
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.settings import convert

T = TypeVar("T")


class BagConduct:
    """Judges a robot's bag as its calibrator would. Without filter_status it changes nothing.

    Attributes:
        topics: whose records `hear` wants.
    """

    def __init__(
        self,
        bag: Bag,
        session: Session,
        per: str,
        window: float | None,
        values: Mapping[str, object],
    ) -> None:
        recorded = recorded_conditions(session.settings)
        parked = values.get("count_parked", recorded.get("count_parked", False))
        footprint = convert("footprint", recorded.get("footprint", ()), tuple[float, ...])
        d_min = convert("d_min", recorded.get("d_min"), float | None)
        stops = recorded.get("avoidance") in (BRAKE, STEER)
        self._bag, self._transforms = bag, TransformTree()
        self._conduct = Conduct(bool(parked), window, footprint, self._transforms, d_min, stops)
        self._twist_frame = recorded_twist_frame(bag, session.topics.get("Radius"))
        self._status = self._odometry = None
        self._frame = ""  # of the predictions
        if per != "track" and session.spec is not None and session.spec.mode != ANCHORED:
            topic = session.topics["Predictions"]
            headers = (predictions_of(message).header for _, message in bag.messages([topic]))
            self._frame = next((header.frame_id for header in headers if header.frame_id), "")
            space = topic.rpartition("/")[0]
            self._status = _only(bag, "rcp_planner/msg/FilterStatus", space)
            own = recorded_odometry(bag, session.topics.get("Radius"))
            self._odometry = self._status and (own or _only(bag, "nav_msgs/msg/Odometry", space))
        self.topics = {topic for topic in (self._status, self._odometry) if topic}
        if self._odometry and self._frame:
            frames = (message.header.frame_id for _, message in bag.messages([self._odometry]))
            if frame_name(next(frames, self._frame)) != frame_name(self._frame):
                self.topics |= set(tf_topics(bag))

    def hear(self, record: Record) -> None:
        """Take a record of any topic. One that cannot be read is silence, which is not driving."""
        if record.channel.topic in self.topics:
            with suppress(Undecodable, BadInput):
                message = self._bag.decode(record)
                if record.channel.topic == self._status:
                    self._conduct.hear_status(read_stamp(message.header), message)
                elif record.channel.topic == self._odometry:
                    motion = read_motion(message, self._twist_frame)
                    self._conduct.hear_motion(motion, read_stamp(message.header))
                else:
                    self._transforms.add(message, record.channel.topic.endswith("tf_static"))

    def watch(self, stream: Iterable[T]) -> Iterator[T | Forecast | Frame]:
        """The stream for the scorer, without the predictions of suspended time."""
        for item in stream:
            if self._status and isinstance(item, Forecast):
                yield from self._conduct.hear_forecast(item, self._frame)
            else:
                yield item

    def judge(self, rollout: Rollout) -> Rollout:
        """Call it for each rollout, in the order of time, once the stream has ended."""
        return self._conduct.judge(rollout) if self._status else rollout


def recorded_conditions(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the robot, as its calibrator recorded them; empty if it did not."""
    conditions = settings.get("conditions", {})
    if not isinstance(conditions, dict):
        raise BadInput("the conditions in a radius message are no mapping")
    return conditions


def _only(bag: Bag, kind: str, space: str) -> str | None:
    """The one topic of that type, or else the one in the robot's namespace."""
    topics = bag.named(kind)
    own = [topic for topic in topics if topic.rpartition("/")[0] == space] or topics
    return own[0] if len(own) == 1 else None
