"""Find the tracker among a robot's topics, and the settings that read it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rcp_planner.check.capture import SCAN, Capture, Topic
from rcp_planner.check.names import GENERAL_TYPES, PEOPLE, Names, Values, may_list_agents
from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import IDS, NO_FIELD, POSITIONS, field
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.tracker_frames import header_frame
from rcp_planner.perception.tracker_presets import (
    MARKERS_TYPE,
    PRESETS,
    SCAN_AGENTS,
    SCAN_TRACKER,
    TF_TYPE,
    presets_for,
)
from rcp_planner.perception.tracker_reader import TrackerReader
from rcp_planner.perception.trackers import TrackerSettings, full_type
from rcp_planner.perception.transforms import MissingTransform, frame_name

TRIED = 50  # messages of each candidate
_BODY = re.compile(r"(body|person|human|pedestrian)_(?!.*(link|frame))")  # REP 155, and its like
_SENDERS = {"depthai": r"oak|depthai|spatial_detections", "hunav_people": r"hunav"}


@dataclass(frozen=True)
class Choice:
    """A topic that holds agents."""

    topic: Topic
    values: dict[str, object]  # the settings that read it
    guessed: bool = False  # by its name or its fields
    readable: bool = True

    @property
    def rank(self) -> tuple[bool, ...]:
        """The lowest is the likeliest."""
        name = self.topic.name.lower()
        return (
            not self.readable,
            not self.topic.samples,
            self.guessed,
            self.topic.type == MARKERS_TYPE,
            "3d" not in name,
            not PEOPLE.search(name),
            "track" not in name,
        )


def find_trackers(capture: Capture, names: Names, given: Values) -> list[Choice]:
    """The topics that may hold the agents, the likeliest first. What is `given` narrows them.

    With no tracker, and none asked for, people are looked for in the scans.
    """
    asked = TrackerSettings.pick(given)
    if asked.tracker == SCAN_TRACKER:
        return list(_scanners(capture, names, given))
    topics = [t for _, t in sorted(capture.topics.items()) if may_list_agents(t.name, t.type)]
    topics = [topic for topic in topics if not topic.leaf.startswith(SCAN_AGENTS)]  # our own
    topics = [topic for topic in topics if topic.publishers or not capture.live]
    topics = [topic for topic in topics if names.holds(topic.name)] or topics
    if "agent_topics" in given and asked.agent_topics:
        topics = list(filter(None, [capture.topics.get(names.resolve(asked.agent_topics[0]))]))
    elif asked.tracker_type:
        topics = list(capture.of_type(full_type(asked.tracker_type)))
    elif "tracker" in given:
        topics = [topic for topic in topics if asked.tracker in presets_for(topic.type)]
    found = [choice for topic in topics if (choice := _choose(topic, names))]
    found = sorted(found, key=lambda choice: choice.rank) or list(_bodies(capture, names))
    # A tracker that is there but cannot be read yet is still the one to use.
    if found or topics or given.keys() & {"tracker", "tracker_type", "agent_topics"}:
        return found
    return list(_scanners(capture, names, given))


def _scanners(capture: Capture, names: Names, given: Values) -> Iterator[Choice]:
    """One topic for each scanner that is heard: of those in one frame, the shortest name."""
    named = [names.resolve(name) for name in ObstacleSettings.pick(given).scan_topics]
    heard = [topic for topic in capture.of_type(SCAN) if topic.samples]
    heard = [t for t in heard if (t.name in named if named else names.holds(t.name))]
    scanners: dict[str, Topic] = {}
    for topic in sorted(heard, key=lambda topic: len(topic.name)):
        scanners.setdefault(header_frame(topic.samples[0].message), topic)
    if topics := list(scanners.values()):
        where = [names.shorten(topic.name) for topic in topics]
        slowest = min(topics, key=lambda topic: len(topic.samples))
        yield Choice(slowest, {"tracker": SCAN_TRACKER, "scan_topics": where})


def _choose(topic: Topic, names: Names) -> Choice | None:
    where: dict[str, object] = {"agent_topics": [names.shorten(topic.name)]}
    if not (presets := presets_for(topic.type)):
        paths = next(filter(None, (_guess(sample.message) for sample in topic.samples)), None)
        return (
            Choice(topic, {**where, "tracker_type": topic.type, **paths}, True) if paths else None
        )
    sender = " ".join([topic.name, *(end.node for end in topic.publishers)]).lower()
    presets.sort(key=lambda name: not (name in _SENDERS and re.search(_SENDERS[name], sender)))
    options = [
        {**where, "tracker": name}
        | ({} if PRESETS[name].type == topic.type else {"tracker_type": topic.type})
        for name in presets
    ]
    fitting = next((values for values in options if _reads(topic, values)), None)
    return Choice(topic, fitting or options[0], topic.type in GENERAL_TYPES, fitting is not None)


def _reads(topic: Topic, values: Values) -> bool:
    """Whether these settings make sense of most of the messages, whatever their frames."""
    reader = TrackerReader(TrackerSettings.pick(values), dim=3, live=True)
    tried = topic.samples[:: max(1, len(topic.samples) // TRIED)]
    good = bad = 0
    for sample in tried:
        try:
            frame = reader.read(topic.name, sample.message, 0)
            good += bool(frame and frame.ids)
        except MissingTransform:
            good += 1
        except BadInput:
            bad += 1
    return bad <= good


def _guess(message: Any) -> dict[str, object] | None:
    """The paths of the one list in a message whose items have a position."""
    slots = getattr(message, "get_fields_and_field_types", None)  # rclpy's; rosbags' have none
    names = list(slots() if slots else vars(message))
    found: list[dict[str, object]] = []
    for name in names:
        items = getattr(message, name)
        if not (isinstance(items, list) and items):
            continue
        if position := next((path for path in POSITIONS if _is_point(items[0], path)), None):
            who = next((path for path in IDS if hasattr(items[0], path)), NO_FIELD)
            found.append({"tracker_list": name, "tracker_id": who, "tracker_position": position})
    return found[0] if len(found) == 1 else None


def _is_point(item: Any, path: str) -> bool:
    try:
        return all(hasattr(field(item, path), axis) for axis in "xy")
    except AttributeError:
        return False


def _bodies(capture: Capture, names: Names) -> Iterator[Choice]:
    """People as TF frames. REP 155's list of bodies shows such a tracker in an empty room."""
    lists = (
        topic for name, topic in sorted(capture.topics.items()) if name.endswith("bodies/tracked")
    )
    beat = next(lists, None)
    for name in dict.fromkeys((names.resolve("tf"), "/tf")):
        topic = capture.topics.get(name)
        if topic is None or topic.type != TF_TYPE:
            continue
        items = (item for sample in topic.samples for item in sample.message.transforms)
        kinds = {
            found[1] for item in items if (found := _BODY.match(frame_name(item.child_frame_id)))
        }
        if kinds or beat:
            kind = "body" if beat or "body" in kinds else min(kinds)
            values: dict[str, object] = {"tracker": "tf", "agent_frames": [f"{kind}_*"]}
            values["agent_topics"] = ["/tf" if name == "/tf" else "tf"]
            values |= {"heartbeat_topic": names.shorten(beat.name)} if beat else {}
            yield Choice(topic, values, guessed=True)
            return
