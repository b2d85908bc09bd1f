"""Where the filter belongs in a robot's chain of velocity commands, and whether it is there."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from rcp_planner.check.capture import TWIST, TWIST_STAMPED, Capture, Endpoint, Topic
from rcp_planner.check.findings import STOP, WARNING, Finding
from rcp_planner.check.names import Names
from rcp_planner.graphs.nav2 import FILTERED, REMAPS, SMOOTHED

NOMINAL = "cmd_vel_nominal"
FILTER, MONITOR = "safety_filter", "collision_monitor"
_ONLOOKERS = re.compile(
    r"rosbag|record|_ros2cli|rviz|rqt|foxglove|rosbridge|plotjuggler|calibrator"
)
_COMMAND = re.compile(r"cmd|command|reference")


@dataclass(frozen=True)
class Splice:
    """The filter's place in the chain, by full topic names."""

    nominal: str
    output: str
    stamped_nominal: bool
    stamped_output: bool
    edit: str = ""  # what the user must change so that the commands go this way


def command_topics(capture: Capture, names: Names) -> list[Topic]:
    """The velocity topics in the namespace that are named like commands, the shallowest first."""
    found = capture.of_type(TWIST, TWIST_STAMPED)
    chosen = (topic for topic in found if names.holds(topic.name) and _COMMAND.search(topic.name))
    return sorted(chosen, key=lambda topic: (topic.name.count("/"), topic.leaf != "cmd_vel"))


def consumers(topic: Topic) -> list[Endpoint]:
    """The subscribers that may act on a command, as against record or show it."""
    ends = topic.subscribers
    return [end for end in ends if end.name != FILTER and not _ONLOOKERS.search(end.name)]


def find_splice(capture: Capture, names: Names) -> Splice | None:
    """Before Nav2's collision monitor, which sees walls; without one, just before the base."""
    topics = command_topics(capture, names)
    if not topics:
        return None

    def first(*choices: list[Topic]) -> Topic | None:
        return next((topic for some in choices for topic in some), None)

    def named(leaf: str) -> list[Topic]:
        return [topic for topic in topics if topic.leaf == leaf]

    def into(node: str) -> list[Topic]:
        return [topic for topic in topics if any(end.name == node for end in topic.subscribers)]

    def out_of(node: str) -> list[Topic]:
        return [topic for topic in topics if any(end.name == node for end in topic.publishers)]

    unheard = [topic for topic in topics if topic.publishers and not consumers(topic)]
    nominal = first(into(FILTER), named(NOMINAL), unheard, named(SMOOTHED), named("cmd_vel"))
    output = first(out_of(FILTER), named(FILTERED), named("cmd_vel") if named(NOMINAL) else [])
    if nominal and output and nominal is not output and (consumers(output) or not capture.live):
        return Splice(nominal.name, output.name, _stamped(nominal), _wants_stamped(output))

    relays = {end.node for topic in topics for end in topic.publishers}
    last = [t for t in topics if any(end.node not in relays for end in consumers(t))]
    monitored = first(into(MONITOR), [] if capture.live else named(SMOOTHED))
    cut = monitored or first([t for t in last if t.publishers], last) or topics[0]
    output_name = f"{cut.name.rpartition('/')[0]}/{FILTERED}"
    if monitored:
        edit = f"in Nav2's parameters, set the {MONITOR}'s cmd_vel_in_topic to {FILTERED}"
        edit += " (navigation.launch.py does that, and all else that Nav2 needs)"
    else:
        base = " and ".join(sorted({end.node for end in consumers(cut)})) or "the base's driver"
        edit = f"where {base} is started, remap {cut.name} to {output_name}"
    return Splice(cut.name, output_name, _stamped(cut), _wants_stamped(cut), edit)


