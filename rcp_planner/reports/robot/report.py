"""report.html for a robot in service: where its radius stands, and how it got there."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.certificate import NO_BASIS
from rcp_planner.errors import BadInput
from rcp_planner.files import write_text
from rcp_planner.reports.claims import covered
from rcp_planner.reports.page import Html, folded, notice, page, picture, section, table, tag
from rcp_planner.reports.robot import figures
from rcp_planner.reports.robot.budget import budget_sections
from rcp_planner.reports.robot.folder import RobotFolder
from rcp_planner.reports.robot.wording import next_steps, treatment, verdict, when
from rcp_planner.robot.calibration.journal import Moment
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.spacing import duration

TITLE = "The robot and its radius"


def write_report(folder: RobotFolder, path: Path) -> None:
    """Write the page. It replaces an earlier one of its kind, and no other file."""
    text = robot_report(folder)
    try:
        with path.open("rb") as stream:
            earlier = tag("title", TITLE).encode() in stream.read(1000)
    except OSError:
        earlier = False
    try:
        write_text(path, text, replace=earlier)
    except BadInput as error:
        cause = str(error).removesuffix("; choose another folder")
        raise BadInput(f"{cause}; name another file with --output") from None


def robot_report(folder: RobotFolder) -> str:
    """The whole page."""
    settings = {**folder.state.conditions, **folder.settings}
    listed = [(name, value) for name, value in settings.items() if value not in (None, "", [])]
    saved = f", as last saved at {when(nanoseconds(folder.saved))}."
    return page(
        TITLE,
        tag("p", tag("code", folder.path), saved),
        *(budget_sections(folder, *folder.counted) if folder.counted else _on_rollouts(folder)),
        section("Settings", folded("As saved with the state", table((), listed))),
    )


def _on_rollouts(folder: RobotFolder) -> Sequence[Html]:
    return (
        notice(verdict(folder), good=folder.now.basis != NO_BASIS),
        *(notice(f"Warning: {warning}.") for warning in folder.warnings),
        _claim(folder),
        section("Progress to the next radius", *_progress(folder)),
        section("The radius over time", *_history(folder)),
        section("Rollouts that were left out", *_exclusions(folder)),
        section("What happened to the robot", *_outcomes(folder)),
        section("The worst moments", *_worst(folder)),
    )


def _claim(folder: RobotFolder) -> Html:
    c = folder.state.certificate
    if c is None or folder.now.basis == NO_BASIS:
        return tag(
            "p", "The filter uses this radius, but nothing is promised about how well it covers."
        )
    rollout = "task" if c.window is None else f"window of {c.window:g} s"
    earned = (
        f" It was earned within {duration(c.period)}, up to {when(c.period[1])}."
        if c.period
        else ""
    )
    return tag(
        "p",
        f"With confidence {1 - c.delta:.4g}, {covered(c.predictor)} throughout a "
        f"{rollout} with probability {1 - c.alpha:.4g} or more, while people behave as they did "
        f"in the {c.rollouts} rollouts behind the certificate.{earned}",
    )


def _progress(folder: RobotFolder) -> Iterator[Html]:
    yield from (tag("p", text) for text in next_steps(folder))
    count, needed = folder.progress
    if needed:
        yield tag(
            "p",
            Html(f'<progress value="{count:d}" max="{needed:d}"></progress> '),
            count,
            " of ",
            needed,
        )
    if folder.trials is not None:
        scores = folder.trials.scores
        which = (
            "Some may lie too close in time to count in a trial; they still choose the next radius."
        )
    else:
        kept = [r for r in folder.state.rollouts if not r.flaw or is_unfinished(r.flaw)]
        scores, which = [None if r.flaw else r.score for r in kept], "They are this episode's."
    if scores:
        yield picture(
            figures.latest_scores(scores, folder.now.radius),
            "The latest scores under the radius in force. A score is the least radius that would "
            f"have covered everyone in the rollout. {which}",
        )


def _history(folder: RobotFolder) -> Iterator[Html]:
    changes, end = folder.changes, folder.state.journal.stamp
    every = [*folder.earlier, *changes]
    timed = figures.on_one_clock([*(c.stamp for c in changes), end])
    if timed and (len(changes) > 1 or not folder.earlier):
        caption = f"From {when(changes[0].stamp)} to {when(end)}, by the robot's clock."
        yield picture(figures.radius_history(changes, end), caption)
    else:
        caption = "By episode, as the folder does not have all the times on one clock."
        yield picture(figures.radius_history(every, None), caption)
    rows = [
        (tag("nobr", when(c.stamp)), c.episode, f"{c.radius:.3f}", c.basis, c.reason)
        for c in reversed(every)
    ]
    header = ("since", "episode", "radius, m", "basis", "reason")
    yield table(header, rows[:8])
    if older := rows[8:]:
        yield folded(f"{len(older)} earlier", table(header, older))


def _exclusions(folder: RobotFolder) -> Iterator[Html]:
    journal = folder.state.journal
    total = journal.whole + journal.flaws.total()
    yield tag("p", f"Of the {total} rollouts in the journal, {journal.whole} were whole.")
    if journal.flaws:
        rows = [
            (count, f"{count / total:.0%}", flaw, treatment(flaw))
            for flaw, count in (+journal.flaws).most_common()
        ]
        yield table(("rollouts", "share", "reason", "it counts"), rows)


def _outcomes(folder: RobotFolder) -> Iterator[Html]:
    journal, certificate = folder.state.journal, folder.state.certificate
    if journal.closest:
        yield tag(
            "p",
            f"Rollouts with a contact, counted or not: {journal.contacts}. A contact is the robot "
            f"moving towards someone within d_min = {folder.settings.get('d_min')} m.",
        )
    else:
        yield tag("p", "No distance between the moving robot and a person has been measured.")
    sets = (
        ("behind the certificate", certificate.outcomes if certificate else {}),
        ("latest under this radius", folder.lately),
    )
    if rows := [(name, *_outcome_cells(outcomes)) for name, outcomes in sets if outcomes]:
        bound = f"their share at most, with confidence {1 - folder.settings['delta']:.4g}"
        yield table(("rollouts", "contacts", bound, "driving, s", "blocked", "best effort"), rows)
    if journal.closest:
        yield tag("p", "The nearest approaches while moving:")
        yield _moments(journal.closest)


def _outcome_cells(outcomes: dict[str, float]) -> Sequence[str]:
    driving, measured = outcomes["driving"], outcomes["measured"]
    shares = (f"{outcomes[k] / driving:.0%}" if driving else "" for k in ("blocked", "best_effort"))
    contacts = f"{outcomes['contacts']:g} of {measured:g}" if measured else "not measured"
    bound = f"{outcomes['contact_bound']:.1%}" if measured else ""
    return contacts, bound, f"{driving:.0f}", *shares


def _worst(folder: RobotFolder) -> Iterator[Html]:
    worst = folder.state.journal.worst
    if drawn := [(place, m) for place, m in enumerate(worst, start=1) if m.predicted]:
        yield picture(
            figures.worst_moments(drawn),
            "The predictions that gave the highest scores, from above, in metres in the fixed "
            "frame. The tube is the one that was in force. The red line is the error that comes "
            "nearest to leaving it, or leaves it furthest, among the points drawn; the score looks "
            "at all points. A path that jumps may be the tracker swapping two people.",
        )
    elif worst:
        yield tag("p", "The folder has no paths for these rollouts.")
    yield _moments(worst) if worst else tag("p", "No rollout has been scored yet.")


def _moments(moments: Sequence[Moment]) -> Html:
    def metres(value: float | None) -> str:
        return "" if value is None else f"{value:.3f}"

    rows = [
        (
            place,
            tag("nobr", when(m.start)),
            *map(metres, (m.nearest, m.score, m.radius)),
            m.agent,
            m.flaw,
        )
        for place, m in enumerate(moments, start=1)
    ]
    lengths = ("nearest, m", "score, m", "radius, m")
    return table(("", "rollout began", *lengths, "worst predicted", "not whole, as"), rows)
