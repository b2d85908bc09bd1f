"""Which of a bag's topics an audit reads, and what the bag says of the robot that made it."""

from dataclasses import dataclass, replace
from typing import Any

from rcp_planner.conformal.certificate import TRACKING
from rcp_planner.control.footprint import Footprint, assumed_radius
from rcp_planner.errors import BadInput
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.tracker_presets import SCAN_AGENTS, SCAN_TRACKER
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.types import RECEDING
from rcp_planner.recordings.audit.sightings import Found, Predicted, Sightings, Tracked
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.discovery import CHOICES, candidates, choose_tracker
from rcp_planner.recordings.bags.discovery import _match as match_topics
from rcp_planner.recordings.bags.sensors import ODOMETRY, Sensors
from rcp_planner.recordings.bags.session import Session
from rcp_planner.recordings.sources import NoAgents
from rcp_planner.recordings.tuning import recorded_odometry, recorded_tuning
from rcp_planner.scoring.messages import read_settings

Values = dict[str, Any]


class Own:
    """What this package's nodes left in a bag. In another robot's, it is all empty.

    Attributes:
        predictions: their topic, if they say where people were seen.
        settings: the robot's, unchecked, by the names of its parameters, and its `odom_topic`.
        tracker: the settings of its outside tracker, if the bag has that tracker's topic.
        warnings: why they could not be read.
    """

    def __init__(self, bag: Bag, namespace: str | None) -> None:
        self.predictions, self.warnings = "", list[str]()
        self.settings: Values = {"odom_topic": ""}
        self.tracker: Values = {}
        try:
            session = Session(bag, namespace)
        except BadInput as error:
            if namespace is not None or "--bag-namespace" in str(error):
                raise
            self.warnings.append(f"this package's own topics are not used: {error}")
            return
        spec, radii = session.spec, session.topics.get("Radius")
        if spec and spec.dim != 2:
            raise BadInput("its predictions are in 3-D, and audit is for robots on a floor")
        self.predictions = session.topics["Predictions"] if spec and spec.mode == RECEDING else ""
        stored = next((read_settings(m) for _, m in bag.messages([radii] if radii else [])), {})
        parts = [stored.get(key) or {} for key in ("conditions", "counting")]
        if not all(isinstance(part, dict) for part in parts):
            raise BadInput("the settings in a radius message are no mapping")
        self.settings = {k: v for part in parts for k, v in part.items() if v is not None}
        self.settings["odom_topic"] = recorded_odometry(bag, radii) or ""
        tuning = recorded_tuning(bag, radii, "track", {})
        self.tracker = {name: tuning[name] for name in TrackerSettings.rules() if name in tuning}


@dataclass(frozen=True)
class Inputs:
    """All that is read."""

    sensors: Sensors
    people: Sightings
    scanners: dict[str, Scan]  # what reads each topic of scans
    doubts: list[str]
    warnings: list[str]


def choose_inputs(bag: Bag, own: Own, values: Values, given: Values) -> Inputs:
    """`values` are all settings, and `given` those that the user gave. Raises BadInput.

    People come from the robot's own predictions unless the user has a say on the tracker, else
    from a tracker, and else from the scans.
    """
    chosen = {name: given[name] for name in TrackerSettings.rules() if name in given}
    as_live = bool(own.predictions) and not (chosen or given.keys() & set(TRACKING))
    warnings, doubts = list(own.warnings), list[str]()
    if not chosen.keys() & CHOICES:
        chosen = own.tracker | chosen
    tracker = None if as_live else _tracker(bag, chosen, warnings)
    scanning = not as_live and tracker is None
    sensors = Sensors(
        bag,
        _scan_topics(bag, values, given, scanning, doubts, warnings),
        values.get("odom_topic", ""),
        twist_frame=values["twist_frame"],
        tf_tolerance=TrackerSettings.pick(chosen).tf_tolerance,
        scanner_pose=values.get("scanner_pose", ()),
    )
    _check_present(bag, sensors, scanning)
    if sensors.unplaced and not scanning:  # a scanner in the wrong place would make up close calls
        warnings.append(
            f"{sensors.scans[0]} is not used, as TF does not place it; record /tf and /tf_static, "
            "or give --scanner-pose"
        )
        sensors.scans, sensors.unplaced = [], ""
    if values.get("scanner_pose") and not sensors.scans:
        raise BadInput("no scan is read, so --scanner-pose has no use; leave it out")
    scanners = _scanners(sensors, values)
    people: Sightings = Predicted(own.predictions)
    if tracker is not None:
        people = Tracked(bag, sensors, tracker, values)
    elif scanning:
        people = Found(scanners, values)
    return Inputs(sensors, people, scanners, doubts, warnings)