def judge_splice(capture: Capture, splice: Splice) -> Iterator[Finding]:
    """What keeps commands from going through the filter, or lets them go round it."""
    nominal, output = (capture.topics.get(name) for name in (splice.nominal, splice.output))
    if splice.nominal == splice.output:
        yield Finding(STOP, f"the filter would hear its own commands on {splice.output}; remap one")
        return
    if nominal is None or (capture.live and not nominal.publishers):
        text = f"nothing publishes the nominal command on {splice.nominal}"
        yield Finding(STOP if capture.live else WARNING, text)
    elif (kind := _type(splice.stamped_nominal)) != nominal.type:
        yield Finding(STOP, f"{nominal.name} carries {nominal.type}, not {kind}; change stamped")
    if not capture.live:
        return
    # Until the edit is made, those who will hear the filter still hear its input.
    heard = nominal if splice.edit else output
    listeners = consumers(heard) if heard else []
    if not listeners:
        yield Finding(STOP, f"nothing listens to {splice.output}, so no filtered command is obeyed")
    for end in listeners:
        if end.type != (kind := _type(splice.stamped_output)):
            yield Finding(STOP, f"{end.node} takes {end.type}, not {kind}; change stamped")
        elif end.latched or end.deadline:
            text = f"{end.node} asks for commands that are {end.qos}, and the filter's are not"
            yield Finding(STOP, text)
    if not splice.edit and output and (others := _senders(output, {FILTER})):
        text = f"{others} also publishes on {output.name}, past the filter; remap it"
        yield Finding(STOP, f"{text} to {splice.nominal}")
    yield from _bypasses(capture, listeners, splice)


def judge_nav2(capture: Capture, names: Names, output: str) -> Iterator[Finding]:
    """What our launch file would not put right, if the filter is to publish on `output`."""
    if not capture.live:
        return
    ends = (end for topic in command_topics(capture, names) for end in topic.subscribers)
    if (runs := any(end.name == MONITOR for end in ends)) != (output == FILTERED):
        text = "runs, but is not in Nav2's file" if runs else "is in Nav2's file, but does not run"
        yield Finding(STOP, f"a {MONITOR} {text}; make the two agree")
    base = capture.topics.get(names.resolve("cmd_vel"))
    wired = {FILTER, MONITOR, *(rule.partition(":")[0] for rule, _ in REMAPS)}
    if base and (others := _senders(base, wired)):
        text = f"{others} publishes on {base.name}, after the filter, and is not filtered"
        yield Finding(WARNING, f"{text}; remap it to {names.resolve('cmd_vel_nav')}")
    if not (base and consumers(base)):
        yield Finding(STOP, f"no base listens to {names.resolve('cmd_vel')}; leave out --nav2")


def _bypasses(capture: Capture, listeners: list[Endpoint], splice: Splice) -> Iterator[Finding]:
    """Those who join the chain after the filter."""
    topics, chain = list(capture.of_type(TWIST, TWIST_STAMPED)), {end.node for end in listeners}
    ours = (splice.nominal, splice.output)
    after: dict[str, Topic] = {}
    for _ in topics:
        for topic in topics:
            if topic.name not in ours and any(end.node in chain for end in topic.publishers):
                after[topic.name] = topic
                chain |= {end.node for end in consumers(topic)}
    for topic in after.values():
        relays = {node.rpartition("/")[2] for node in chain}
        if consumers(topic) and (others := _senders(topic, relays)):
            text = f"{others} publishes on {topic.name}, after the filter, and is not filtered"
            # Nav2's own servers join the chain before the smoother, which limits them too.
            ahead = f"{splice.nominal.rpartition('/')[0]}/cmd_vel_nav"
            fix = f"start Nav2 with navigation.launch.py, or remap it to {ahead}"
            fix = fix if splice.nominal.endswith(SMOOTHED) else f"remap it to {splice.nominal}"
            yield Finding(WARNING, f"{text}; {fix}")


def _senders(topic: Topic, apart_from: set[str]) -> str:
    return " and ".join(
        sorted({end.node for end in topic.publishers if end.name not in apart_from})
    )


def _type(stamped: bool) -> str:
    return TWIST_STAMPED if stamped else TWIST


def _stamped(topic: Topic) -> bool:
    return topic.type == TWIST_STAMPED


def _wants_stamped(topic: Topic) -> bool:
    return next((end.type for end in consumers(topic)), topic.type) == TWIST_STAMPED
