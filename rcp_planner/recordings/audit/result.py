"""What an audit found, and how much of the drive it could see."""

from dataclasses import asdict, dataclass
from typing import Any

from rcp_planner.conformal.budget import rate_bound
from rcp_planner.scoring.encounters.events import Counts, Incident

FORMAT = 1
TOTALS = ("encounters", "close_calls", "contacts")
SLIGHT = 1.0  # s of unseen driving in a whole bag, which the counter's own guesses bridge


@dataclass(frozen=True)
class Criteria:
    """What is counted. Lengths are in m, and speeds in m/s."""

    footprint: tuple[float, ...]  # as the setting; empty for a point
    d_min: float
    close_margin: float
    crawl_speed: float
    close_call_budget: float
    delta: float


@dataclass(frozen=True)
class Audit:
    """The outcome for one bag."""

    name: str
    counts: Counts
    course: list[tuple[int, int]]  # encounters and close calls so far, thinned
    criteria: Criteria
    size_from: str  # who gave the robot's size, in words
    inputs: dict[str, str]  # what was read for what, in words
    duration: float  # s of log time
    watched: float  # s of driving in which people would have been seen
    unseen: dict[str, float]  # s in which the robot drove, or may have, unwatched; by cause
    doubts: list[str]  # what else could have hidden a close call
    warnings: list[str]

    @property
    def complete(self) -> bool:
        """Whether a count of zero means that nothing happened."""
        return not self.doubts and sum(self.unseen.values()) <= SLIGHT

    @property
    def lacks(self) -> list[str]:
        """Each thing that could not be seen, as a clause."""
        gaps = sorted(self.unseen.items(), key=lambda item: -item[1])
        return [*self.doubts, *(f"for {seconds:.1f} s, {cause}" for cause, seconds in gaps)]

    @property
    def contact_bound(self) -> float | None:
        """Contacts for each hour that was watched, at 1−δ. None if even that time is in doubt."""
        if self.doubts:
            return None
        return rate_bound(self.counts.contacts, self.watched / 3600, self.criteria.delta)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON. A zero that cannot be vouched for is None."""
        seen = {name: getattr(self.counts, name) for name in TOTALS}
        return {
            "format": FORMAT,
            "bag": self.name,
            **{name: count if count or self.complete else None for name, count in seen.items()},
            "hours": self.counts.hours,
            "complete": self.complete,
            "seen": seen | {"hours": self.watched / 3600},
            "unseen_seconds": sum(self.unseen.values()),
            "lacks": self.lacks,
            "contacts_per_hour_bound": self.contact_bound,
            "incidents": [incident_figures(each) for each in self.counts.incidents],
            "settings": asdict(self.criteria) | {"size_from": self.size_from},
            "inputs": self.inputs,
            "warnings": self.warnings,
        }


def incident_figures(incident: Incident) -> dict[str, Any]:
    """All but its paths, ready for JSON."""
    names = ("stamp", "close_call", "contact", "frame", "place", "speed", "gap", "source")
    return {name: getattr(incident, name) for name in names}