def _tracker(bag: Bag, chosen: Values, warnings: list[str]) -> TrackerSettings | None:
    """None if people are to be found in the scans."""
    changed = (k for k, v in chosen.items() if v != getattr(TrackerSettings, k))
    unused = ", ".join(sorted(set(changed) - {"tracker", "agent_topics", "tf_tolerance"}))
    no_use = [f"no tracker is read, so these are not used: {unused}"] * bool(unused)
    if chosen.get("tracker") == SCAN_TRACKER:
        warnings += no_use
        return None
    if not chosen.keys() & CHOICES:
        found, unreadable = candidates(bag)
        if unreadable:
            warnings.append(
                f"no definition for {', '.join(unreadable)}; if that is a tracker, pass --msg-path"
            )
        sure = [c for c in found if not (c.guessed or c.topic.endswith(f"/{SCAN_AGENTS}"))]
        if not found or (not sure and bag.named(Scan.type)):
            warnings += [f"{c.topic} may list people; to use it, give --agents" for c in found]
            warnings += no_use
            return None
    try:
        tracker, doubts = choose_tracker(bag, chosen)
        if tracker.heartbeat_topic:
            beat = match_topics(bag, (tracker.heartbeat_topic,))[0]
            tracker = replace(tracker, heartbeat_topic=beat)
    except NoAgents as error:
        way = "; --tracker scan finds people in its scans" * bool(bag.named(Scan.type))
        raise BadInput(f"{error}{way}") from None
    warnings += doubts
    if tracker.merge_scan:
        warnings.append("merge_scan is not followed: the scans show close calls, but no encounters")
    return tracker


def _scan_topics(
    bag: Bag, values: Values, given: Values, scanning: bool, doubts: list[str], warnings: list[str]
) -> list[str] | None:
    """Those that the user or the robot named; empty for all that there are, and None for none."""
    named, held = list(values.get("scan_topics", ())), bag.named(Scan.type)
    if "scan_topics" not in values or (scanning and not named):
        return []
    if "scan_topics" in given:
        return named or None
    if absent := [topic for topic in named if topic not in held]:
        doubts.append(f"the robot read {', '.join(absent)}, which is not in the bag")
    if held and not named:
        warnings.append(f"{held[0]} is not used, as the robot did not; --scan-topic adds it")
    return [topic for topic in named if topic in held] or ([] if scanning else None)


def _check_present(bag: Bag, sensors: Sensors, scanning: bool) -> None:
    lacking = []
    if not sensors.odometry:
        others = ", ".join(bag.named(ODOMETRY))
        fix = f"if it is {others}, say so with --odom-topic" if others else f"record its {ODOMETRY}"
        lacking.append(f"the robot's odometry ({fix})")
    if scanning and not sensors.scans:
        lacking.append(
            f"anything that shows people (record a {Scan.type}, or name a tracker with --agents "
            "or --agent-frames)"
        )
    if lacking:
        raise BadInput(f"it lacks {' and '.join(lacking)}. Its topics: {bag.listing()}")


def _scanners(sensors: Sensors, values: Values) -> dict[str, Scan]:
    radius = max(assumed_radius(values["d_min"] + values["tracking_error"]), 1e-3)
    settings = ObstacleSettings.pick({**values, "scan_topics": ()})
    body = Footprint(values["footprint"] or [radius])
    return {topic: Scan(settings, body) for topic in sensors.scans}
