"""Drive the same corridor in several ways."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rcp_planner.control.avoidance import BRAKE, EVADE, STEER
from rcp_planner.errors import BadInput
from rcp_planner.parallel import Pool
from rcp_planner.settings import Settings, setting
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.shift import Shift, run_shift
from rcp_planner.worlds.corridor.trips import Trip

WAYS = (*BASELINES, EVADE, BRAKE, STEER)
SHIFT = 10  # trips on one seed


@dataclass(frozen=True)
class ComparisonSettings(Settings):
    """What is compared, and on how much."""

    ways: tuple[str, ...] = setting(WAYS, "The ways of driving to compare.", choices=WAYS)
    trips: int = setting(10, "Trips to measure, for each way.", low=1, high=100_000)
    radius: float = setting(0.5, "Drive under this radius, m.", low=0, high=100)
    params: str = setting("", "The robot's parameter file; else the shipped examples.")
    seed: int = setting(0, "Seed of all noise.", low=0, high=2**62)
    out: str | None = setting(None, "Folder for the results; else a new one under rcp_runs/.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.ways or len(set(self.ways)) < len(self.ways):
            raise BadInput(f"ways must name some of {', '.join(WAYS)}, and each only once")


def compare(
    settings: ComparisonSettings,
    values: Mapping[str, Mapping[str, object]],
    pool: Pool,
    progress: Callable[[int], object],
) -> dict[str, list[Trip]]:
    """Each way's trips, given its flat `values`. Every way meets the same arrivals of people."""
    shifts = [
        Shift(
            way,
            values[way],
            settings.seed + 1 + first // SHIFT,
            min(SHIFT, settings.trips - first),
            settings.radius,
            "none",
            filmed=not first,
        )
        for way in settings.ways
        for first in range(0, settings.trips, SHIFT)
    ]
    trips: dict[str, list[Trip]] = {way: [] for way in settings.ways}
    for shift, done in zip(shifts, pool.map(run_shift, shifts), strict=True):
        trips[shift.way] += done
        progress(shift.trips)
    return trips
