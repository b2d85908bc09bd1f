"""The tracker's settings, the layout that they describe, and how an agent is read from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import EVERY, ITSELF, NO_FIELD, field, is_path
from rcp_planner.perception.tracker_presets import (
    LENDS_ITS_ID,
    PRESETS,
    SCAN_AGENTS,
    SCAN_TRACKER,
    TF_TYPE,
    TrackerFormat,
    preset_for,
    presets_for,
)
from rcp_planner.perception.transforms import rotation_matrix, unit_quaternion
from rcp_planner.settings import Settings, setting

__all__ = [
    "ITSELF", "NO_FIELD", "PRESETS", "TF_TYPE", "Sightings", "TrackerFormat", "TrackerSettings",
    "field", "full_type", "preset_for", "read_agents", "tracker_format", "tracker_topics",
]  # fmt: skip

# Each setting that is a path, and the field of `TrackerFormat` that it replaces.
_PATHS = {
    "tracker_list": "list",
    "tracker_id": "id",
    "tracker_position": "position",
    "tracker_velocity": "velocity",
    "tracker_frame": "frame",
    "tracker_class": "label",
    "tracker_score": "score",
}


@dataclass(frozen=True)
class TrackerSettings(Settings):
    """Where agents come from, and the frame that they are brought into."""

    tracker: str = setting(
        "rcp_planner",
        "The tracker's message layout; scan finds people in scan_topics, with no tracker.",
        choices=PRESETS,
    )
    tracker_type: str = setting("", "Another message type, as pkg/msg/Name.")
    tracker_list: str = setting("", "Path to the list of agents; none for one agent a message.")
    tracker_id: str = setting("", "Path from an agent to its id, or none.")
    tracker_position: str = setting("", "Path from an agent to its x, y and z; . for its own.")
    tracker_velocity: str = setting("", "Path from an agent to its velocity, or none.")
    agent_topics: tuple[str, ...] = setting(("agents",), "The tracker's topic, or one per agent.")
    agent_frames: tuple[str, ...] = setting((), "TF frames that are agents; * matches any text.")
    merge_gap: float = setting(
        0.5, "Longest wait for one agent's own topic or TF frame, s.", low=0, high=60, strict=True
    )
    ego_id: str = setting("", "The id under which the tracker lists the robot itself.")
    ego_distance: float = setting(
        0.0, "The nearest agent within this of the robot is the robot, m; 0 is off.", low=0, high=2
    )
    fixed_frame: str = setting("", "A frame that does not move, such as odom or map.")
    tf_tolerance: float = setting(
        0.25, "How much older than the data a transform may be, s.", low=0, high=10
    )
    tracker_frame: str = setting("", "Path from an agent to the name of its frame, or none.")
    tracker_class: str = setting("", "Path from an agent to its class.")
    tracker_score: str = setting("", "Path from an agent to the tracker's confidence in it.")
    tracker_scale: float = setting(
        1.0, "Metres in the tracker's unit: 0.001 for millimetres.", low=1e-6, high=1e3
    )
    agent_classes: tuple[str, ...] = setting((), "The classes that are agents; all if empty.")
    min_score: float = setting(0.0, "Leave out agents with a lower confidence.", low=0, high=1)
    default_frame: str = setting("", "The frame of a tracker's messages that name none.")
    heartbeat_topic: str = setting(
        "", "With agent_frames: a topic that shows the tracker to be running in an empty room."
    )
    heartbeat_frame: str = setting(
        "", "With agent_frames: a TF frame that shows the tracker to be running in an empty room."
    )
    merge_scan: bool = setting(False, "Add to the tracker's agents the people in scan_topics.")

    @property
    def scans(self) -> bool:
        """Whether people are looked for in laser scans."""
        return self.tracker == SCAN_TRACKER or self.merge_scan


@dataclass(frozen=True, eq=False)
class Sightings:
    """One message's agents, in the message's own frame."""

    ids: list[str]
    positions: Array  # (agents, 3), metres
    velocities: Array  # (agents, 3), m/s; NaN rows where there is none


def full_type(name: str) -> str:
    """`pkg/Name` or `pkg/msg/Name` as the latter."""
    parts = name.split("/")
    if len(parts) not in (2, 3) or not all(part.isidentifier() for part in parts):
        raise BadInput(f"cannot read the message type {name!r}; write it as pkg/msg/Name")
    return f"{parts[0]}/msg/{parts[-1]}"


def tracker_format(settings: TrackerSettings) -> TrackerFormat:
    """The preset with the user's overrides. `agent_frames` alone selects the `tf` preset."""
    layout = replace(_preset(settings), scale=settings.tracker_scale)
    for name, part in _PATHS.items():
        if path := getattr(settings, name):
            _check_path(name, path, layout)
            changes: dict[str, Any] = {part: "" if path == NO_FIELD else path}
            layout = replace(layout, **changes)
    if not layout.position:
        raise BadInput(f"no preset reads {layout.type}; set tracker_position and tracker_list")
    if settings.agent_classes and not layout.label:
        raise BadInput(f"agent_classes needs a class in {layout.type}; set tracker_class")
    if settings.min_score and not layout.score:
        raise BadInput(f"min_score needs a confidence in {layout.type}; set tracker_score")
    if not all(settings.agent_classes):
        raise BadInput("agent_classes has an empty name; write it as [person]")
    if (settings.heartbeat_topic or settings.heartbeat_frame) and not settings.agent_frames:
        raise BadInput("a heartbeat goes with agent_frames; other trackers send an empty list")
    if (layout.type == TF_TYPE) != bool(settings.agent_frames):
        raise BadInput("agent_frames and the tf tracker go together; set both or neither")
    if not settings.agent_topics or not all(settings.agent_topics):
        raise BadInput("agent_topics is empty; name the tracker's topic")
    if layout.list and layout.type != TF_TYPE and len(settings.agent_topics) > 1:
        raise BadInput(f"a {layout.type} lists everyone, so name one topic for the agents")
    return layout


