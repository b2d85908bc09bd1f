"""What recordings hold, and a command that calibrates on them."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.perception.trackers import PRESETS
from rcp_planner.perception.transforms import frame_name
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.discovery import CHOICES, candidates
from rcp_planner.recordings.bags.feed import STILL, tf_topics
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.recordings.options import RecordingSettings, Values, check_values
from rcp_planner.recordings.sources import NoAgents, NotARecording, Source, find_sources
from rcp_planner.recordings.tables.table import Table, TableSettings
from rcp_planner.scoring.scorer import WINDOW

FORMAT = 1
WINDOWS = (WINDOW, 5.0, 2.0, 1.0, 0.5)  # seconds, tried in turn
SHORT_FLAGS = {"agent_topics": "--agents"}
_ROBOT_PART = re.compile(
    r"base|link|wheel|foot|caster|camera|laser|lidar|scan|imu|sensor|optical|robot|ego|chassis"
)


def survey(paths: Sequence[str | Path], values: Values) -> dict[str, Any]:
    """Describe recordings, ready for JSON. `command` has been tried, and is None if none works."""
    values = check_values(values)
    sources, warnings = find_sources(paths)
    recordings, refusals = [], []
    for source in sources:
        try:
            recordings.append(_bag(source, values) if source.is_bag else _table(source, values))
        except BadInput as error:
            refusals.append(BadInput(f"{source.name}: {error}"))
            if source.named or not isinstance(error, NotARecording):
                raise refusals[-1] from None
    if not recordings:
        raise refusals[0]
    choices = [recording.pop("choice", {}) for recording in recordings]
    choice: Values = {} if values.keys() & CHOICES else next(filter(None, choices), {})
    command, advice = _try(paths, {**values, **choice})
    return {
        "format": FORMAT,
        "messages": sum(recording["messages"] for recording in recordings),
        "recordings": recordings,
        "warnings": warnings
        + [f"passed over {error}" for error in refusals]
        + [f"{r['name']}: {warning}" for r in recordings for warning in r["warnings"]],
        "command": command,
        "advice": advice,
    }


def flag(name: str) -> str:
    """A setting's name on the command line."""
    return SHORT_FLAGS.get(name, f"--{name.replace('_', '-')}")


def _table(source: Source, values: Values) -> dict[str, Any]:
    table = Table(source.files[0], TableSettings.pick(values))
    tracks = None
    with suppress(BadInput):  # the trial calibration reports it
        tracks = sum(map(len, table.runs()))
    return {
        "name": source.name,
        "kind": "table",
        "messages": table.rows,
        "columns": table.layout.describe(),
        "tracks": tracks,
        "warnings": table.warnings,
    }


def _bag(source: Source, values: Values) -> dict[str, Any]:
    bag = Bag(source, RecordingSettings.pick(values).msg_path)
    found, unreadable = candidates(bag)
    notes = dict.fromkeys(unreadable, "no usable definition; see --msg-path")
    for candidate in found:
        layout = candidate.layout
        notes[candidate.topic] = f"lists {candidate.agents} at {layout.list}[].{layout.position}"
    frames = _moving_frames(bag)
    ours = bag.named("rcp_planner/msg/Predictions")
    choice = {"agent_topics": (found[0].topic,)} if found else _separate_agents(bag, frames)
    return {
        "name": source.name,
        "kind": "bag",
        "messages": bag.count,
        "declared": bag.declared,
        "duration": bag.duration,
        "files": [file.name for file in source.files],
        "topics": [
            {"name": n, "type": t.channel.type, "messages": t.count, "note": notes.get(n, "")}
            for n, t in sorted(bag.topics.items())
        ],
        "frames": frames,
        "warnings": bag.warnings,
        "choice": {} if ours else choice,
    }


def _moving_frames(bag: Bag) -> list[str]:
    """TF frames whose place in their parent changes."""
    first: dict[str, tuple[float, float, float]] = {}
    moving = set()
    for _, message in bag.messages([t for t in tf_topics(bag) if not t.endswith("tf_static")]):
        for item in message.transforms:
            shift, name = item.transform.translation, frame_name(item.child_frame_id)
            if first.setdefault(name, (shift.x, shift.y, shift.z)) != (shift.x, shift.y, shift.z):
                moving.add(name)
    return sorted(moving)


def _separate_agents(bag: Bag, frames: list[str]) -> dict[str, object]:
    """Agents with a TF frame or a topic each. A lone topic of poses is the robot's own."""
    if others := [f for f in frames if not (_ROBOT_PART.search(f.lower()) or STILL.search(f))]:
        return {"agent_frames": tuple(others)}
    for preset in ("odometry", "pose_stamped"):
        topics = bag.named(PRESETS[preset].type)
        topics = [
            topic for topic in topics if not re.search("goal|target|setpoint|robot|ego", topic)
        ]
        # Siblings differ in a number, or in their namespace alone.
        for kin in (
            lambda t: re.sub(r"\d+", "#", t),
            lambda t: t.count("/") > 1 and t.split("/", 2)[2],
        ):
            for shared, count in Counter(filter(None, map(kin, topics))).most_common(1):
                if count > 1:
                    return {"agent_topics": tuple(t for t in topics if kin(t) == shared)}
    return {}


def _try(paths: Sequence[str | Path], values: Values) -> tuple[str | None, str]:
    """The first way of cutting that gives a certificate, and what to know about it."""
    attempt, first = values, None
    windows = iter(() if values.keys() & {"per", "window"} else WINDOWS)
    while True:
        try:
            certificate = calibrate_recordings(paths, attempt).certificate
            break
        except InsufficientData as error:
            first = first or error
            window = next(windows, None)
            if window is None:
                return None, f"Too little data: {first}"
            attempt = {**values, "window": window}
        except BadInput as error:
            lead = "Nothing to calibrate on" if isinstance(error, NoAgents) else "Not ready"
            return None, f"Too little data: {first}" if first else f"{lead}: {error}"
    unit = f"window of {certificate.window:g} s" if certificate.window else certificate.per
    advice = f"It gives {certificate.rollouts} rollouts, one per {unit}."
    if first and certificate.window:
        advice += (
            f" There is too little data for the default cut, so the guarantee is for"
            f" {certificate.window:g} s at a time."
        )
    if values.keys() & {"agent_frames"} or len(values.get("agent_topics", ())) > 1:  # type: ignore[arg-type]
        advice += " Check that these are all agents, and that the robot is not among them."
    if certificate.per == "track":
        advice += " The guarantee is per agent; for a robot use --per window."
    if certificate.predictor.dim == 2 and "dim" not in values and values.keys() & CHOICES:
        advice += " Positions are taken in the plane; for drones add --dim 3."
    names = (f"./{path}" if str(path).startswith("-") else str(path) for path in paths)
    return shlex.join(["rcp-planner", "calibrate", *names, *_arguments(attempt)]), advice


def _arguments(values: Values) -> Iterator[str]:
    for name, value in values.items():
        for item in value if isinstance(value, tuple) else (value,):
            text = str(item).removesuffix(".0") if isinstance(item, float) else str(item)
            yield from [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]
