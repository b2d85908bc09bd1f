"""What the tracker saw during a check, and what in that would mislead the filter."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from rcp_planner.check.capture import Capture
from rcp_planner.check.findings import STOP, WARNING, Finding
from rcp_planner.check.names import Names, Values
from rcp_planner.check.rehearsal import Rehearsal
from rcp_planner.perception.agent_filter import MAX_CLASSES, PERSON, classes_of
from rcp_planner.perception.field_paths import field
from rcp_planner.perception.tracker_presets import MARKERS_TYPE, PRESETS
from rcp_planner.perception.tracker_units import TOO_NEAR
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.types import STILL
from rcp_planner.robot.prediction_setup import robot_prediction

MISREAD = (AttributeError, LookupError, TypeError, ValueError)  # the rehearsal has reported these
# What a tracker does by default that no message of it shows.
HABITS = {
    PRESETS["nav2"].type: "Nav2's tracker leaves out anyone slower than 0.1 m/s or faster than "
    "2 m/s, so a person who stands is not avoided; set its vel_filter to [-1.0, 10.0]",
    PRESETS["yolo_ros"].type: "yolo_ros reports nobody while it lacks the transform to its "
    "target_frame; see that it detects a person before you drive",
}


def describe_tracker(
    capture: Capture, values: Values, rehearsal: Rehearsal, noise: float | None
) -> dict[str, Any]:
    """The tracker's part of the report. `noise` is in metres."""
    reader, names = rehearsal.predictor.intake, Names.of(values)
    layout = reader.format
    kinds = {names.resolve(name): kind for name, kind in rehearsal.predictor.topics.items()}
    topics = [capture.topics[name] for name in kinds if name in capture.topics]
    frames: dict[str, None] = {}
    classes: Counter[str] = Counter()
    for sample in (s for topic in topics if topic.type == layout.type for s in topic.samples):
        with suppress(*MISREAD):
            frames |= dict.fromkeys(reader.frames_of(sample.message))
            items = field(sample.message, layout.list) if layout.list and layout.label else ()
            classes.update(
                label for item in items for label in classes_of(layout, item)[:1] if label
            )
    seen = (
        forecast.observed[[not name.startswith(STILL) for name in forecast.ids]]
        for forecast in rehearsal.forecasts
        if forecast.observed is not None and forecast.ids
    )
    return {
        "type": next(iter(kinds.values())),
        "other_types": {
            topic.name: topic.type for topic in topics if topic.type != kinds[topic.name]
        },
        "frames": list(frames),
        "fixed_frame": reader.fixed_frame,
        "most_agents": max((int(np.isfinite(places[:, 0]).sum()) for places in seen), default=0),
        "classes": dict(classes.most_common(MAX_CLASSES)),
        "noise": noise,
    }


def judge_tracker(
    tracker: dict[str, Any], values: Values, rehearsal: Rehearsal, from_file: bool
) -> Iterator[Finding]:
    """Findings about a tracker that `describe_tracker` has described."""
    settings, predictor = TrackerSettings.pick(values), rehearsal.predictor
    for name, kind in tracker["other_types"].items():
        yield Finding(STOP, f"{name} carries {kind}, not {tracker['type']}; change tracker")
    for text in dict.fromkeys(
        [*predictor.intake.warnings, predictor.warning, HABITS.get(tracker["type"])]
    ):
        if text:
            yield Finding(WARNING, text)
    unread = any(cause.startswith("agents:") for cause, _ in rehearsal.stops.shares())
    if rehearsal.forecasts and not (tracker["most_agents"] or unread):
        text = "the tracker saw nobody, so its units, frames and noise are untested"
        yield Finding(WARNING, f"{text}; check again with someone walking in view")
    things = [name for name in tracker["classes"] if not PERSON.fullmatch(name)]
    if things and not settings.agent_classes and tracker["type"] != MARKERS_TYPE:
        text = f"objects of the classes {', '.join(things[:8])} get tubes and are scored"
        yield Finding(WARNING, f"{text}; name those that are people in agent_classes")
    for name, ticks in rehearsal.on_robot.most_common(1):
        if ticks > rehearsal.stops.trials / 2:
            label = name.rpartition("#")[0]
            fix = f"set ego_id to {label!r}" if label else "set ego_distance"
            text = f"an agent is always where the robot is; if it is the robot, {fix}"
            yield Finding(STOP, f"{text}; if it is a person, {TOO_NEAR}")
    prediction, noise = robot_prediction(values), tracker["noise"] or 0.0
    if from_file and noise > 2 * prediction.position_noise and prediction.predictor == "kalman":
        yield Finding(WARNING, f"the tracker's noise is {noise:.3f} m; raise position_noise to it")
    elif noise > 0.02 and prediction.predictor == "constant_velocity":
        yield Finding(WARNING, f"the tracker's noise is {noise:.3f} m; set predictor to kalman")