def tracker_topics(settings: TrackerSettings) -> tuple[str, ...]:
    """The topics that carry the agents. `agent_frames` alone selects /tf."""
    if settings.tracker == SCAN_TRACKER:
        return (SCAN_AGENTS,)
    unset = settings.agent_topics == TrackerSettings.agent_topics
    return ("/tf",) if settings.agent_frames and unset else settings.agent_topics


def _preset(settings: TrackerSettings) -> TrackerFormat:
    chosen = settings.tracker != TrackerSettings.tracker
    if not settings.tracker_type:
        return PRESETS["tf" if settings.agent_frames and not chosen else settings.tracker]
    name = full_type(settings.tracker_type)
    if chosen:
        return replace(PRESETS[settings.tracker], type=name)
    if (layout := preset_for(name)) is None:
        return TrackerFormat(name, "", "", "")
    if settings.tracker_position and presets_for(name)[0] not in LENDS_ITS_ID:
        return replace(layout, id="")
    return layout


def _check_path(name: str, path: str, layout: TrackerFormat) -> None:
    if not is_path(path):
        raise BadInput(f"cannot read {name} {path!r}; write it as pose.position or poses[0].point")
    if EVERY in path and name not in ("tracker_class", "tracker_score"):
        raise BadInput(f"{name} must lead to one value; put an index such as [0] for {EVERY}")
    if "[" in path and layout.type == PRESETS["rcp_planner"].type:
        raise BadInput(
            f"{name} indexes a list, but an agent of {layout.type} has none; set tracker or "
            "tracker_type to your tracker's"
        )


def read_agents(layout: TrackerFormat, items: Any) -> Sightings:
    """Read each of `items`, one agent each. A wrong path raises what `field` does."""
    positions = np.array([_vector(field(item, layout.position)) for item in items], dtype=float)
    velocities = np.array([_velocity(layout, item) for item in items], dtype=float)
    positions = positions.reshape(-1, 3) * layout.scale
    velocities = velocities.reshape(-1, 3) * layout.scale
    if layout.flat:
        positions[:, 2] = velocities[:, 2] = 0.0
    ids = [_name(field(item, layout.id)) if layout.id else "" for item in items]
    return Sightings(ids, positions, velocities)


def _vector(value: Any) -> tuple[float, float, float]:
    if hasattr(value, "x"):
        return value.x, value.y, getattr(value, "z", 0.0)
    if not hasattr(value, "__len__") or len(value) not in (2, 3):
        raise TypeError(f"a {type(value).__name__} has no x and y")
    return value[0], value[1], value[2] if len(value) == 3 else 0.0


def _velocity(layout: TrackerFormat, item: Any) -> Any:
    unknown = (np.nan,) * 3
    if not layout.velocity or (layout.has_velocity and not field(item, layout.has_velocity)):
        return unknown
    velocity = _vector(field(item, layout.velocity))
    if not layout.orientation:
        return velocity
    quaternion = unit_quaternion(field(item, layout.orientation))
    return unknown if quaternion is None else rotation_matrix(quaternion) @ velocity


def _name(value: Any) -> str:
    if hasattr(value, "uuid"):
        octets = bytes(bytearray(value.uuid))
        return octets.hex() if any(octets) else ""
    return str(value)
