"""Which of a bag's topics hold agents, and how to read them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import IDS, POSITIONS, without_indexes
from rcp_planner.perception.tracker_presets import MARKERS_TYPE
from rcp_planner.perception.trackers import (
    NO_FIELD,
    PRESETS,
    TF_TYPE,
    TrackerFormat,
    TrackerSettings,
    field,
    full_type,
    preset_for,
)
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.definitions import MessageType
from rcp_planner.recordings.sources import NoAgents

TF_TYPES = (TF_TYPE, "tf/msg/tfMessage")
CHOICES = {"agent_topics", "agent_frames", "tracker", "tracker_type"}  # each says where agents are
# Topics and packages whose lists of poses are plans, particles or shapes.
_NOT_AGENTS = re.compile(r"particle|waypoint|goal|plan(?!ner)|path|footprint|marker|polygon|grasp")
_NOT_LISTS = re.compile(rf"{_NOT_AGENTS.pattern}|robot_pose|ego|history|trajectory")
# A MarkerArray may draw anything, so only its topic's name can suggest that it draws agents.
_DRAWS_AGENTS = re.compile(r"people|person|pedestrian|human|agent|crowd|walker|track(?:s|ed|er)")
_DRAWS_OTHERS = re.compile(
    r"plan|path|goal|costmap|predict|traj|history|veloc|leg|skelet|text|label"
)
_STANDARD = re.compile(
    r"(nav|nav2|visualization|sensor|shape|trajectory|geometry|tf2?|map)(_msgs)?/"
)


@dataclass(frozen=True)
class Candidate:
    """A topic whose messages list positions."""

    topic: str
    layout: TrackerFormat
    agents: int  # in its largest message
    guessed: bool  # by its fields, as no preset fits; or markers, by their topic's name


def candidates(bag: Bag) -> tuple[list[Candidate], list[str]]:
    """The topics that may hold agents, the likeliest first, and those that cannot be decoded."""
    found, unreadable = [], []
    for name, topic in sorted(bag.topics.items()):
        kind = topic.channel.type
        preset = preset_for(kind)
        general = preset is None or preset is PRESETS["pose_array"]
        if not topic.count or kind in TF_TYPES or (general and _NOT_AGENTS.search(name.lower())):
            continue
        if preset is None and (_STANDARD.match(kind) or "/msg/" not in kind):
            continue
        drawn = kind == MARKERS_TYPE
        if drawn and (_DRAWS_OTHERS.search(name.lower()) or not _DRAWS_AGENTS.search(name.lower())):
            continue
        try:
            layout = _layout(bag.type_of(topic.channel), kind)
        except BadInput:
            unreadable.append(name)
            continue
        if layout and layout.list and (drawn or not _NOT_LISTS.search(layout.list.lower())):
            sample = bag.sample(name)
            agents = 0 if sample is None else len(field(sample, layout.list))
            if agents or (sample is None and layout == preset):
                found.append(Candidate(name, layout, agents, drawn or layout != preset))
    found = [c for c in found if c.layout.type != MARKERS_TYPE] or found  # they draw the others
    return sorted(found, key=lambda c: (c.guessed, not c.layout.id, -c.agents)), unreadable


def choose_tracker(bag: Bag, values: Mapping[str, object]) -> tuple[TrackerSettings, list[str]]:
    """The user's settings, completed from what the bag holds, and any warning."""
    settings, warnings = TrackerSettings.pick(values), []
    if "agent_topics" in values:
        topics = _match(bag, settings.agent_topics)
    elif settings.agent_frames or settings.tracker == "tf":
        topics = bag.named(*TF_TYPES)
        topics = [name for name in topics if not name.endswith("tf_static")]
    elif settings.tracker_type or "tracker" in values:
        topics = bag.named(full_type(settings.tracker_type or PRESETS[settings.tracker].type))
        if len(topics) > 1:
            raise BadInput(f"{' and '.join(topics)} have that type; choose with --agents")
    else:
        only = _only_candidate(bag)
        topics = [only.topic]
        if only.guessed:
            sign = "name" if only.layout.type == MARKERS_TYPE else "fields"
            warnings.append(
                f"{only.topic} is taken for agents by its {sign}; confirm with --agents"
            )
    if not topics:
        raise NoAgents(f"no topic has messages of the tracker's type; its topics: {bag.listing()}")

    kinds = {bag.topics[name].channel.type for name in topics}
    settings = replace(settings, agent_topics=tuple(topics))
    if kinds <= set(TF_TYPES):
        if not settings.agent_frames:
            raise BadInput(f"say which frames on {topics[0]} are agents, with --agent-frames")
        return replace(settings, tracker="tf"), warnings
    if len(kinds) > 1:
        raise BadInput(f"the agents' topics have different types: {', '.join(sorted(kinds))}")
    (kind,) = kinds
    layout = _layout(bag.type_of(bag.topics[topics[0]].channel), kind)
    settings = replace(settings, tracker_type=kind)
    if "tracker" in values or (layout is not None and layout == preset_for(kind)):
        return settings, warnings
    if layout is None and not settings.tracker_position:
        raise BadInput(
            f"no position was found in {kind} on {topics[0]}; if it has one, pass "
            "--tracker-position, and --tracker-list and --tracker-id"
        )
    paths = {
        f"tracker_{part}": values.get(f"tracker_{part}") or getattr(layout, part, "") or NO_FIELD
        for part in ("list", "id", "position", "velocity")
    }
    return replace(settings, **paths), warnings  # type: ignore[arg-type]


