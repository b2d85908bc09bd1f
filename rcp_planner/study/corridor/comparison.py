"""Drive the same corridor in several ways."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from rcp_planner.conformal.certificate import NO_BASIS
from rcp_planner.control.avoidance import BRAKE, EVADE, STEER
from rcp_planner.errors import BadInput
from rcp_planner.parallel import Pool
from rcp_planner.settings import Settings, setting
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.service import Service, serve
from rcp_planner.study.corridor.shift import Shift, run_shift
from rcp_planner.worlds.corridor.trips import Trip

WAYS = (*BASELINES, EVADE, BRAKE, STEER)
SHIFT = 10  # trips on one seed


@dataclass(frozen=True)
class ComparisonSettings(Settings):
    """What is compared, and on how much."""

    ways: tuple[str, ...] = setting(WAYS, "The ways of driving to compare.", choices=WAYS)
    trips: int = setting(10, "Trips to measure, for each way.", low=1, high=100_000)
    service: float = setting(
        60.0, "Minutes in which each filter earns its radius first.", low=1, high=100_000
    )
    radius: float | None = setting(
        None, "Skip the service, and drive under this uncertified radius, m.", low=0, high=100
    )
    params: str = setting("", "The robot's parameter file; else the shipped examples.")
    seed: int = setting(0, "Seed of all noise.", low=0, high=2**62)
    out: str | None = setting(None, "Folder for the results; else a new one under rcp_runs/.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.ways or len(set(self.ways)) < len(self.ways):
            raise BadInput(f"ways must name some of {', '.join(WAYS)}, and each only once")


@dataclass(frozen=True)
class Comparison:
    """What each way did."""

    services: dict[str, Service]  # of the ways that earned a radius first
    trips: dict[str, list[Trip]]  # made afterwards, on other seeds


def compare(
    settings: ComparisonSettings,
    values: Mapping[str, Mapping[str, object]],
    pool: Pool,
    say: Callable[[str], object],
) -> Comparison:
    """Drive each way under its flat `values`. Every way meets the same arrivals of people."""
    services = {}
    filters = [way for way in settings.ways if way not in BASELINES]
    if filters and settings.radius is None:
        work = partial(serve, seed=settings.seed, minutes=settings.service)
        say(f"{settings.service:g} simulated minutes of service for each filter; radius:= skips it")
        for way, service in zip(filters, pool.map(work, map(values.get, filters)), strict=True):
            services[way] = service
            say(f"{way}: {service.radius:.2f} m, with the basis {service.basis}")
    shifts = [
        Shift(
            way,
            values[way],
            settings.seed + 1 + first // SHIFT,
            min(SHIFT, settings.trips - first),
            services[way].radius if way in services else settings.radius or 0.0,
            services[way].basis if way in services else NO_BASIS,
            filmed=not first,
            claim=services[way].claim if way in services else None,
        )
        for way in settings.ways
        for first in range(0, settings.trips, SHIFT)
    ]
    trips: dict[str, list[Trip]] = {way: [] for way in settings.ways}
    for shift, done in zip(shifts, pool.map(run_shift, shifts), strict=True):
        trips[shift.way] += done
        say(f"{shift.way}: {len(trips[shift.way])} of {settings.trips} trips")
    return Comparison(services, trips)
