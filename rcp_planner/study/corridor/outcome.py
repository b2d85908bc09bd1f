"""The figures of one way of driving over several floors, with their 95 % intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, stdtrit

from rcp_planner.conformal.bounds import TAIL
from rcp_planner.study.corridor.buildings import FREE, Lives
from rcp_planner.study.corridor.summary import Summary
from rcp_planner.worlds.corridor.trips import Trip

Floors = Mapping[str, Sequence[Trip]]
Interval = tuple[float, float]
COLUMNS = (
    "m/s",
    "way",
    "arrived",
    "time, × free",
    "contacts",
    "close calls",
    "walls",
    "stops",
    "reversals",
    "jerk, m/s³",
    "radius, m",
)


@dataclass(frozen=True)
class Outcome:
    """Counts are totals. A trip that was given up enters with the time that it had."""

    trips: int
    arrived: int
    time_ratio: float  # the time under way, over that with no filter
    time_interval: Interval | None  # None with one trip a floor
    contacts: int  # that the robot drove into
    contacts_interval: Interval  # of their expected number in as many trips
    close_calls: int
    wall_contacts: int
    stops: float  # a trip
    reversals: float  # a trip
    jerk: float  # m/s³, the root mean square
    last_radius: Interval | None  # m, the least and the most at the end of a floor's life
    summary: Summary  # the figures of `study corridor`, whose contacts are any touch

    @staticmethod
    def of(floors: Floors, free: Floors) -> "Outcome":
        """Sum up the trips on `floors`. `free` has as many on each, made with no filter."""
        trips = [trip for life in floors.values() for trip in life]
        summary, contacts = Summary.of(trips), sum(len(trip.driven_contacts) for trip in trips)
        radii = [r for life in floors.values() if (r := life[-1].last_radius) is not None]
        return Outcome(
            summary.trips,
            summary.arrived,
            *time_ratio(floors, free),
            contacts=contacts,
            contacts_interval=poisson_interval(contacts),
            close_calls=sum(len(trip.close_calls) for trip in trips),
            wall_contacts=summary.wall_contacts,
            stops=sum(trip.stops for trip in trips) / len(trips),
            reversals=sum(trip.reversals for trip in trips) / len(trips),
            jerk=math.sqrt(sum(t.squared_jerk for t in trips) / sum(t.time for t in trips)),
            last_radius=(min(radii), max(radii)) if radii else None,
            summary=summary,
        )

    def cells(self) -> list[str]:
        """Its part of a row, from "arrived" on."""
        low, high = self.contacts_interval
        spread = " ({:.2f}–{:.2f})".format(*self.time_interval) if self.time_interval else ""
        return [
            f"{self.arrived} of {self.trips}",
            f"{self.time_ratio:.2f}{spread}",
            f"{self.contacts} ({low:.1f}–{high:.1f})",
            str(self.close_calls),
            str(self.wall_contacts),
            f"{self.stops:.2f}",
            f"{self.reversals:.2f}",
            f"{self.jerk:.2f}",
            "–".join(dict.fromkeys(f"{radius:.2f}" for radius in self.last_radius or ())),
        ]


def poisson_interval(count: int) -> Interval:
    """The exact 95 % interval for the mean of a Poisson count."""
    low = gammaincinv(count, TAIL) if count else 0.0
    return float(low), float(gammaincinv(count + 1, 1 - TAIL))


def time_ratio(floors: Floors, free: Floors) -> tuple[float, Interval | None]:
    """The ratio of the total times, and its interval for these floors, by the delta method.

    Each trip is paired with the free one of its number. Pairs count as independent.
    """
    own, alone = (
        np.array([[trip.time for trip in lives[floor]] for floor in floors])
        for lives in (floors, free)
    )
    ratio, freedom = float(own.sum() / alone.sum()), own.size - len(own)
    if not freedom:
        return ratio, None
    variance = (own - ratio * alone).var(axis=1, ddof=1).sum() * own.shape[1]
    margin = float(stdtrit(freedom, 1 - TAIL) * math.sqrt(variance) / alone.sum())
    return ratio, (max(ratio - margin, 0.0), ratio + margin)


def outcomes(lives: Lives, floor: str | None = None) -> dict[tuple[float, str], Outcome]:
    """By speed and way: on one `floor`, or on all together."""
    return {
        (speed, way): Outcome.of(floors if floor is None else {floor: floors[floor]}, ways[FREE])
        for speed, ways in lives.items()
        for way, floors in ways.items()
    }


def outcome_table(lives: Lives, floor: str | None = None) -> list[list[str]]:
    """A header, and a row for each of `outcomes`."""
    found = outcomes(lives, floor).items()
    return [list(COLUMNS), *([f"{speed:g}", way, *o.cells()] for (speed, way), o in found)]
