"""What the budget rule remembers: the claim in force, and a line for each one before it."""

from dataclasses import dataclass, field
from typing import Any

from rcp_planner.scoring.encounters.events import Counts, Incident

MOST_MARKS, MOST_EARLIER = 400, 100


@dataclass(frozen=True)
class Mark:
    """The radius and the totals at one time."""

    stamp: int  # nanoseconds of ROS time
    hours: float  # of driving
    encounters: int
    close_calls: int
    contacts: int
    radius: float  # m
    speed_limit: float | None  # m/s


@dataclass(frozen=True)
class Closed:
    """A claim that was given up."""

    began: int
    last: Mark
    why: str  # it was


@dataclass
class Claim:
    """One unbroken count. The bound on close calls holds within it, restarts included."""

    caution: float  # x
    began: int  # nanoseconds of ROS time
    why: str  # it was begun
    number: int = 1
    counts: Counts = field(default_factory=Counts)
    marks: list[Mark] = field(default_factory=list)  # thinned as they grow; the last is the present
    earlier: list[Closed] = field(default_factory=list)

    def note(self, stamp: int, radius: float, speed_limit: float | None) -> None:
        """Enter the present state. Between close calls, only every so many encounters are kept."""
        counts, marks = self.counts, self.marks
        totals = counts.encounters, counts.close_calls, counts.contacts
        mark = Mark(stamp, counts.hours, *totals, radius, speed_limit)
        if len(marks) > 1:
            quiet = (marks[-2].close_calls, marks[-2].contacts) == totals[1:]
            if quiet and marks[-1].encounters - marks[-2].encounters <= counts.encounters // 100:
                marks.pop()
        marks.append(mark)
        if len(marks) > MOST_MARKS:
            del marks[1:-1:2]

    def succeeded(self, caution: float, stamp: int, why: str) -> "Claim":
        """The next claim, which begins at `stamp` for the reason `why`."""
        closed = [Closed(self.began, mark, why) for mark in self.marks[-1:]]
        earlier = [*self.earlier, *closed][-MOST_EARLIER:]
        return Claim(caution, stamp, why, self.number + 1, earlier=earlier)

    def to_dict(self) -> dict[str, Any]:
        """The stored form, ready for JSON."""
        counts = {key: getattr(self.counts, key) for key in Counts.__dataclass_fields__}
        return vars(self) | {
            "counts": counts | {"incidents": list(map(vars, self.counts.incidents))},
            "marks": list(map(vars, self.marks)),
            "earlier": [vars(each) | {"last": vars(each.last)} for each in self.earlier],
        }

    @staticmethod
    def from_dict(data: dict[str, Any]) -> "Claim":
        """The inverse. Raises KeyError or TypeError if `data` is damaged."""
        incidents = [Incident(**item) for item in data["counts"]["incidents"]]
        parts = dict(data)
        parts["counts"] = Counts(**data["counts"] | {"incidents": incidents})
        parts["marks"] = [Mark(**item) for item in data["marks"]]
        parts["earlier"] = [Closed(**c | {"last": Mark(**c["last"])}) for c in data["earlier"]]
        return Claim(**parts)
