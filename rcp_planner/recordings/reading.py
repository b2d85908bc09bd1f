"""One recording in, its scored rollouts out. This is the work that is spread over processes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.errors import BadInput
from rcp_planner.perception.tracker_reader import FrozenStamps
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.forecaster import PredictionSettings
from rcp_planner.prediction.types import ANCHORED
from rcp_planner.recordings.bags.bag import Bag, progress
from rcp_planner.recordings.bags.discovery import CHOICES, choose_tracker
from rcp_planner.recordings.bags.feed import Feed
from rcp_planner.recordings.bags.records import Damage
from rcp_planner.recordings.bags.session import Session
from rcp_planner.recordings.cutting import Cutter, Heard
from rcp_planner.recordings.episodes import Episode, choose_episode
from rcp_planner.recordings.options import RecordingSettings, Values, prediction_for
from rcp_planner.recordings.sources import NoAgents, NotARecording, Source
from rcp_planner.recordings.tables.table import Table, TableSettings
from rcp_planner.recordings.tracks import frames_of
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import WINDOW


@dataclass(frozen=True)
class Reading:
    """What one recording gave."""

    name: str
    agents: str  # where they were found, in words
    per: str
    window: float | None
    episode: Episode
    warnings: list[str]
    unused: int = 0  # rollouts outside `episode`
    settings: dict[str, Any] = field(default_factory=dict)  # the live calibrator's
    deployed: bool = False  # whether the episode's radius was round the predictions scored
    certificate: Certificate | None = None  # the live calibrator's for this episode
    withdrawal: str = ""  # why the monitor later withdrew the radius


def read_recording(job: tuple[Source, Values]) -> Reading | BadInput:
    """Score a recording. An error is returned if other recordings can go on without this one."""
    source, values = job
    try:
        if source.is_bag:
            return read_bag(Bag(source, RecordingSettings.pick(values).msg_path), values)
        return read_table(source, values)
    except BadInput as error:
        named = type(error)(f"{source.name}: {error}")
        if isinstance(error, NoAgents) or (isinstance(error, NotARecording) and not source.named):
            return named
        raise named from None


def read_table(source: Source, values: Values) -> Reading:
    """Score a table. It is 3-D if its z varies, unless `dim` says otherwise."""
    per, window = _cut(values, "track", None)
    if per == "marker":
        raise BadInput("a table has no markers; use --per track, window or file")
    tracker = TrackerSettings.pick(values)
    table = Table(source.files[0], TableSettings.pick(values), tracker.ego_id)
    runs = table.runs()
    heights = [track.positions[:, 2:] for run in runs for track in run]
    flies = any(z.size and np.ptp(z) > 0 for z in heights)
    settings = prediction_for(per, {"dim": 3 if flies else 2, **values})
    if settings.dim == 3 and not heights[0].size:
        raise BadInput("it has no z column; name one with --columns z=NAME, or use --dim 2")
    rollouts: list[Rollout] = []
    warnings = list(table.warnings)
    for tracks in runs:
        cutter = Cutter(per, window, settings)
        if per == "track":
            rollouts += cutter.cut_tracks(tracks)
        else:
            frames = frames_of(tracks, settings.dim, settings.max_gap, tracker.merge_gap)
            rollouts += cutter.cut(frames, predict=True)
        warnings += [warning for warning in cutter.warnings() if warning not in warnings]
    return Reading(
        source.name, f"columns {table.layout.describe()}", per, window, Episode(rollouts), warnings
    )


def read_bag(bag: Bag, values: Values, by_log_time: bool = False) -> Reading:
    """Score a bag: its recorded predictions, unless it has none or `values` ask for others."""
    session = Session(bag, RecordingSettings.pick(values).bag_namespace)
    marked = "RolloutEvent" in session.topics
    live_window = RecordingSettings.pick({"window": session.settings.get("window")}).window
    live_cut = ("marker", None) if marked and live_window is None else ("window", live_window)
    per, window = _cut(values, *live_cut)
    if per == "marker" and not marked:
        raise BadInput("it has no rollout markers; use --per window, track or file")

    inherited = {name: value for name, value in session.settings.items() if name == "max_gap"}
    if spec := session.spec:
        inherited["dim"] = spec.dim
        if spec.mode != ANCHORED and per != "track":
            inherited |= {"dt": spec.dt, "horizon": spec.horizon}
    predict = not _keeps_predictions(session, per, values)
    settings = prediction_for(per, {**inherited, **values})
    feed, warnings = None, list(bag.warnings)
    if predict:
        if spec and "AgentArray" in session.topics and not values.keys() & CHOICES:
            values = {**values, "agent_topics": (session.topics["AgentArray"],)}
        tracker, doubts = choose_tracker(bag, values)
        feed, warnings = Feed(bag, tracker, settings.dim, by_log_time), warnings + doubts

    cutter = Cutter(per, window, settings)
    try:
        rollouts = [session.reconcile(r) for r in cutter.cut(_play(bag, session, feed), predict)]
    except FrozenStamps:
        if by_log_time:
            raise
        return read_bag(bag, values, by_log_time=True)
    as_live = not predict and (per, window) == live_cut
    episode, doubts = choose_episode(rollouts, session.episodes, values, as_live)
    number = -1 if episode.number is None else episode.number
    later = [reason for begun, reason in session.withdrawals.items() if begun > number >= 0]
    warnings += (feed.warnings() if feed else []) + session.warnings() + cutter.warnings()
    if spec and predict:
        warnings.append(f"agents are predicted anew, not as recorded ({spec.signature})")
    return Reading(
        bag.name,
        feed.description if feed else session.topics["Predictions"],
        per,
        window,
        episode,
        warnings + doubts,
        len(rollouts) - len(episode.rollouts),
        session.episodes.get(number, session.settings),
        not (spec and predict),
        session.certificates.get(number) if as_live else None,
        later[0] if later else "",
    )


def _cut(values: Values, per: str, window: float | None) -> tuple[str, float | None]:
    """The user's way of cutting, or else the recording's."""
    given = RecordingSettings.pick(values)
    per = given.per or ("window" if given.window else per)
    return per, (given.window or window or WINDOW) if per == "window" else None


def _keeps_predictions(session: Session, per: str, values: Values) -> bool:
    spec = session.spec
    if spec is None or per == "track" or (spec.mode == ANCHORED and per != "marker"):
        return False
    same = {"predictor": spec.name, "dt": spec.dt, "horizon": spec.horizon, "dim": spec.dim}
    same["agent_topics"] = (session.topics.get("AgentArray"),)
    names = {*PredictionSettings.rules(), *TrackerSettings.rules()} - {"max_gap"}
    return all(values[name] == same.get(name) for name in names & values.keys())


def _play(bag: Bag, session: Session, feed: Feed | None) -> Iterator[Heard]:
    ours = session.wanted(predictions=feed is None)
    topics = ours | (feed.topics if feed else set())
    total = sum(bag.topics[topic].count for topic in topics)
    for record in progress(bag.records(topics), bag.name, total):
        if isinstance(record, Damage):
            yield record
        elif feed is None or record.channel.topic in ours:
            yield from session.hear(record)
        else:
            yield from feed.hear(record)
    if feed:
        yield from feed.finish()
