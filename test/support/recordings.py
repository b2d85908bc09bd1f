"""Messages, bags and tables of our own making, for the tests of the readers."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rcp_planner.files import share_path
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.scoring.messages import pack_settings

SECOND = 10**9
EPOCH = 1_700_000_000 * SECOND
TICK = SECOND // 10
FEW = {"alpha": 0.5, "delta": 0.3}  # a guarantee that two rollouts are enough for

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
        if detail.endswith("Quaternion") and value is None and not inner:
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


def walks(agents=3, samples=81, seed=0, step=0.1, dim=2):
    """(samples, agents, dim) positions of people who wander along lanes 10 m apart."""
    rng = np.random.default_rng(seed)
    lanes = 10.0 * np.arange(agents)[:, None]
    return lanes + np.cumsum(rng.normal(0.7 * step, 0.2 * step, (samples, agents, dim)), axis=0)


def crowd(paths=None, topic="/agents", start=EPOCH):
    """Entries of (topic, log time, message): an AgentArray every tick."""
    paths = walks() if paths is None else paths
    stamps = (start + tick * TICK for tick in range(len(paths)))
    return [(topic, stamp, agent_array(stamp, at)) for stamp, at in zip(stamps, paths, strict=True)]


def write_bag(path, entries, storage="mcap", compression=None):
    """Write a rosbag2 folder, and return it."""
    plugin = rosbag2.StoragePlugin[storage.upper()]
    writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        _write(writer, entries, typestore().serialize_cdr, typestore())
    return path


def write_ros1(path, entries, compression=None, chunk=2**20):
    """Write a ROS 1 bag of messages with one header, which there has a sequence number."""
    store = get_typestore(Stores.ROS1_NOETIC)
    for name in ("Agent", "AgentArray"):
        text = share_path("msg", f"{name}.msg").read_text()
        store.register(get_types_from_msg(text, f"rcp_planner/msg/{name}"))
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = chunk
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])

    def serialize(sent, kind):
        numbered = store.types["std_msgs/msg/Header"](0, sent.header.stamp, sent.header.frame_id)
        return store.serialize_ros1(replace(sent, header=numbered), kind)

    with writer:
        _write(writer, entries, serialize, store)
    return path


def _write(writer, entries, serialize, store):
    connections = {}
    for topic, logged, sent in entries:
        if topic not in connections:
            connections[topic] = writer.add_connection(topic, sent.__msgtype__, typestore=store)
        writer.write(connections[topic], logged, serialize(sent, sent.__msgtype__))


def write_humble(path, entries):
    """Write a bare db3 as distributions before Iron did: with no message definitions."""
    (file,) = write_bag(path, entries, "sqlite3").glob("*.db3")
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema")
    return file


def radius_message(stamp, radius, episode, settings, certificate=None, **values):
    return message(
        "rcp_planner/msg/Radius",
        header=header(stamp),
        radius=radius,
        episode=episode,
        predictor="still",
        settings=pack_settings(settings),
        certificate=json.dumps(certificate.to_dict()) if certificate else "",
        **values,
    )


def session(episodes, rollouts=4, space="", seed=0, **recorded):
    """An anchored run of ours, from a (radius, number of rollouts) for each episode.

    Two agents are predicted to stand still. Returns the entries, and each episode's true scores.
    """
    settings = {**FEW, "kappa": 0.25, "rollouts": rollouts, "window": None, **recorded}
    entries, scores, now = [], [], EPOCH
    for episode, (radius, count) in enumerate(episodes):
        offer = radius_message(now, radius, episode, settings)
        entries.append((f"{space}/radius", now, offer))
        scores.append([])
        for _ in range(count):
            paths = walks(2, 6, seed=[seed, now // TICK])
            scores[-1].append(np.linalg.norm(paths - paths[0], axis=-1).max())
            event, end = "rcp_planner/msg/RolloutEvent", now + 5 * TICK
            predictions = message(
                "rcp_planner/msg/Predictions",
                header=header(now),
                predictor="still",
                mode="anchored",
                dt=0.1,
                horizon=5,
                dim=2,
                ids=["0", "1"],
                positions=np.repeat(paths[0][:, None], 6, axis=1),
            )
            first, *middle, last = crowd(paths, f"{space}/agents", now)
            entries += [
                first,
                (f"{space}/predictions", now, predictions),
                (f"{space}/rollout", now, message(event, header=header(now), radius=offer)),
                *middle,
                (f"{space}/rollout", end, message(event, header=header(end), kind=1)),
                last,
            ]
            now = end + TICK
    return entries, scores


def calibrate(*paths, **values):
    """Calibrate with a guarantee that needs few rollouts."""
    return calibrate_recordings(paths, {**FEW, **values})


def warnings_of(calibration):
    return "\n".join(calibration.certificate.warnings)


def long_table(paths, header="time,id,x,y", time=lambda k: f"{0.4 * k:.1f}"):
    """A table's text from (samples, agents, dim) positions, 0.4 s apart."""
    rows = (
        ",".join([time(k), str(agent + 1), *(f"{value:.4f}" for value in position)])
        for k, everyone in enumerate(paths)
        for agent, position in enumerate(everyone)
    )
    return "\n".join(filter(None, [header, *rows])) + "\n"
