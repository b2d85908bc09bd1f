"""What recordings hold, and a command that calibrates on them."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.errors import BadInput, InsufficientData
from rcp_planner.parallel import ParallelSettings, Pool, open_pool
from rcp_planner.perception.trackers import PRESETS
from rcp_planner.perception.transforms import frame_name
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.discovery import CHOICES, candidates
from rcp_planner.recordings.bags.feed import STILL, tf_topics
from rcp_planner.recordings.calibrate import certify_readings
from rcp_planner.recordings.options import (
    SHORT_FLAGS,
    RecordingSettings,
    Values,
    check_values,
    flag,
)
from rcp_planner.recordings.reading import (
    LoadedTable,
    Reading,
    load_table,
    named_errors,
    pass_over,
    read_recording,
)
from rcp_planner.recordings.sources import NoAgents, NotARecording, Source, find_sources
from rcp_planner.recordings.understanding import summary
from rcp_planner.scoring.scorer import WINDOW

__all__ = ["FORMAT", "SHORT_FLAGS", "WINDOWS", "flag", "survey"]

FORMAT = 1
WINDOWS = (WINDOW, 5.0, 2.0, 1.0, 0.5)  # seconds, tried in turn
_ROBOT_PART = re.compile(
    r"base|link|wheel|foot|caster|camera|laser|lidar|scan|imu|sensor|optical|robot|ego|chassis"
)


def survey(paths: Sequence[str | Path], values: Values) -> dict[str, Any]:
    """Describe recordings, ready for JSON. `command` has been tried, and is None if none works."""
    values = check_values(values)
    sources, warnings = find_sources(paths)
    with open_pool(ParallelSettings.pick(values)) as pool:
        opened, notes = pass_over(pool.map(_open, [(source, values) for source in sources]))
        inputs, recordings = zip(*opened, strict=True)
        choices = [recording.pop("choice", {}) for recording in recordings]
        choice: Values = {} if values.keys() & CHOICES else next(filter(None, choices), {})
        warnings += notes
        trial = _Trial(pool, inputs, warnings)
        command, advice = _try(trial, paths, {**values, **choice})

    understood = {i.name: i.understood for i in inputs if isinstance(i, LoadedTable)}
    understood |= {reading.name: reading.understood for reading in trial.readings}
    for recording in recordings:
        found = understood.get(recording["name"])
        recording["understood"] = found and found.to_dict()
    own = [(r["name"], warning) for r in recordings for warning in r["warnings"]]
    own += [(r.name, warning) for r in trial.readings for warning in r.warnings]
    return {
        "format": FORMAT,
        "messages": sum(recording["messages"] for recording in recordings),
        "recordings": list(recordings),
        "understood": dict(summary(list(understood.values()))),
        "warnings": trial.warnings or warnings + [f"{name}: {w}" for name, w in dict.fromkeys(own)],
        "command": command,
        "advice": advice,
    }


class _Trial:
    """Calibrates on what has been opened, and keeps the last readings and warnings."""

    def __init__(
        self, pool: Pool, inputs: Sequence[Source | LoadedTable], notes: list[str]
    ) -> None:
        self._pool, self._inputs, self._notes = pool, inputs, notes
        self.readings: list[Reading] = []
        self.warnings: list[str] = []

    def run(self, values: Values) -> Certificate:
        outcomes = self._pool.map(read_recording, [(each, values) for each in self._inputs])
        self.readings, notes = pass_over(outcomes)
        certificate = certify_readings(self.readings, values, self._notes + notes).certificate
        self.warnings = list(certificate.warnings)
        return certificate


def _open(job: tuple[Source, Values]) -> tuple[Source | LoadedTable, dict[str, Any]] | BadInput:
    """What to calibrate on, and its description; or why a file in a folder is passed over."""
    source, values = job
    try:
        with named_errors(source.name):
            if source.is_bag:
                return source, _bag(source, values)
            table = load_table(source, values)
    except (NotARecording, NoAgents) as error:
        if source.named:
            raise
        return error
    return table, {
        "name": source.name,
        "kind": "table",
        "messages": table.rows,
        "columns": table.columns,
        "tracks": None if table.doubt else sum(map(len, table.runs)),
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


def _try(trial: _Trial, paths: Sequence[str | Path], values: Values) -> tuple[str | None, str]:
    """The first way of cutting that gives a certificate, and what to know about it."""
    attempt, first = values, None
    windows = iter(() if values.keys() & {"per", "window"} else WINDOWS)
    while True:
        try:
            certificate = trial.run(attempt)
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
    if not certificate.certified:
        advice += f" The radius is NOT certified: {certificate.reason}."
    if first and certificate.window:
        advice += (
            f" There is too little data for the default cut, so the guarantee is for"
            f" {certificate.window:g} s at a time."
        )
    if "agent_frames" in values or len(values.get("agent_topics", ())) > 1:  # type: ignore[arg-type]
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
