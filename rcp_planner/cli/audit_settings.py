"""The settings of an audit: flags, over a parameter file, over the bag's own, over defaults."""

from collections.abc import Mapping
from typing import Any

from rcp_planner.check.settings import typed
from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.control.footprint import PERSON
from rcp_planner.errors import BadInput
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.graph import LaunchSettings
from rcp_planner.graphs.parameter_file import with_profile
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.robot.calibration.counted_with import COUNTING
from rcp_planner.settings import convert

Values = dict[str, Any]

ROBOT_RADIUS = 0.3  # m, where nothing says
WALKERS = {"keep_lost": 1.0, "agent_speed": 2.0}  # as in the examples for ground robots
SHAPING = (*COUNTING, *TRACKING, "scan_topics")  # what a bag of ours may say
PARAMETERS = (*SHAPING, *TrackerSettings.rules())
SIZE = {"footprint", "d_min"}


def from_flags(flags: Mapping[str, object]) -> Values:
    """The flags that were given, checked and converted from text."""
    values: Values = typed({name: flags[name] for name in PARAMETERS if name in flags})
    if "odom_topic" in flags:
        values["odom_topic"] = flags["odom_topic"]
    if "scanner_pose" in flags:
        pose = values["scanner_pose"] = convert(
            "--scanner-pose", flags["scanner_pose"], tuple[float, ...]
        )
        if len(pose) != 3 or max(map(abs, pose)) > 7:
            raise BadInput("--scanner-pose takes x and y in metres and yaw in radians: 0.2,0,3.14")
    return values


def from_file(path: str, namespace: str) -> Values:
    """What a robot's parameter file says of the count, with its topics under their full names."""
    graph = find_graph("robot")
    filed = with_profile(graph.read_params(LaunchSettings(params=path, namespace=namespace)))
    if typed({"dim": filed.get("dim", 2)})["dim"] != 2:
        raise BadInput(f"{path} has dim 3, and audit is for robots on a floor")
    launch = LaunchSettings.pick(filed | ({"namespace": namespace} if namespace else {}))
    values: Values = typed({name: filed[name] for name in PARAMETERS if name in filed})
    if "footprint" in values:  # d_min is then what it would be on the robot
        values.setdefault("d_min", typed({}, defaults=True)["d_min"])
    if "d_min" in values:
        values.setdefault("footprint", ())

    def full(name: str) -> str:
        space = launch.namespace.strip("/")
        return f"/{space}/{name}" if space and not name.startswith("/") else name

    rules = (rule.partition(":=") for rule in launch.remap)
    remapped = {full(old).lstrip("/"): new for old, _, new in rules}

    def resolve(name: str) -> str:
        return full(remapped.get(full(name).lstrip("/"), name))

    for name in values.keys() & {"scan_topics", "agent_topics"}:
        values[name] = tuple(map(resolve, values[name]))
    return values | ({"odom_topic": resolve("odom")} if resolve("odom") != "odom" else {})


def layered(recorded: Values, filed: Values, flags: Values) -> tuple[Values, str]:
    """All settings, and where the robot's size comes from, in words."""
    try:
        own: Values = typed({name: recorded[name] for name in SHAPING if name in recorded})
    except BadInput as error:
        raise BadInput(f"the settings in its radius messages are damaged: {error}") from None
    values: Values = {name: getattr(group, name) for name, group in COUNTING.items()}
    values |= WALKERS | {"d_min": ROBOT_RADIUS + PERSON, "odom_topic": recorded["odom_topic"]}
    size_from = "assumed; give --footprint"
    for layer, words in ((own, "as recorded"), (filed, "from --params"), (flags, "as given")):
        if layer.get("footprint") and not values["footprint"]:
            values["d_min"] = PERSON  # it now counts from the outline
        values |= layer
        size_from = words if layer.keys() & SIZE else size_from
    if not (values["footprint"] or values["d_min"]):
        raise BadInput("with a d_min of 0 and no footprint, nothing is a contact; give a size")
    return values, size_from
