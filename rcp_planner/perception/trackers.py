"""Where each tracker's message keeps its agents: one table of field paths, and one reader."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.transforms import rotation_matrix, unit_quaternion
from rcp_planner.settings import Settings, setting

TF_TYPE = "tf2_msgs/msg/TFMessage"
ITSELF = "."  # as a path: the agent's own x, y and z
NO_FIELD = "none"


@dataclass(frozen=True)
class TrackerFormat:
    """Dotted paths into a message. All but `list` start at one agent; empty means no such field."""

    type: str  # pkg/msg/Name
    list: str  # empty if a message is one agent; without an id, its topic names it
    id: str
    position: str
    velocity: str = ""
    orientation: str = ""  # if set, the velocity is in the agent's own frame
    has_velocity: str = ""
    flat: bool = False  # z holds something other than a height


PRESETS = {
    "rcp_planner": TrackerFormat(
        "rcp_planner/msg/AgentArray", "agents", "id", "position", "velocity", "", "has_velocity"
    ),
    "people": TrackerFormat("people_msgs/msg/People", "people", "name", "position", "velocity"),
    "hunav_people": TrackerFormat(
        "people_msgs/msg/People", "people", "name", "position", "velocity", flat=True
    ),
    "hunav": TrackerFormat(
        "hunav_msgs/msg/Agents", "agents", "id", "position.position", "velocity.linear"
    ),
    "pedsim": TrackerFormat(
        "pedsim_msgs/msg/AgentStates", "agent_states", "id", "pose.position", "twist.linear"
    ),
    "spencer": TrackerFormat(
        "spencer_tracking_msgs/msg/TrackedPersons",
        "tracks",
        "track_id",
        "pose.pose.position",
        "twist.twist.linear",
    ),
    "vision": TrackerFormat(
        "vision_msgs/msg/Detection3DArray", "detections", "id", "bbox.center.position"
    ),
    "autoware": TrackerFormat(
        "autoware_perception_msgs/msg/TrackedObjects",
        "objects",
        "object_id",
        "kinematics.pose_with_covariance.pose.position",
        "kinematics.twist_with_covariance.twist.linear",
        "kinematics.pose_with_covariance.pose.orientation",
    ),
    "nav2": TrackerFormat(
        "nav2_dynamic_msgs/msg/ObstacleArray", "obstacles", "uuid", "position", "velocity"
    ),
    "motion_capture": TrackerFormat(
        "motion_capture_tracking_interfaces/msg/NamedPoseArray", "poses", "name", "pose.position"
    ),
    "pose_array": TrackerFormat("geometry_msgs/msg/PoseArray", "poses", "", "position"),
    "tf": TrackerFormat(TF_TYPE, "transforms", "child_frame_id", "transform.translation"),
    "odometry": TrackerFormat(
        "nav_msgs/msg/Odometry",
        "",
        "",
        "pose.pose.position",
        "twist.twist.linear",
        "pose.pose.orientation",
    ),
    "pose_stamped": TrackerFormat("geometry_msgs/msg/PoseStamped", "", "", "pose.position"),
}


@dataclass(frozen=True)
class TrackerSettings(Settings):
    """Where agents come from, and the frame that they are brought into."""

    tracker: str = setting("rcp_planner", "The tracker's message layout.", choices=PRESETS)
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


def preset_for(message_type: str) -> TrackerFormat | None:
    """The preset that reads `pkg/msg/Name`, if there is one."""
    return next((preset for preset in PRESETS.values() if preset.type == message_type), None)


def tracker_format(settings: TrackerSettings) -> TrackerFormat:
    """The preset with the user's overrides. `agent_frames` alone selects the `tf` preset."""
    layout = PRESETS[settings.tracker]
    chosen = settings.tracker != TrackerSettings.tracker
    if settings.tracker_type:
        name = full_type(settings.tracker_type)
        blank = TrackerFormat(name, "", "", "")
        layout = replace(layout, type=name) if chosen else preset_for(name) or blank
    elif settings.agent_frames and not chosen:
        layout = PRESETS["tf"]
    for part in ("list", "id", "position", "velocity"):
        path = getattr(settings, f"tracker_{part}")
        if path and path != ITSELF and not all(name.isidentifier() for name in path.split(".")):
            raise BadInput(f"cannot read tracker_{part} {path!r}; write it as pose.position")
        if path:
            changes: dict[str, Any] = {part: "" if path == NO_FIELD else path}
            layout = replace(layout, **changes)
    if not layout.position:
        raise BadInput(f"no preset reads {layout.type}; set tracker_position and tracker_list")
    if (layout.type == TF_TYPE) != bool(settings.agent_frames):
        raise BadInput("agent_frames and the tf tracker go together; set both or neither")
    if not settings.agent_topics or not all(settings.agent_topics):
        raise BadInput("agent_topics is empty; name the tracker's topic")
    if layout.list and layout.type != TF_TYPE and len(settings.agent_topics) > 1:
        raise BadInput(f"a {layout.type} lists everyone, so name one topic for the agents")
    return layout


def read_agents(layout: TrackerFormat, items: Any) -> Sightings:
    """Read each of `items`, one agent each. A wrong path raises Attribute-, Type- or ValueError."""
    positions = np.array([_vector(field(item, layout.position)) for item in items], dtype=float)
    velocities = np.array([_velocity(layout, item) for item in items], dtype=float)
    positions, velocities = positions.reshape(-1, 3), velocities.reshape(-1, 3)
    if layout.flat:
        positions[:, 2] = velocities[:, 2] = 0.0
    ids = [_name(field(item, layout.id)) if layout.id else "" for item in items]
    return Sightings(ids, positions, velocities)


def field(message: Any, path: str) -> Any:
    """The value at a dotted path."""
    return message if path == ITSELF else attrgetter(path)(message)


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
