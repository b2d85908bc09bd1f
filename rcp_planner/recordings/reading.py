"""One recording in, its scored rollouts out. This is the work that is spread over processes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from traceback import clear_frames
from typing import Any, TypeVar

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import BUDGET, CONFIRM, CalibrationSettings
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.perception.tracker_reader import FrozenStamps
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.types import ANCHORED
from rcp_planner.recordings.bags.bag import Bag, progress
from rcp_planner.recordings.bags.conduct import BagConduct
from rcp_planner.recordings.bags.discovery import CHOICES, choose_tracker
from rcp_planner.recordings.bags.feed import Feed
from rcp_planner.recordings.bags.records import Damage
from rcp_planner.recordings.bags.session import SCORING, Session
from rcp_planner.recordings.cutting import Cutter, Heard
from rcp_planner.recordings.episodes import Episode, choose_episode
from rcp_planner.recordings.options import RecordingSettings, Values, prediction_for, unused_options
from rcp_planner.recordings.sources import NoAgents, NotARecording, Source
from rcp_planner.recordings.tables.robot import robot_tracks
from rcp_planner.recordings.tables.settings import TableSettings
from rcp_planner.recordings.tables.table import Table
from rcp_planner.recordings.tracks import Track, frames_of
from rcp_planner.recordings.tuning import recorded_odometry, recorded_tuning
from rcp_planner.recordings.understanding import Glimpse, Understanding
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.scorer import WINDOW

MAX_STRIDE = 2.0  # seconds: a footstep that takes longer holds a wait
BUDGETED = "it was made under the budget rule, whose radius moves at each encounter"

T = TypeVar("T")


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
    understood: Understanding = field(default_factory=Understanding)


@dataclass(frozen=True)
class LoadedTable:
    """A table's tracks, which can be scored in several ways without reading the file again."""

    name: str
    rows: int
    columns: str  # in the form that `--columns` takes
    understood: Understanding
    warnings: list[str]
    runs: list[list[Track]]
    stride: float = 0.0  # the longest footstep, s
    doubt: BadInput | None = None  # why there are no runs
    robots: Sequence[Track] = ()  # one for each run, if `reach` asks for them


def read_recording(job: tuple[Source | LoadedTable, Values]) -> Reading | BadInput:
    """Score a recording. An error is returned if other recordings can go on without this one."""
    source, values = job
    try:
        with named_errors(source.name):
            if isinstance(source, LoadedTable):
                return score_table(source, values)
            if not source.is_bag:
                return read_table(source, values)
            unused = unused_options(source, values)
            reading = read_bag(Bag(source, RecordingSettings.pick(values).msg_path), values)
            return replace(reading, warnings=unused + reading.warnings)
    except NoAgents as error:
        return error
    except NotARecording as error:
        if isinstance(source, Source) and not source.named:
            return error
        raise


def pass_over(outcomes: Iterable[T | BadInput]) -> tuple[list[T], list[str]]:
    """What could be read, and a warning for each refusal. Raises the first if nothing could."""
    found = list(outcomes)
    refusals = [outcome for outcome in found if isinstance(outcome, BadInput)]
    if len(refusals) == len(found):
        raise refusals[0]
    kept = [outcome for outcome in found if not isinstance(outcome, BadInput)]
    return kept, [f"passed over {error}" for error in refusals]


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Put the recording's name before any error, and make one line of a lack of memory."""
    try:
        yield
    except BadInput as error:
        raise type(error)(f"{name}: {error}") from None
    except MemoryError as error:
        clear_frames(error.__traceback__)  # what they hold is needed to go on at all
        raise RunFailed(
            f"{name}: out of memory; split it, use fewer --workers, or free some memory"
        ) from None


def read_table(source: Source, values: Values) -> Reading:
    """Score a table. It is 3-D if its z varies, unless `dim` says otherwise."""
    return score_table(load_table(source, values), values)


def load_table(source: Source, values: Values) -> LoadedTable:
    """Read a table. A question that arises once its rows are read is kept as its `doubt`."""
    unused = unused_options(source, values)
    settings, ego_id = TableSettings.pick(values), TrackerSettings.pick(values).ego_id
    prediction, table = PredictionSettings.pick(values), Table(source.files[0], settings, ego_id)
    runs, robots, doubt = [], [], None
    try:
        runs = table.runs(prediction.dim if "dim" in values else None)
        if prediction.reach is not None and _cut(values, "track", None)[0] != "track":
            robots = robot_tracks(source.files[0], settings, table.layout, ego_id)
            if len(robots) != len(runs) or robots[0].positions.shape[1] < (
                table.understood.dim or 2
            ):
                raise BadInput("--reach needs the robot's path in every run, with all the axes")
    except BadInput as error:
        doubt = error.with_traceback(None)
    about = (table.rows, table.layout.describe(), table.understood, unused + table.warnings)
    return LoadedTable(source.name, *about, runs, table.stride, doubt, robots)


