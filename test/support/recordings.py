"""Messages, bags and tables of our own making, for the tests of the readers."""

from functools import cache

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rcp_planner.files import share_path

SECOND = 10**9
EPOCH = 1_700_000_000 * SECOND

# The fields that we read, at the paths that each tracker's package gives them.
TRACKERS = {
    "people_msgs/msg/Person": "string name\ngeometry_msgs/Point position\n"
    "geometry_msgs/Point velocity",
    "people_msgs/msg/People": "std_msgs/Header header\nPerson[] people",
    "hunav_msgs/msg/Agent": "int32 id\ngeometry_msgs/Pose position\ngeometry_msgs/Twist velocity",
    "hunav_msgs/msg/Agents": "std_msgs/Header header\nAgent[] agents",
    "pedsim_msgs/msg/AgentState": "uint64 id\ngeometry_msgs/Pose pose\ngeometry_msgs/Twist twist",
    "pedsim_msgs/msg/AgentStates": "std_msgs/Header header\nAgentState[] agent_states",
    "spencer_tracking_msgs/msg/TrackedPerson": "uint64 track_id\n"
    "geometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist",
    "spencer_tracking_msgs/msg/TrackedPersons": "std_msgs/Header header\nTrackedPerson[] tracks",
    "vision_msgs/msg/BoundingBox3D": "geometry_msgs/Pose center",
    "vision_msgs/msg/Detection3D": "BoundingBox3D bbox\nstring id",
    "vision_msgs/msg/Detection3DArray": "std_msgs/Header header\nDetection3D[] detections",
    "autoware_perception_msgs/msg/Kinematics": "geometry_msgs/PoseWithCovariance "
    "pose_with_covariance\ngeometry_msgs/TwistWithCovariance twist_with_covariance",
    "autoware_perception_msgs/msg/TrackedObject": "unique_identifier_msgs/UUID object_id\n"
    "Kinematics kinematics",
    "autoware_perception_msgs/msg/TrackedObjects": "std_msgs/Header header\n"
    "TrackedObject[] objects",
    "nav2_dynamic_msgs/msg/Obstacle": "unique_identifier_msgs/UUID uuid\n"
    "geometry_msgs/Point position\ngeometry_msgs/Vector3 velocity",
    "nav2_dynamic_msgs/msg/ObstacleArray": "std_msgs/Header header\nObstacle[] obstacles",
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name\ngeometry_msgs/Pose pose",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": "std_msgs/Header header\n"
    "NamedPose[] poses",
    "lab_msgs/msg/Walker": "int32 number\nfloat64[2] place",
    "lab_msgs/msg/Crowd": "Walker[] walkers",
}


@cache
def typestore():
    store = get_typestore(Stores.ROS2_JAZZY)
    ours = {f"rcp_planner/msg/{p.stem}": p.read_text() for p in share_path("msg").glob("*.msg")}
    for name, text in {**TRACKERS, **ours}.items():
        store.register(get_types_from_msg(text, name))
    return store


def message(kind, /, **values):
    """A message with default fields. Keys are paths with __ for a dot; lists may hold dicts."""
    fields = {}
    for name, (_, detail) in typestore().fielddefs[kind][1]:
        inner = {k[len(name) + 2 :]: v for k, v in values.items() if k.startswith(f"{name}__")}
        fields[name] = _field(detail, values.get(name), inner)
    assert {key.split("__")[0] for key in values} <= set(fields), values
    return typestore().types[kind](**fields)


def _field(detail, value, inner):
    if isinstance(detail, str):
        if isinstance(value, tuple | list | np.ndarray):
            return message(detail, **dict(zip("xyzw", map(float, value), strict=False)))
        if detail.endswith("Quaternion") and value is None:
            return message(detail, w=1.0)
        return message(detail, **inner) if value is None else value
    if isinstance(detail[0], str):
        return {"string": "", "bool": False}.get(detail[0], 0) if value is None else value
    (_, item), length = detail
    if isinstance(item, str):
        return [message(item, **v) if isinstance(v, dict) else v for v in value or ()]
    if item[0] == "string":
        return list(value or ())
    return np.array(np.zeros(length) if value is None else value, dtype=item[0]).ravel()


def header(stamp, frame="map"):
    sec, nanosec = divmod(int(stamp), SECOND)
    return message("std_msgs/msg/Header", stamp__sec=sec, stamp__nanosec=nanosec, frame_id=frame)


def agent_array(stamp, positions, frame="map", ids=None):
    ids = ids or [str(row) for row in range(len(positions))]
    agents = [{"id": i, "position": p} for i, p in zip(ids, positions, strict=True)]
    return message("rcp_planner/msg/AgentArray", header=header(stamp, frame), agents=agents)


def pose_stamped(stamp, position, frame="map"):
    kind = "geometry_msgs/msg/PoseStamped"
    return message(kind, header=header(stamp, frame), pose__position=position)


def tf(stamp, parent, child, shift=(0, 0, 0), yaw=0.0, rotation=None):
    item = {
        "header": header(stamp, parent),
        "child_frame_id": child,
        "transform__translation": shift,
        "transform__rotation": rotation or (0, 0, np.sin(yaw / 2), np.cos(yaw / 2)),
    }
    return message("tf2_msgs/msg/TFMessage", transforms=[item])
