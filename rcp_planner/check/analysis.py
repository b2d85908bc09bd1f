"""From a capture to all that `check` reports."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.check.capture import ODOMETRY, SCAN, Capture, Topic
from rcp_planner.check.commands import NOMINAL, Splice, judge_nav2, judge_splice
from rcp_planner.check.findings import STEP, STOP, WARNING, Finding
from rcp_planner.check.names import Names, Values, may_list_agents
from rcp_planner.check.noise import tracker_noise
from rcp_planner.check.odometry import judge_odometry
from rcp_planner.check.proposing.nav2 import inactive
from rcp_planner.check.proposing.parameter_text import MARK, parameter_text
from rcp_planner.check.proposing.proposal import CLOCK_OFFSET, Proposal, propose
from rcp_planner.check.rehearsal import Rehearsal
from rcp_planner.check.settings import robot_values, typed, validate
from rcp_planner.check.timing import Timing, frames_of, measure, on_the_robots_clock
from rcp_planner.check.tracker_report import describe_tracker, judge_tracker
from rcp_planner.conformal.settings import BUDGET
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.errors import BadInput
from rcp_planner.graphs.graph import LaunchSettings
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.tracker_presets import SCAN_TRACKER
from rcp_planner.perception.trackers import TrackerSettings, tracker_topics
from rcp_planner.robot.assembly import avoidance_warning
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.prediction_setup import least_horizon, robot_prediction
from rcp_planner.robot.settings import GuardSettings

OFTEN = 0.05  # of the time; a rarer stop is a warning
LATE = 0.2  # s
LEAST_NOISE = 0.02  # m; a tracker that smooths shows less noise than it has error
FOR_ROLLOUTS = ("window", "spacing", "rollouts", "kappa")


def analyse(capture: Capture, given: Values, from_file: bool, nav2: str = "") -> dict[str, Any]:
    """The report, as plain data.

    Args:
        given: the user's settings. If they are `from_file` they are judged as they stand; if not,
            they override those that are proposed.
        nav2: the topic for the filter's output, if Nav2 is to be started anew in our wiring.
    """
    capture = on_the_robots_clock(capture)
    proposal = Proposal(dict(given)) if from_file else propose(capture, given, nav2)
    values = robot_values(proposal.values)
    findings = [Finding(WARNING, text) for text in capture.warnings] + proposal.findings
    roles = list(_roles(capture, values))
    simulated = LaunchSettings.pick(values).use_sim_time
    timings = {topic.name: measure(capture, topic, simulated) for _, topic in roles}
    findings += _judge_inputs(capture, values, roles, timings)
    splice = _splice(values, proposal.splice)
    if asleep := inactive(capture, Names.of(values)):  # then its topics say nothing of its wiring
        text = f"{', '.join(asleep)}; start Nav2 with autostart:=true, wait until it is active"
        findings.append(Finding(STOP, f"{text}, and run check again"))
    elif nav2 and splice.edit:
        findings += judge_nav2(capture, Names(Names.of(values).namespace), nav2)
    else:
        findings += judge_splice(capture, splice)
    if asleep or nav2:
        splice = replace(splice, edit="")
    unused = [name for name in FOR_ROLLOUTS if name in given]
    if unused and values.get("rule") == BUDGET:
        text = f"the budget rule does not use {', '.join(unused)}"
        findings.append(Finding(WARNING, f"{text}; leave that out, or set rule to confirm"))
    tracker = None
    try:
        validate(values)
        rehearsal = Rehearsal(capture, values)
    except BadInput as error:
        findings.append(Finding(STOP, f"the nodes would not start: {error}"))
    else:
        noise = tracker_noise(rehearsal.forecasts)
        tracker = describe_tracker(capture, values, rehearsal, noise)
        findings += [*_stops(rehearsal, findings), *_judge_settings(values)]
        findings += judge_tracker(tracker, values, rehearsal, from_file)
        if not from_file and "position_noise" not in given:
            _take_noise(noise, proposal)
    if from_file and not asleep and any(finding.level == STOP for finding in findings):
        findings += _differences(proposal.values, propose(capture, _place(given)))
    elif not from_file:
        findings += _steps(proposal, splice)
    text = parameter_text(typed(proposal.values), proposal.notes, proposal.unknown, proposal.offers)
    return {
        "source": capture.source,
        "seconds": (capture.end - capture.start) / NANOSECONDS,
        "topics": [_row(role, topic, timings[topic.name]) for role, topic in roles],
        "tracker": tracker,
        "namespace": Names.of(values).namespace,
        "findings": [asdict(finding) for finding in dict.fromkeys(findings)],
        "ready": not any(finding.level == STOP for finding in findings),
        "parameters": text,
    }


def _roles(capture: Capture, values: Values) -> Iterator[tuple[str, Topic]]:
    """The topics that the nodes would use, and then the scans that they could."""
    names, tracker = Names.of(values), TrackerSettings.pick(values)
    scans = (ObstacleSettings.pick(values).scan_topics or ("scan",)) if tracker.scans else ()
    outside = [*tracker_topics(tracker), tracker.heartbeat_topic]
    used = {
        "odometry": ["odom"],
        "tracker": scans if tracker.tracker == SCAN_TRACKER else outside,
        "command": [NOMINAL],
        "output": ["cmd_vel"],
        "obstacles": ObstacleSettings.pick(values).topics or scans,
    }
    pairs = [(role, names.resolve(name)) for role, some in used.items() for name in some if name]
    pairs = [(r, name) for r, name in pairs if r != "obstacles" or ("tracker", name) not in pairs]
    taken = {name for _, name in pairs}
    pairs += [
        ("scan", t.name)
        for t in capture.of_type(SCAN)
        if t.name not in taken and names.holds(t.name)
    ]
    return ((role, capture.topics[name]) for role, name in pairs if name in capture.topics)


def _row(role: str, topic: Topic, timing: Timing) -> dict[str, Any]:
    return {
        "role": role,
        "name": topic.name,
        "type": topic.type,
        **asdict(timing),
        "frames": frames_of(topic),
        "publishers": sorted({end.node for end in topic.publishers}),
        "qos": sorted({end.qos for end in topic.publishers}),
    }


def _judge_inputs(
    capture: Capture, values: Values, roles: list[tuple[str, Topic]], timings: dict[str, Timing]
) -> Iterator[Finding]:
    """The causes behind what the guard would only call missing or stale."""
    simulated = LaunchSettings.pick(values).use_sim_time
    if capture.live and not capture.topics.keys() - {"/rosout", "/parameter_events"}:
        yield Finding(STOP, "no robot was heard; start it, and check ROS_DOMAIN_ID and the RMW")
    if capture.live and simulated and not capture.ticks:
        yield Finding(STOP, "use_sim_time is set, but nothing is published on /clock")
    if capture.ticks and not simulated:
        yield Finding(WARNING, "/clock is published, but use_sim_time is not set")
    for topic in capture.topics.values():
        if topic.unreadable:
            yield Finding(WARNING, f"{topic.name} cannot be read: {topic.unreadable}")
    if "odometry" not in dict(roles):
        where = Names.of(values).resolve("odom")
        yield Finding(STOP, f"odometry: missing, there is no {where}; publish it, or remap odom")
    if "tracker" not in dict(roles) and TrackerSettings.pick(values).tracker == SCAN_TRACKER:
        yield Finding(STOP, "agents: missing, no scan was found; name a LaserScan in scan_topics")
    elif "tracker" not in dict(roles):
        silent = [t.name for t in capture.topics.values() if may_list_agents(t.name, t.type)]
        hint = f"; give agent_topics:= if it is {' or '.join(sorted(silent))}" if silent else ""
        yield Finding(STOP, f"agents: missing, no tracker was found{hint}")
    for role, topic in roles:
        timing = timings[topic.name]
        if role == "odometry" and topic.type != ODOMETRY:
            yield Finding(STOP, f"{topic.name} carries {topic.type}, not {ODOMETRY}; remap odom")
        elif role == "odometry":
            yield from judge_odometry(topic, GuardSettings.pick(values).twist_frame)
        if abs(offset := timing.clock_offset or 0) > CLOCK_OFFSET and timing.count > 2:
            side = "ahead of" if offset > 0 else "behind"
            text = (
                f"the clock of whatever sends {topic.name} is {abs(offset):.2f} s {side} this one"
            )
            yield Finding(WARNING, f"{text}; synchronise them, with chrony for example")
        elif role in ("odometry", "tracker") and (timing.delay or 0) > LATE:
            text = f"{topic.name} is {timing.delay:.2f} s old on arrival"
            yield Finding(
                WARNING, f"{text}: its sender is slow, or stamps by a clock that is behind"
            )


def _splice(values: Values, found: Splice | None) -> Splice:
    """The place that `values` give the filter. The edit that was found holds only for its own."""
    names, driving = Names.of(values), DrivingSettings.pick(values)
    into, out = driving.stamps(GuardSettings.pick(values).stamped)
    splice = Splice(names.resolve(NOMINAL), names.resolve("cmd_vel"), into, out)
    same = found and (found.nominal, found.output) == (splice.nominal, splice.output)
    return replace(splice, edit=found.edit) if found and same else splice


def _judge_settings(values: Values) -> Iterator[Finding]:
    if warning := avoidance_warning(values):
        yield Finding(WARNING, warning)
    sources = ObstacleSettings.pick(values)
    if sources.costmap_topic and len(sources.topics) == 1:
        text = "a costmap goes on being published after its sensor has died, so that is no stop"
        yield Finding(WARNING, f"{text}; name the sensor in scan_topics or cloud_topics too")
    predictive = AvoidanceSettings.pick(values).predictive
    if predictive and robot_prediction(values).horizon < (least := least_horizon(values)):
        text = "the horizon is too short for a stop from top speed, so the speed may be capped"
        yield Finding(WARNING, f"{text}; raise horizon to {least}, or leave it out")


def _stops(rehearsal: Rehearsal, known: list[Finding]) -> Iterator[Finding]:
    """The guard's own reasons, but for inputs that are `known` to be missing."""
    absent = [f.text.partition(",")[0] for f in known if ": missing," in f.text]
    for stops, of in ((rehearsal.stops, "the time"), (rehearsal.refusals, "the commands")):
        for cause, share in stops.shares():
            if any(words in cause for words in absent):
                continue
            level = STOP if share >= OFTEN else WARNING
            yield Finding(level, f"{cause} (a stop for {max(share, 0.01):.0%} of {of})")
    yield from (Finding(WARNING, doubt) for doubt, _ in rehearsal.doubts.shares())