def score_table(table: LoadedTable, values: Values) -> Reading:
    """Cut a table's tracks into rollouts."""
    per, window = _cut(values, "track", None)
    if per == "marker":
        raise BadInput("a table has no markers; use --per track, window or file")
    if table.doubt:
        raise table.doubt
    values = {"dim": table.understood.dim, **values}
    settings = prediction_for(per, values)
    if table.stride > settings.max_gap:  # a slow step is no gap in the data
        settings = prediction_for(per, {"max_gap": min(1.01 * table.stride, MAX_STRIDE), **values})
    if settings.dim > table.runs[0][0].positions.shape[1]:
        raise BadInput("it has no z column; name one with --columns z=NAME, or use --dim 2")
    rollouts: list[Rollout] = []
    warnings, merge_gap = list(table.warnings), TrackerSettings.pick(values).merge_gap
    for tracks, robot in zip_longest(table.runs, table.robots):
        cutter = Cutter(per, window, settings)
        if per == "track":
            rollouts += cutter.cut_tracks(tracks)
        else:
            frames = frames_of(tracks, settings.dim, settings.max_gap, merge_gap, robot)
            cutter.judge_ids(tracks)
            rollouts += cutter.cut(frames, predict=True)
        warnings += [warning for warning in cutter.warnings() if warning not in warnings]
    agents, episode = f"columns {table.understood.columns}", Episode(rollouts)
    return Reading(table.name, agents, per, window, episode, warnings, understood=table.understood)


def read_bag(bag: Bag, values: Values, by_log_time: bool = False) -> Reading:
    """Score a bag: its recorded predictions, unless it has none or `values` ask for others."""
    session = Session(bag, RecordingSettings.pick(values).bag_namespace)
    marked = "RolloutEvent" in session.topics and session.settings.get("rule") != BUDGET
    live_window = RecordingSettings.pick({"window": session.settings.get("window")}).window
    live_cut = ("marker", None) if marked and live_window is None else ("window", live_window)
    per, window = _cut(values, *live_cut)
    if per == "marker" and not marked:
        raise BadInput("it has no rollout markers; use --per window, track or file")

    inherited = {name: value for name, value in session.settings.items() if name in SCORING}
    if spec := session.spec:
        inherited["dim"] = spec.dim
        if spec.mode != ANCHORED and per != "track":
            inherited |= {"dt": spec.dt, "horizon": spec.horizon}
    predict, radii = not _keeps_predictions(session, per, values), session.topics.get("Radius")
    if predict:
        values = {**recorded_tuning(bag, radii, per, values), **values}
    settings = prediction_for(per, {**inherited, **values})
    feed, warnings = None, list(bag.warnings)
    if predict:
        if spec and "AgentArray" in session.topics and not values.keys() & CHOICES:
            values = {**values, "agent_topics": (session.topics["AgentArray"],)}
        tracker, doubts = choose_tracker(bag, values)
        odometry, warnings = recorded_odometry(bag, radii), warnings + doubts
        feed = Feed(bag, tracker, settings.dim, by_log_time, settings, odometry)
        feed.classes_settled |= "agent_classes" in values  # the robot's own choice may be all

    cutter, glimpse = Cutter(per, window, settings), Glimpse(settings)
    conduct = BagConduct(bag, session, per, window, values)
    try:
        stream = conduct.watch(glimpse.watch(_play(bag, session, feed, conduct)))
        rollouts = [session.reconcile(conduct.judge(r)) for r in cutter.cut(stream, predict)]
    except FrozenStamps:
        if by_log_time:
            raise
        return read_bag(bag, values, by_log_time=True)
    as_live = not predict and (per, window) == live_cut
    episode, doubts = choose_episode(rollouts, session.episodes, values, as_live)
    number = -1 if episode.number is None else episode.number
    later = [reason for begun, reason in session.withdrawals.items() if begun > number >= 0]
    warnings += (feed.warnings() if feed else []) + session.warnings() + cutter.warnings()
    recorded = Understanding("bag", units="m", clock="the recorded predictions' stamps")
    understood, oddities = glimpse.sketch(feed.understood if feed else recorded)
    warnings += oddities if feed else []
    if spec and predict:
        warnings.append(f"agents are predicted anew, not as recorded ({spec.signature})")
    live = session.episodes.get(number, session.settings)
    if session.budgeted and episode.radius is None:
        live = _without_budget(live, values)
        warnings.insert(
            0,
            f"{BUDGETED}, so this result only measures the predictions' errors; "
            "`rcp-planner audit` counts its close calls",
        )
    return Reading(
        bag.name,
        feed.description if feed else session.topics["Predictions"],
        per,
        window,
        episode,
        warnings + doubts,
        len(rollouts) - len(episode.rollouts),
        live,
        not (spec and predict),
        session.certificates.get(number) if as_live else None,
        later[0] if later else "",
        understood,
    )


def _without_budget(recorded: dict[str, Any], values: Values) -> dict[str, Any]:
    """A budget robot's settings, less the rule's own. Raises BadInput if a radius is asked for."""
    if values.get("rule") == CONFIRM or "radius" in values:
        raise BadInput(
            f"{BUDGETED}, so it backs no one radius; leave out --rule and --radius to measure the "
            "predictions' errors, or count its close calls with `rcp-planner audit`"
        )
    own = {*CalibrationSettings.rules(), "rollouts"} - {"alpha", "delta"}
    return {name: value for name, value in recorded.items() if name not in own}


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
    names = {*PredictionSettings.rules(), *TrackerSettings.rules()} - {"max_gap", "stable_ids"}
    return all(values[name] == same.get(name) for name in names & values.keys())


def _play(bag: Bag, session: Session, feed: Feed | None, conduct: BagConduct) -> Iterator[Heard]:
    ours = session.wanted(predictions=feed is None)
    topics = ours | conduct.topics | (feed.topics if feed else set())
    total = sum(bag.topics[topic].count for topic in topics)
    for record in progress(bag.records(topics), bag.name, total):
        if isinstance(record, Damage):
            yield record
            continue
        conduct.hear(record)
        if record.channel.topic in ours:
            yield from session.hear(record)
        elif feed and record.channel.topic in feed.topics:
            yield from feed.hear(record)
    if feed:
        yield from feed.finish()
