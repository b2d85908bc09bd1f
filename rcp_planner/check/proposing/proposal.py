"""Settings for a robot, from the example file and from what was heard of it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from rcp_planner.check.capture import ODOMETRY, SCAN, Capture, Topic
from rcp_planner.check.commands import NOMINAL, Splice, command_topics, find_splice
from rcp_planner.check.findings import WARNING, Finding
from rcp_planner.check.names import Names, Values
from rcp_planner.check.proposing.nav2 import PERSON_RADIUS, nav2_limits, nav2_outline, radius_of
from rcp_planner.check.proposing.parameter_text import example_path
from rcp_planner.check.proposing.tracker_choice import Choice, find_trackers
from rcp_planner.check.timing import frames_of, measure
from rcp_planner.control.avoidance import EVADE
from rcp_planner.control.models import SINGLE_INTEGRATOR, UNICYCLE
from rcp_planner.control.settings import FilterSettings
from rcp_planner.graphs.corridor import fitting_rule
from rcp_planner.graphs.nav2 import SMOOTHED
from rcp_planner.graphs.parameter_file import read_as_written
from rcp_planner.robot.settings import GuardSettings

UNICYCLE_ONLY = ("w_max", "w_accel_max", "v_reverse", "min_turning_radius")
# No topic shows these. Nav2 may have been told some, but it takes nobody's safety from them.
FIGURES = ("model", "u_max", "a_max", "d_min", "reaction_time", *UNICYCLE_ONLY)
HEADROOM = 1.25  # of a timeout over the oldest message that was seen
LONGEST_TIMEOUT = 1.5  # s; a robot that drives on older data than this needs a better sensor
CLOCK_OFFSET = 0.05  # s; more than a network's delay


@dataclass
class Proposal:
    """A parameter file in the making."""

    values: dict[str, object]
    notes: dict[str, str] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)  # to be marked for the user
    offers: dict[str, object] = field(default_factory=dict)  # to be shown as comments
    findings: list[Finding] = field(default_factory=list)
    splice: Splice | None = None

    def set(self, values: Values, note: str = "") -> None:
        """Take values that were found out."""
        self.values |= values
        self.notes |= dict.fromkeys(values, note)


def propose(capture: Capture, given: Values, nav2: str = "") -> Proposal:
    """The example file, with all that was found put in. What is `given` overrides both.

    `nav2`: the topic for the filter's output, if Nav2 is to be started in our wiring.
    """
    proposal = Proposal(fitting_rule(read_as_written(example_path()), given))
    proposal.unknown = set(FIGURES) & proposal.values.keys()
    names = Names(
        Names.of(given).namespace if "namespace" in given else _namespace(capture, proposal)
    )
    if names.namespace:
        proposal.set({"namespace": names.namespace})
    if capture.ticks:
        proposal.set({"use_sim_time": True}, "/clock is published")
    odometry = _choose_odometry(capture, names, proposal)
    _wire(capture, names, odometry, proposal, nav2)
    trackers = find_trackers(capture, names, given)
    _choose_tracker(trackers, proposal)
    _take_limits(capture, names, proposal)
    for name, topic in (("odom", odometry), ("agents", trackers[0].topic if trackers else None)):
        if topic is not None:
            _allow_for_delay(capture, f"{name}_timeout", topic, proposal)
    if scans := [topic.name for topic in capture.of_type(SCAN) if names.holds(topic.name)]:
        proposal.offers["scan_topics"] = [names.shorten(min(scans, key=len))]
        proposal.notes["scan_topics"] = "lets the filter see walls; steer needs it"

    if "d_min" in given and "footprint" not in given:  # which the user counts between centres
        proposal.values.pop("footprint", None)
    proposal.set(given)
    proposal.unknown -= given.keys()
    if proposal.values.get("model") != UNICYCLE:
        told = {"v_reverse"} & proposal.notes.keys() if "v_sideways" in proposal.values else set()
        for name in set(UNICYCLE_ONLY) - given.keys() - told:
            proposal.values.pop(name, None)
    if proposal.values.get("avoidance") == EVADE:
        _round_off(proposal, given)
    proposal.unknown &= proposal.values.keys()
    return proposal


def _namespace(capture: Capture, proposal: Proposal) -> str:
    """The innermost namespace that has both a `cmd_vel…` and odometry; of several, the first."""
    commands = [t for t in command_topics(capture, Names()) if t.leaf.startswith("cmd_vel")]
    odometry = [topic.name for topic in capture.of_type(ODOMETRY)]
    spaces = [t.namespace for t in commands if any(map(Names(t.namespace).holds, odometry))]
    # A name such as diff_drive_controller is that of ros2_control's node, and no namespace.
    if not spaces or not spaces[0] or spaces[0].endswith("controller"):
        return ""
    if others := sorted({s for s in spaces if not f"{s}/".startswith(f"{spaces[0]}/")}):
        text = f"this is about /{spaces[0]}; for /{' or /'.join(others)}, give namespace:="
        proposal.findings.append(Finding(WARNING, text))
    return spaces[0]


def _choose_odometry(capture: Capture, names: Names, proposal: Proposal) -> Topic | None:
    def rank(topic: Topic) -> tuple[Any, ...]:
        return (
            not topic.samples,
            not names.holds(topic.name),
            not any(end.name == "controller_server" for end in topic.subscribers),
            not any("odom" in frames.partition(" > ")[0] for frames in frames_of(topic)),
            topic.leaf != "filtered",
            len(topic.name),
        )

    found = sorted(capture.of_type(ODOMETRY), key=rank)
    if others := [topic.name for topic in found[1:] if topic.samples and names.holds(topic.name)]:
        text = f"{found[0].name} is taken for the odometry; there is also {', '.join(others)}"
        proposal.findings.append(Finding(WARNING, text))
    return found[0] if found else None


def _wire(
    capture: Capture, names: Names, odometry: Topic | None, proposal: Proposal, nav2: str
) -> None:
    topics = {"odom": odometry.name} if odometry else {}
    if splice := find_splice(capture, names):
        if nav2:
            splice = replace(splice, nominal=names.resolve(SMOOTHED), output=names.resolve(nav2))
        topics |= {NOMINAL: splice.nominal, "cmd_vel": splice.output}
        proposal.splice = splice
        proposal.set({"stamped": splice.stamped_nominal})
        if splice.stamped_output != splice.stamped_nominal:
            proposal.set({"stamped_output": splice.stamped_output})
    moved = {ours: full for ours, full in topics.items() if full != names.resolve(ours)}
    if moved:
        proposal.set({"remap": [f"{ours}:={names.shorten(full)}" for ours, full in moved.items()]})


def _choose_tracker(trackers: list[Choice], proposal: Proposal) -> None:
    if not trackers:
        proposal.unknown |= {"tracker", "agent_topics"}
        proposal.notes["tracker"] = "no tracker was found"
        return
    best, *others = trackers
    for name in {"tracker", "agent_topics"} - best.values.keys():
        proposal.values.pop(name, None)
    proposal.set(best.values)
    if best.guessed:
        name = "agent_frames" if "agent_frames" in best.values else "agent_topics"
        proposal.unknown.add(name)
        proposal.notes[name] = "a guess; see that these are the people"
    if others:
        listed = ", ".join(choice.topic.name for choice in others)
        text = f"{best.topic.name} is taken for the tracker; for {listed}, give agent_topics:="
        proposal.findings.append(Finding(WARNING, text))


def _take_limits(capture: Capture, names: Names, proposal: Proposal) -> None:
    example = FilterSettings.pick(proposal.values)
    limits = nav2_limits(capture, names)
    told = limits.get("a_max")
    if isinstance(told, float) and example.a_max and told > example.a_max:
        del limits["a_max"]  # Nav2's own default is more than many bases can brake
        proposal.notes["a_max"] = f"Nav2 allows {told:g}; raise it once you have measured a stop"
    proposal.set(limits, "from Nav2's velocity_smoother")
    proposal.unknown -= limits.keys() - {"a_max"}
    commands = capture.samples(proposal.splice.nominal) if proposal.splice else []
    twists = [getattr(sample.message, "twist", sample.message) for sample in commands]
    if not limits and any(abs(twist.linear.y) > 1e-3 for twist in twists):
        proposal.set({"model": SINGLE_INTEGRATOR}, "the commands go sideways too")
    fastest = max((abs(t.linear.x) for t in twists if math.isfinite(t.linear.x)), default=0.0)
    if fastest and not limits:
        proposal.notes["u_max"] = f"the controller asked for up to {fastest:.2g}"
    if len(outline := nav2_outline(capture, names)) > 1:
        proposal.set({"footprint": list(outline)}, "from Nav2's local_costmap")
        proposal.set({"d_min": PERSON_RADIUS}, "a person's alone, as it counts from the footprint")
    elif outline:
        _take_circle(outline, proposal)


def _take_circle(outline: tuple[float, ...], proposal: Proposal) -> None:
    size = math.ceil((radius_of(outline) + PERSON_RADIUS) * 100 - 1e-6) / 100
    proposal.set({"d_min": size}, f"Nav2's footprint and {PERSON_RADIUS:g} m")


def _round_off(proposal: Proposal, given: Values) -> None:
    """Take back what `evade` cannot heed: it knows only circles, and one holonomic speed."""
    values = proposal.values
    outline = None if "footprint" in given else values.pop("footprint", None)
    if isinstance(outline, list) and "d_min" not in given:
        _take_circle(tuple(outline), proposal)
    if values.get("model") != UNICYCLE:
        for name in {"v_sideways", "v_reverse"} - given.keys():
            values.pop(name, None)


def _allow_for_delay(capture: Capture, name: str, topic: Topic, proposal: Proposal) -> None:
    """Lengthen a timeout for a slow sender, but never for a wrong clock."""
    timing = measure(capture, topic, bool(capture.ticks))
    guard = GuardSettings.pick(proposal.values)
    if timing.oldest is None or abs(timing.clock_offset or 0) > CLOCK_OFFSET:
        return
    timeout = getattr(guard, name)
    needed = math.ceil((HEADROOM * timing.oldest + timeout - guard.lifetime(timeout)) * 10) / 10
    if timeout < needed <= LONGEST_TIMEOUT:
        proposal.set({name: needed}, f"s; the data get {timing.oldest:.2f} s old")
