"""An audit in words and as a page. A zero is shown only where the bag would have shown more."""

from rcp_planner.recordings.audit.result import Audit
from rcp_planner.reports.claims import (
    Facts,
    against_budget,
    contact_rate,
    driving_time,
    percent,
    several,
)
from rcp_planner.reports.page import bullets, notice, page, picture, section, tag
from rcp_planner.reports.robot.count_figures import against_the_budget
from rcp_planner.reports.robot.counts import definitions, facts_table, incident_sections

TITLE = "Audit of a robot's drive"
UNKNOWN = "unknown: none seen"


def audit_verdict(audit: Audit) -> str:
    """The outcome, in a sentence or two."""
    c, driven = audit.counts, driving_time(audit.counts.hours)
    found = f"{several(c.close_calls, 'close call')} and {several(c.contacts, 'contact')}"
    if not audit.complete:
        named = ((c.close_calls, "close call"), (c.contacts, "contact"))
        some = " and ".join(several(*each) for each in named if each[0])
        rest = f"It shows {some}, and there may have been more." if some else ""
        return (
            f"INCOMPLETE: this bag cannot show that the robot kept clear of people. {rest}".strip()
        )
    if not (c.encounters or c.close_calls or c.contacts):
        return f"Nobody was met in {driven} of driving, so this says nothing of how people fare."
    return f"{found}, in {several(c.encounters, 'encounter')} and {driven} of driving."


def audit_facts(audit: Audit) -> Facts:
    """The figures, and what they were made from."""
    c, criteria = audit.counts, audit.criteria

    def count(number: int, more: str = "") -> str:
        if audit.complete:
            return f"{number}{more}"
        return f"{number} seen{more}" if number else UNKNOWN

    driven = f"{driving_time(c.hours)}, in a bag of {driving_time(audit.duration / 3600)}"
    if unseen := sum(audit.unseen.values()):
        driven += f"; {percent(unseen / (unseen + audit.watched))} of the driving was not seen"
    budget = against_budget(c.close_calls, c.encounters, criteria.close_call_budget)
    rate = contact_rate(c.contacts, audit.watched / 3600, audit.contact_bound, criteria.delta)
    return [
        ("driven", driven),
        ("encounters", count(c.encounters)),
        ("close calls", count(c.close_calls, budget)),
        ("contacts", count(c.contacts, rate)),
        ("robot's size", f"{_size(audit)} ({audit.size_from})"),
        *audit.inputs.items(),
    ]


def audit_report(audit: Audit) -> str:
    """The whole page."""
    c, criteria = audit.counts, audit.criteria
    clean = audit.complete and c.encounters > 0 and not c.incidents
    content = [tag("p", tag("code", audit.name)), notice(audit_verdict(audit), good=clean)]
    if audit.lacks:
        content += [tag("p", "What could not be seen:"), bullets(audit.lacks)]
    content.append(facts_table(audit_facts(audit)))
    if c.encounters or c.close_calls:
        caption = (
            "The budget is for comparison: it is the share that this package's filter would hold "
            "the robot to in the long run. An audit certifies nothing."
        )
        figure = against_the_budget(audit.course, criteria.close_call_budget, None)
        content.append(section("Close calls against a budget", picture(figure, caption)))
    none = "There was none." if audit.complete else "None was seen, but there may have been some."
    content += incident_sections(c, criteria, none)
    if audit.warnings:
        content.append(section("Warnings", bullets(audit.warnings)))
    return page(TITLE, *content, section("What the words mean", facts_table(definitions(criteria))))


def _size(audit: Audit) -> str:
    outline, d_min = audit.criteria.footprint, audit.criteria.d_min
    if not outline:
        return f"a contact is {d_min:.3g} m between its centre and a person's"
    shape = f"{len(outline) // 2} corners" if outline[1:] else f"a radius of {outline[0]:g} m"
    return f"{shape}; a contact is {d_min:.3g} m from that to a person's centre"
