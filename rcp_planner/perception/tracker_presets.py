"""Where each known tracker's message keeps its agents."""

from dataclasses import dataclass, replace

TF_TYPE = "tf2_msgs/msg/TFMessage"
MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"
SCAN_TRACKER = "scan"  # the predictor finds people in laser scans itself,
SCAN_AGENTS = "scan_agents"  # and publishes them on this topic


@dataclass(frozen=True)
class TrackerFormat:
    """Paths into a message. All but `list` start at one agent; empty means no such field."""

    type: str  # pkg/msg/Name
    list: str  # empty if a message is one agent; without an id, its topic names it
    id: str
    position: str
    velocity: str = ""
    orientation: str = ""  # if set, the velocity is in the agent's own frame
    has_velocity: str = ""
    flat: bool = False  # z holds something other than a height
    frame: str = ""  # the agent's own frame, if that is not in a header of its own
    label: str = ""  # its class
    label_names: tuple[str, ...] = ()  # of the classes 0, 1, ...
    score: str = ""  # the tracker's confidence in it
    full_score: float = 1.0  # the score that means certain
    camera: bool = False  # positions come from a depth image, and are all zero where that fails
    scale: float = 1.0  # metres in one unit of position


_HYPOTHESIS = "results[*].hypothesis"
_AUTOWARE_CLASSES = (
    "unknown", "car", "truck", "bus", "trailer", "motorcycle", "bicycle", "pedestrian", "animal",
    "hazard", "over_drivable", "under_drivable",
)  # fmt: skip

_PEOPLE = TrackerFormat(
    "people_msgs/msg/People", "people", "name", "position", "velocity", score="reliability"
)
_VISION = TrackerFormat(
    "vision_msgs/msg/Detection3DArray",
    "detections",
    "id",
    "bbox.center.position",
    label=f"{_HYPOTHESIS}.class_id",
    score=f"{_HYPOTHESIS}.score",
)
_DEPTHAI = replace(_VISION, position="results[0].pose.pose.position", camera=True)

# Of several for one type, the first is the one that the type alone selects.
PRESETS = {
    "rcp_planner": TrackerFormat(
        "rcp_planner/msg/AgentArray", "agents", "id", "position", "velocity", "", "has_velocity"
    ),
    "people": _PEOPLE,
    "hunav_people": replace(_PEOPLE, flat=True, score=""),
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
    "vision": _VISION,
    "autoware": TrackerFormat(
        "autoware_perception_msgs/msg/TrackedObjects",
        "objects",
        "object_id",
        "kinematics.pose_with_covariance.pose.position",
        "kinematics.twist_with_covariance.twist.linear",
        "kinematics.pose_with_covariance.pose.orientation",
        label="classification[*].label",
        label_names=_AUTOWARE_CLASSES,
        score="existence_probability",
    ),
    "nav2": TrackerFormat(
        "nav2_dynamic_msgs/msg/ObstacleArray",
        "obstacles",
        "uuid",
        "position",
        "velocity",
        score="score",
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
    # The SDK measures velocity against the camera unless it is told otherwise, so it is not used.
    "zed": TrackerFormat(
        "zed_msgs/msg/ObjectsStamped",
        "objects",
        "label_id",
        "position",
        label="label",
        score="confidence",
        full_score=100.0,
        camera=True,
    ),
    "depthai": _DEPTHAI,
    "depthai_spatial": TrackerFormat(
        "depthai_ros_msgs/msg/SpatialDetectionArray",
        "detections",
        "tracking_id",
        "position",
        label="results[*].class_id",
        score="results[*].score",
        camera=True,
    ),
    # Its score is the detector's threshold, the same for everyone.
    "depthai_tracks": replace(
        _DEPTHAI, type="depthai_ros_msgs/msg/TrackDetection2DArray", id="tracking_id", score=""
    ),
    "yolo_ros": TrackerFormat(
        "yolo_msgs/msg/DetectionArray",
        "detections",
        "id",
        "bbox3d.center.position",
        frame="bbox3d.frame_id",
        label="class_name",
        score="score",
        camera=True,
    ),
    "leg_detector": TrackerFormat(
        "people_msgs/msg/PositionMeasurementArray",
        "people",
        "object_id",
        "pos",
        frame="header.frame_id",
        score="reliability",
    ),
    "leg_tracker": TrackerFormat(
        "leg_detector_msgs/msg/PersonArray", "people", "id", "pose.position"
    ),
    "markers": TrackerFormat(
        MARKERS_TYPE, "markers", "id", "pose.position", frame="header.frame_id", label="ns"
    ),
}
PRESETS[SCAN_TRACKER] = PRESETS["rcp_planner"]  # as a recording holds them
FORMER_PACKAGES = {"zed_interfaces": "zed_msgs", "yolov8_msgs": "yolo_msgs"}
# With tracker_type and tracker_position, a type of any other preset gets no id that was not given.
LENDS_ITS_ID = tuple(PRESETS)[: tuple(PRESETS).index("zed")]


def presets_for(message_type: str) -> list[str]:
    """The names of the presets that read `pkg/msg/Name`, the usual one first."""
    package, _, rest = message_type.partition("/")
    current = f"{FORMER_PACKAGES.get(package, package)}/{rest}"
    return [name for name, preset in PRESETS.items() if preset.type == current]


def preset_for(message_type: str) -> TrackerFormat | None:
    """The preset that reads `pkg/msg/Name`, if there is one."""
    names = presets_for(message_type)
    if not names:
        return None
    preset = PRESETS[names[0]]
    return preset if preset.type == message_type else replace(preset, type=message_type)
