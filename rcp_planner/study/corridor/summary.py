"""The figures of one way of driving, over all of its trips."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rcp_planner.worlds.corridor.trips import Trip

COUNTS = ("passings", "wall_contacts", "contacts", "moving_contacts", "closing_contacts")
COLUMNS = (
    "way",
    "arrived",
    "trip, s",
    "× none",
    "passings",
    "wall contacts",
    "contacts",
    "while moving",
    "closing",
    "nearest, m",
    "blocked, s",
    "radius, m",
    "basis",
)


@dataclass(frozen=True)
class Summary:
    """Counts are totals. A trip that was given up enters the means with the time that it had."""

    trips: int
    arrived: int
    trip_time: float  # s, the mean
    passings: int
    wall_contacts: int
    contacts: int
    moving_contacts: int
    closing_contacts: int
    nearest: float | None  # m between centres while moving; None if nobody came near
    blocked: float  # s a trip
    radius: float | None  # m, the largest in force
    basis: str
    driven_contacts: int = 0  # as the budget rule defines a contact
    recoveries: int = 0

    @staticmethod
    def of(trips: Sequence[Trip]) -> "Summary":
        """Sum up one trip or more."""
        nearest = min(trip.nearest for trip in trips)
        return Summary(
            trips=len(trips),
            arrived=sum(trip.arrived for trip in trips),
            trip_time=statistics.fmean(trip.time for trip in trips),
            nearest=nearest if math.isfinite(nearest) else None,
            blocked=statistics.fmean(trip.blocked for trip in trips),
            radius=max((trip.radius for trip in trips if trip.radius is not None), default=None),
            basis=", ".join(sorted({basis for trip in trips for basis in trip.bases})),
            driven_contacts=sum(len(trip.driven_contacts) for trip in trips),
            recoveries=sum(trip.recoveries for trip in trips),
            **{name: sum(getattr(trip, name) for trip in trips) for name in COUNTS},
        )


def table_of(ways: Mapping[str, Sequence[Trip]]) -> list[list[str]]:
    """A header and then a row for each way. A column with nothing in it is left out."""
    summaries = {way: Summary.of(trips) for way, trips in ways.items()}
    free = summaries.get("none")
    rows = [
        [
            way,
            f"{s.arrived} of {s.trips}",
            f"{s.trip_time:.1f}",
            f"{s.trip_time / free.trip_time:.2f}" if free else "",
            *(str(getattr(s, name)) for name in COUNTS),
            "" if s.nearest is None else f"{s.nearest:.2f}",
            f"{s.blocked:.1f}",
            "" if s.radius is None else f"{s.radius:.2f}",
            s.basis,
        ]
        for way, s in summaries.items()
    ]
    kept = [column for column in range(len(COLUMNS)) if any(row[column] for row in rows)]
    return [[row[column] for column in kept] for row in (COLUMNS, *rows)]


def as_text(table: Sequence[Sequence[str]]) -> str:
    """The table in columns, for a terminal."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)