def _take_noise(noise: float | None, proposal: Proposal) -> None:
    if noise is not None:
        proposal.set(
            {"position_noise": max(round(noise, 3), LEAST_NOISE)}, f"measured as {noise:.3f}"
        )
    else:
        usual = robot_values(proposal.values)["position_noise"]
        proposal.set({"position_noise": usual}, "m; check measures it if someone is in view")
        proposal.unknown.add("position_noise")


def _steps(proposal: Proposal, splice: Splice) -> Iterator[Finding]:
    if marked := [name for name in proposal.values if name in proposal.unknown]:
        yield Finding(STEP, f"confirm the lines marked {MARK} in the file: {', '.join(marked)}")
    if splice.edit:
        yield Finding(STEP, f"{splice.edit}, and restart it; until then nothing is filtered")
    yield Finding(
        STEP, "ros2 launch rcp_planner robot.launch.py params:=my_robot.yaml out:=~/rcp_state"
    )


def _place(given: Values) -> Values:
    return {name: given[name] for name in ("namespace",) if name in given}


def _differences(values: Values, found: Proposal) -> Iterator[Finding]:
    """What a file that does not work would say if `check` had written it."""
    wiring = ("namespace", "use_sim_time", "remap", "stamped", "stamped_output", "agents_timeout")
    ours, theirs = typed(found.values), typed(robot_values(values), defaults=True)
    for name in (*wiring, "odom_timeout", *TrackerSettings.rules()):
        if name in found.notes and name not in found.unknown and ours[name] != theirs[name]:
            value = ours[name]
            shown = list(value) if isinstance(value, tuple) else value
            yield Finding(STEP, f"what was heard suggests {name}: {shown}")
    if found.splice and found.splice.edit:
        yield Finding(STEP, f"with those topics, {found.splice.edit}")
