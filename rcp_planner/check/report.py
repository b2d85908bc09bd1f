"""A check's report, for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from rcp_planner.check.findings import STEP, STOP, WARNING
from rcp_planner.errors import printable

TITLES = {STOP: "What would stop the robot", WARNING: "Warnings", STEP: "Next"}


def report_text(report: Mapping[str, Any]) -> str:
    """All of what `analyse` gives but the parameter file."""
    lines = [f"Heard {report['seconds']:.1f} s of {report['source']}.", ""]
    for topic in report["topics"]:
        lines += _topic(topic)
    if report["tracker"] and report["tracker"]["most_agents"]:
        lines += _tracker(report["tracker"])
    for level, title in TITLES.items():
        texts = [finding["text"] for finding in report["findings"] if finding["level"] == level]
        if texts:
            lines += ["", f"{title}:", *(f"  - {text}" for text in texts)]
        elif level == STOP:
            lines += ["", "Nothing that was heard would stop the robot."]
    return "\n".join(map(printable, lines))


def _topic(topic: Mapping[str, Any]) -> Iterator[str]:
    yield f"{topic['role']:10}{topic['name']}  ({topic['type']})"
    timing = [f"{topic['count']} messages" if topic["count"] else "silent"]
    if topic["rate"] is not None:
        timing = [f"{topic['rate']:.1f} Hz", f"longest gap {_time(topic['gap'])}"]
    if topic["delay"] is not None:
        timing.append(f"delay {_time(topic['delay'])}, at worst {_time(topic['worst_delay'])}")
    elif topic["count"]:
        timing.append("no stamps")
    if topic["clock_offset"] is not None:
        timing.append(f"clock offset {_time(topic['clock_offset'])}")
    yield f"{'':10}{'; '.join(timing)}"
    facts = (("frame", "frames"), ("from", "publishers"), ("QoS", "qos"))
    if known := [f"{word} {' / '.join(topic[key][:5])}" for word, key in facts if topic[key]]:
        yield f"{'':10}{'; '.join(known)}"


def _tracker(tracker: Mapping[str, Any]) -> Iterator[str]:
    noise = "not measured" if tracker["noise"] is None else f"{tracker['noise']:.3f} m"
    yield f"{'agents':10}up to {tracker['most_agents']} at once; noise {noise}"
    if tracker["frames"] and tracker["frames"] != [tracker["fixed_frame"]]:
        sources = ", ".join(tracker["frames"][:5])
        yield f"{'':10}brought from {sources} into {tracker['fixed_frame']}"
    if tracker["classes"]:
        yield f"{'':10}classes {', '.join(list(tracker['classes'])[:12])}"


def _time(seconds: float) -> str:
    return f"{round(seconds * 1000)} ms" if abs(seconds) < 1 else f"{seconds:.1f} s"
