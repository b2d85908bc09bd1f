"""`record:=true` on a robot: what the calibrator hears, and the raw inputs behind it."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.nodes.any_type import message_class
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.calibration.live import tracker_topics
from rcp_planner.nodes.calibration.recorder import Recorder
from rcp_planner.nodes.convert import CommandFormat, type_name
from rcp_planner.nodes.qos import best_effort, latched
from rcp_planner.nodes.transforms import transform_topics
from rcp_planner.perception.trackers import TF_TYPE, TrackerSettings, tracker_format
from rcp_planner.recordings.writing.definitions import definition
from rcp_planner.recordings.writing.rolling_bag import RollingBag
from rcp_planner.robot.calibration.counted_with import scan_topics
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.settings import GuardSettings

FLUSH = 2.0  # s of messages that a kill can lose
DEPTH = 100  # messages that may wait on an input that is only recorded


class RobotRecorder(Recorder):
    """Inputs are heard best-effort, so a slow disk never holds up their publishers."""

    def __init__(self, node: GraphNode, out: Path, limit: float) -> None:
        """`limit` is in megabytes, and 0 is none."""
        self._rolling = RollingBag(out, round(limit * 1e6) or None)
        super().__init__(node, None)
        self.active = True
        node.every(FLUSH, self._rolling.flush)

    @property
    def fault(self) -> str:
        """Why recording has stopped; empty if it has not."""
        return self._rolling.fault

    def add_inputs(self) -> None:
        """The tracker's own topics or scans, TF, and the commands into and out of the filter."""
        node, values, qos = self._node, self._node.values, best_effort(DEPTH)
        tracker = message_class(tracker_format(TrackerSettings.pick(values)).type)
        for topic in tracker_topics(node):
            self.listen(tracker, topic, None, qos)
        if TrackerSettings.pick(values).scans:
            for topic in scan_topics(values):
                self.listen(LaserScan, topic, None, qos)
        with suppress(BadInput):  # without tf2_msgs, no node uses TF
            transforms = message_class(TF_TYPE)
            for name, profile in (("tf", qos), ("tf_static", latched(DEPTH))):
                for topic in transform_topics(node, name):
                    self.listen(transforms, topic, None, profile)
        accelerates = FilterSettings.pick(values).model == DOUBLE_INTEGRATOR
        driving, stamped = DrivingSettings.pick(values), GuardSettings.pick(values).stamped
        nominal, output = (CommandFormat(accelerates, own) for own in driving.stamps(stamped))
        self.listen(nominal.type, nominal.nominal_topic, None, qos)
        self.listen(output.type, output.topic, None, qos)

    def close(self) -> None:
        """Finish the bag."""
        self._rolling.close()

    def _writer(self, kind: Any, name: str, qos: QoSProfile) -> Callable[[bytes], None]:
        depth = qos.depth if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL else 0
        self._rolling.add_topic(name, type_name(kind), definition(type_name(kind)), depth)

        def write(data: bytes) -> None:
            keep = _subject(deserialize_message(data, kind)) if depth else None
            self._rolling.write(name, self._node.now(), data, keep)

        return write


def _subject(message: Any) -> Hashable:
    """What a latched message is the latest word on: static transforms come from many nodes."""
    return tuple(each.child_frame_id for each in getattr(message, "transforms", ()))
