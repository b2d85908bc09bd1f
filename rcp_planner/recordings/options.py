"""The options of a calibration from recordings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rcp_planner.conformal.calibration import NO_SCORES
from rcp_planner.conformal.radius import check_kappa
from rcp_planner.conformal.settings import BUDGET, CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.parallel import ParallelSettings
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.recordings.sources import Source
from rcp_planner.recordings.tables.settings import TableSettings
from rcp_planner.scoring.scorer import WINDOW
from rcp_planner.settings import Settings, check_names, setting

CUTS = ("marker", "track", "window", "file")
TRACK_DT, TRACK_HORIZON = 0.4, 8  # the usual protocol of pedestrian prediction
MAX_LOOKAHEAD = 600.0  # seconds
SHORT_FLAGS = {"agent_topics": "--agents"}
# Options for one kind of recording that could not change what the other kind gives.
_HARMLESS = re.compile(
    r"fps|time_unit|decimal|msg_path|bag_namespace|agent_(topics|frames)|fixed_frame|tf_tolerance"
    r"|tracker(_(type|list|id|position|velocity))?"
)
_INSTEAD = {
    "labels": "use --agent-classes",
    "agent_classes": "use --labels",
    "scale": "use --tracker-scale",
    "tracker_scale": "use --scale",
    "min_score": "use --where",
    "ego_distance": "use --ego-id",
}

Values = Mapping[str, object]


@dataclass(frozen=True)
class RecordingSettings(Settings):
    """How recordings are cut into rollouts."""

    per: str | None = setting(
        None,
        "What one rollout is. Tables: track; bags of ours: as recorded; other bags: window.",
        choices=CUTS,
    )
    window: float | None = setting(
        None, f"A window's length, s; {WINDOW:g} if unset.", low=0.1, high=1e6
    )
    radius: float | None = setting(None, "The radius in force while recording, m.", low=0)
    msg_path: tuple[str, ...] = setting((), "Folders with .msg files of types that a bag lacks.")
    bag_namespace: str | None = setting(None, "The robot to read, in a bag that holds several.")
    count_parked: bool = setting(False, "Count rollouts in which the recorded robot did not drive.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None and self.per not in (None, "window"):
            raise BadInput(f"a window has no meaning per {self.per}; give one or the other")


CALIBRATE_SETTINGS: tuple[type[Settings], ...] = (
    RecordingSettings,
    CalibrationSettings,
    PredictionSettings,
    TrackerSettings,
    TableSettings,
    ParallelSettings,
)


def check_values(values: Values) -> dict[str, object]:
    """The given values, converted from text. Raises BadInput before any recording is read."""
    check_names(values, CALIBRATE_SETTINGS, "option")
    typed: dict[str, object] = {}
    for group in CALIBRATE_SETTINGS:
        picked = group.pick(values)
        given = (name for name in group.rules() if values.get(name) is not None)
        typed |= {name: getattr(picked, name) for name in given}
    if typed.get("rule") == BUDGET:
        raise BadInput(NO_SCORES)
    if (kappa := CalibrationSettings.pick(typed).kappa) is not None:
        check_kappa(kappa)
    places = [Path(entry).expanduser() for entry in RecordingSettings.pick(typed).msg_path]
    for place in places:
        if not place.exists():
            raise BadInput(f"msg_path {place} does not exist; give a folder with .msg files")
    return typed | ({"msg_path": tuple(str(p.absolute()) for p in places)} if places else {})


def flag(name: str) -> str:
    """A setting's name on the command line."""
    return SHORT_FLAGS.get(name, f"--{name.replace('_', '-')}")


def unused_options(source: Source, values: Values) -> list[str]:
    """Warnings of options that are for the other kind of recording, when none of that is given.

    Raises:
        BadInput: for one that asks for other agents or positions than would be used.
    """
    group = TableSettings if source.is_bag else TrackerSettings
    others = {*group.rules()} - {"ego_id", "merge_gap"}
    given = [name for name in values if name in others and values[name] != getattr(group, name)]
    given += [
        name for name in ("msg_path", "bag_namespace") if values.get(name) and not source.is_bag
    ]
    kinds = "tables, and this is a bag" if source.is_bag else "bags, and this is a table"
    for name in () if source.mixed else given:
        if not _HARMLESS.fullmatch(name):
            raise BadInput(f"{flag(name)} is for {kinds}; {_INSTEAD.get(name, 'leave it out')}")
    return [f"{flag(name)} is not used: it is for {kinds}" for name in given if not source.mixed]


def prediction_for(per: str, values: Values) -> PredictionSettings:
    """The settings of the predictions that are to be scored, with the defaults of the cut."""
    if per == "track":
        values = {"dt": TRACK_DT, "horizon": TRACK_HORIZON, **values}
        given = PredictionSettings.pick(values)
        if given.predictor != PredictionSettings.predictor:
            raise BadInput(
                f"tracks are predicted at constant velocity; {given.predictor} needs --per window"
            )
        values = {"max_gap": max(given.max_gap, 1.5 * given.dt), **values}
    settings = PredictionSettings.pick(values)
    if settings.dt * settings.horizon > MAX_LOOKAHEAD:
        raise BadInput(
            f"dt × horizon is {settings.dt * settings.horizon:g} s; the limit is {MAX_LOOKAHEAD:g}"
        )
    return settings
