"""The report of a robot under the budget rule, for whoever runs the site."""

from collections.abc import Iterator
from dataclasses import fields

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.recordings.audit.result import Criteria
from rcp_planner.reports.claims import (
    OVER,
    Facts,
    budget_verdict,
    certificate_facts,
    driving_time,
    lapse_in,
    several,
)
from rcp_planner.reports.page import Html, folded, notice, picture, section, table, tag
from rcp_planner.reports.robot.count_figures import against_the_budget, radius_and_speed
from rcp_planner.reports.robot.counts import definitions, facts_table, incident_sections
from rcp_planner.reports.robot.folder import RobotFolder
from rcp_planner.reports.robot.wording import when
from rcp_planner.robot.calibration.claim import Claim, Closed
from rcp_planner.robot.calibration.journal import MAX_RADII, Change

SHOWN = 10  # changes of the verdict, before the rest are folded away


def claim_facts(folder: RobotFolder, certificate: Certificate, claim: Claim) -> Facts:
    """The certificate's, and what the folder knows of lapses and fresh starts."""
    facts = [("counted since", when(_began(claim))), *certificate_facts(certificate)]
    if lapses := [c for c in _changes_since(folder, claim) if lapse_in(c.reason)]:
        latest = f"{when(lapses[-1].stamp)}: {lapse_in(lapses[-1].reason)}"
        facts.append(
            ("lapses", f"{len(lapses)} on record, restarts included; the latest at {latest}")
        )
    limits = [mark.speed_limit for mark in claim.marks if mark.speed_limit is not None]
    if limits and certificate.budget["speed_limit"] is None:
        facts.append(("over budget", f"earlier in this count, and slowed to {min(limits):.2f} m/s"))
    if claim.number > 1:
        facts.append(("fresh starts", f"{claim.number - 1}; {_fresh_start(claim)}"))
    return facts


def budget_sections(folder: RobotFolder, c: Certificate, claim: Claim) -> Iterator[Html]:
    """All of the page but its title and the settings."""
    known = {**folder.state.conditions, **c.budget, "delta": c.delta}
    criteria = Criteria(**{item.name: known[item.name] for item in fields(Criteria)})
    yield notice(budget_verdict(c), good=c.certified and not claim.counts.contacts)
    if claim.number > 1:
        yield notice(f"The count was started afresh: {_fresh_start(claim)}.")
    yield from (notice(f"Warning: {warning}.") for warning in folder.warnings)
    yield facts_table(claim_facts(folder, c, claim))
    course = [(mark.encounters, mark.close_calls) for mark in claim.marks]
    yield section(
        "Close calls against the budget",
        picture(
            against_the_budget(course, criteria.close_call_budget, c.budget["slack"]),
            "After each close call the robot keeps more room, and then slows down, until they "
            "cease. The reserve is for those that happen meanwhile.",
        ),
    )
    u_max = min(known["u_max"], known.get("v_max") or known["u_max"])
    yield section(
        "The radius and the speed limit",
        picture(
            radius_and_speed(claim.marks, c.r_max or c.radius, u_max),
            "The radius is the room that the robot leaves for where people may go. It grows with "
            "each close call or contact, and shrinks a little with each encounter. Once it can "
            "grow no more, the robot is over budget and slows down.",
        ),
    )
    yield from incident_sections(claim.counts, criteria, "None has been counted.")
    yield section("Lapses and fresh starts", *_history(folder), *_earlier(claim))
    yield section("What the words mean", facts_table(definitions(criteria)))


def _began(claim: Claim) -> int:
    """A simulated clock may not have been running yet."""
    return claim.began or next((mark.stamp for mark in claim.marks if mark.stamp), 0)


def _changes_since(folder: RobotFolder, claim: Claim) -> list[Change]:
    """Those of the verdict after the claim's first. Their stamps need not be in order."""
    changes = folder.state.journal.radii
    first = (row for row, change in enumerate(changes) if change.stamp == claim.began)
    return changes[next(first, -1) + 1 :]


def _fresh_start(claim: Claim) -> str:
    text = f"the latest at {when(claim.began)}, as {claim.why}"
    if not claim.earlier:
        return text
    names = ("encounters", "close_calls", "contacts")
    met, calls, contacts = (sum(getattr(e.last, name) for e in claim.earlier) for name in names)
    over = ", and the robot was over budget" * (claim.earlier[-1].last.speed_limit is not None)
    return (
        f"{text}{over}. The figures here leave out the {several(calls, 'close call')} and "
        f"{several(contacts, 'contact')} in {several(met, 'encounter')} before"
    )


def _history(folder: RobotFolder) -> Iterator[Html]:
    yield tag(
        "p",
        "The certificate lapses whenever close calls cannot be counted, as after each start and "
        "when an input falls silent. A lapse is listed if it began at a start or ended a "
        "certificate. The time for which the calibrator was not running is not known.",
    )
    changes = folder.state.journal.radii
    rows = [(tag("nobr", when(c.stamp)), _standing(c), c.reason) for c in reversed(changes)]
    header = ("since", "standing", "in the calibrator's words")
    yield table(header, rows[:SHOWN])
    if older := rows[SHOWN:]:
        kept = f"; only the last {MAX_RADII} are kept" * (len(changes) >= MAX_RADII)
        yield folded(f"{len(older)} earlier{kept}", table(header, older))


def _standing(change: Change) -> str:
    if change.basis != NO_BASIS:
        return "certified"
    return OVER if change.reason.startswith(OVER) else "not certified"


def _earlier(claim: Claim) -> Iterator[Html]:
    def row(closed: Closed) -> tuple[object, ...]:
        last = closed.last
        totals = driving_time(last.hours), last.encounters, last.close_calls, last.contacts
        over = "no" if last.speed_limit is None else "yes"
        return when(closed.began), when(last.stamp), *totals, over, closed.why

    if claim.earlier:
        yield tag("p", "Earlier counts, which are in none of the figures above:")
        totals = ("driven", "encounters", "close calls", "contacts")
        header = ("from", "to", *totals, "over budget", "ended as")
        yield table(header, map(row, reversed(claim.earlier)))
