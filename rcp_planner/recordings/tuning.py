"""How a robot read its tracker and predicted, kept in its `radius` messages for tuning on a bag."""

from collections.abc import Mapping, Sequence
from typing import Any

from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.errors import BadInput
from rcp_planner.perception.trackers import PRESETS, TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.discovery import CHOICES
from rcp_planner.scoring.messages import read_settings

# A recording never chooses a module to import.
BUILT_IN = ("constant_velocity", "kalman")


def recorded_tuning(
    bag: Bag, radius_topic: str | None, per: str, values: Mapping[str, object]
) -> dict[str, Any]:
    """The robot's own settings, under the user's `values`, so that one can be varied at a time.

    The tracker's are left out if the user says where the agents are, or if the bag lacks its topic.
    """
    stored = _stored(bag, radius_topic)
    names: Sequence[str] = TRACKING if per == "track" else list(PredictionSettings.rules())
    found = {name: stored[name] for name in names if name in stored}
    if found.get("predictor") not in BUILT_IN:
        found.pop("predictor", None)
    tracker = TrackerSettings.pick(stored)
    topics = tuple(t for t in tracker.agent_topics if t in bag.topics and bag.topics[t].count)
    if stored and topics and not values.keys() & CHOICES:
        found |= vars(tracker) | {"agent_topics": topics}
    return found


def recorded_odometry(bag: Bag, radius_topic: str | None) -> str | None:
    """The topic of the robot's own odometry, if the bag says which it is and has it."""
    topic = _stored(bag, radius_topic).get("odometry")
    return topic if topic in bag.named(PRESETS["odometry"].type) else None


def recorded_twist_frame(bag: Bag, radius_topic: str | None) -> str:
    """The frame of the twist in that odometry, as the parameter `twist_frame` names it."""
    return str(_stored(bag, radius_topic).get("twist_frame", "child"))


def _stored(bag: Bag, radius_topic: str | None) -> dict[str, Any]:
    messages = bag.messages([radius_topic] if radius_topic else [])
    stored = next((read_settings(message).get("tuning") for _, message in messages), None) or {}
    if not isinstance(stored, dict):
        raise BadInput("the tuning settings in a radius message are no mapping")
    return stored
