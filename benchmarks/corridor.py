"""Six ways of driving the corridor among ORCA's people, each until it has passed 1,000 of them.

Each filter first serves for an hour with its example file unchanged, and is then measured on other
seeds at the radius that it holds. It needs pyrvo.

python benchmarks/corridor.py [--ways brake steer] [--workers 2]
    [--picture docs/corridor.gif] [--history docs/radius.png]
"""

import argparse
import itertools
import statistics
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rcp_planner.arrays import nanoseconds
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.parallel import ParallelSettings, Pool, open_pool
from rcp_planner.reports.corridor_figures import animation, find_passing
from rcp_planner.reports.page import png
from rcp_planner.reports.robot.figures import radius_history
from rcp_planner.robot.calibration.journal import Change
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.comparison import SHIFT, WAYS
from rcp_planner.study.corridor.service import Service, serve
from rcp_planner.study.corridor.shift import Shift, run_shift
from rcp_planner.study.corridor.summary import as_text, table_of
from rcp_planner.worlds.corridor.trips import Trip


@dataclass(frozen=True)
class Outcome:
    shifts: list[list[Trip]]

    @property
    def trips(self) -> list[Trip]:
        return [trip for shift in self.shifts for trip in shift]


def values_of(way: str) -> dict[str, object]:
    return {"crowd": "orca"} | ({} if way in BASELINES else robot_values("", {"avoidance": way}))


def measure(way: str, service: Service | None, seed: int, passings: int, pool: Pool) -> Outcome:
    """Shifts on the seeds after `seed`, up to the first that brings the passings to `passings`."""
    values, earned = values_of(way), (service.radius, service.basis) if service else ()
    outcome = Outcome([])
    while True:
        first = len(outcome.shifts) + 1
        numbers = range(first, first + pool.size)
        claim = service and service.claim
        batch = [
            Shift(way, values, seed + n, SHIFT, *earned, filmed=n == 1, claim=claim)
            for n in numbers
        ]
        for trips in pool.map(run_shift, batch):
            outcome.shifts.append(trips)
            met = sum(trip.passings for trip in outcome.trips)
            print(f"{way}: {met} passings", file=sys.stderr)
            if met >= passings:
                return outcome


def describe_service(way: str, service: Service) -> list[str]:
    return [
        f"{way}, in service:",
        *(f"  minute {m:4.1f}  {r:.2f} m  {basis}: {why}" for m, r, basis, why in service.changes),
        f"  minute {service.minutes:4.1f}  {service.verdict}",
        as_text(table_of({way: service.trips[:-1] or service.trips})),
    ]


def describe_spread(way: str, outcome: Outcome) -> str:
    """Trips of one shift share its people, so the standard error is taken over shifts."""
    means = [statistics.fmean(trip.time for trip in shift) for shift in outcome.shifts]
    error = statistics.stdev(means) / len(means) ** 0.5 if len(means) > 1 else float("nan")
    times = sorted(trip.time for trip in outcome.trips)
    touched = [
        f"shift {number} trip {place}"
        for number, shift in enumerate(outcome.shifts, start=1)
        for place, trip in enumerate(shift, start=1)
        if trip.moving_contacts or trip.wall_contacts
    ]
    return (
        f"{way}: standard error {error:.2f} s, median {statistics.median(times):.1f} s, 95th "
        f"percentile {times[int(0.95 * len(times))]:.1f} s, longest {times[-1]:.1f} s; "
        f"first contacts: {', '.join(touched[:5]) or 'none'}"
    )


def history(service: Service) -> bytes:
    changes = [
        Change(nanoseconds(60 * minute), episode, *rest)
        for episode, (minute, *rest) in enumerate(service.changes)
    ]
    return png(radius_history(changes, nanoseconds(60 * service.minutes)), dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--passings", type=int, default=1000)
    parser.add_argument("--minutes", type=float, default=60.0, help="of service")
    parser.add_argument("--seed", type=int, default=1000, help="those below 100 were for tuning")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--picture", type=Path, help="write a GIF of the last way's passing")
    parser.add_argument("--history", type=Path, help="write a PNG of the last filter's radii")
    options = parser.parse_args()
    filters, services = [way for way in options.ways if way not in BASELINES], {}
    with open_pool(ParallelSettings(workers=options.workers)) as pool:
        work = partial(serve, seed=options.seed, minutes=options.minutes)
        for way, service in zip(filters, pool.map(work, map(values_of, filters)), strict=True):
            services[way] = service
            print(*describe_service(way, service), sep="\n", flush=True)
        outcomes = {
            way: measure(way, services.get(way), options.seed, options.passings, pool)
            for way in options.ways
        }
    print(as_text(table_of({way: outcome.trips for way, outcome in outcomes.items()})))
    print(*itertools.starmap(describe_spread, outcomes.items()), sep="\n")
    if options.history and filters:
        options.history.write_bytes(history(services[filters[-1]]))
    if options.picture:
        way = options.ways[-1]
        options.picture.write_bytes(animation({way: find_passing(outcomes[way].trips)}))


if __name__ == "__main__":
    main()