def _only_candidate(bag: Bag) -> Candidate:
    found, unreadable = candidates(bag)
    if len(found) > 1:
        names = ", ".join(candidate.topic for candidate in found)
        raise BadInput(f"several topics may hold the agents: {names}; choose one with --agents")
    if not found:
        lacking = f" No definition for {', '.join(unreadable)}: pass --msg-path." * bool(unreadable)
        raise NoAgents(
            f"no agents were found. Its topics: {bag.listing()}.{lacking} If each agent has a "
            "topic or a TF frame, or markers draw them, name them with --agents or --agent-frames"
        )
    return found[0]


def _match(bag: Bag, given: tuple[str, ...]) -> list[str]:
    """Topics by their full names, the ends of their names, or patterns."""
    topics: list[str] = []
    for entry in given:
        for name in [entry] if entry in bag.topics else entry.split(","):
            name = name.strip()
            found = [topic for topic in bag.topics if topic.lstrip("/") == name.lstrip("/")]
            found = found or [topic for topic in bag.topics if fnmatchcase(topic, name)]
            if not found:
                found = [topic for topic in bag.topics if topic.endswith(f"/{name}")]
                if len(found) > 1:
                    raise BadInput(f"{name} may be {' or '.join(found)}; give the whole name")
            if not found:
                raise NoAgents(f"it has no topic {name}; its topics: {bag.listing()}")
            if not any(bag.topics[topic].count for topic in found):
                raise NoAgents(f"{name} has no messages; its topics: {bag.listing()}")
            topics += [topic for topic in sorted(found) if bag.topics[topic].count]
    return list(dict.fromkeys(topics))


def _layout(message: MessageType, kind: str) -> TrackerFormat | None:
    """The type's preset if this version of it has those fields, or else a guess from its fields."""

    def has(*parts: str) -> bool:
        names = [name for part in parts for name in without_indexes(part).split(".") if name]
        return names[-1] in message.fields(".".join(names[:-1]))

    def position_in(owner: str) -> str | None:
        return next((p for p in POSITIONS if has(owner, p, "x") and has(owner, p, "y")), None)

    preset = preset_for(kind)
    if preset and all(
        has(preset.list, path) for path in (preset.id, preset.position, preset.velocity) if path
    ):
        return preset
    lists = [name for name, is_list in message.fields().items() if is_list and position_in(name)]
    if len(lists) == 1 and not position_in(""):
        who = next((name for name in IDS if has(lists[0], name)), "")
        return TrackerFormat(kind, lists[0], who, position_in(lists[0]) or "")
    position = position_in("")
    return TrackerFormat(kind, "", "", position) if position else None
