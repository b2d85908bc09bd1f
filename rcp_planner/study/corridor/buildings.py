"""Drive many floors in several ways and at several speeds, each from a cold start."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from rcp_planner.conformal.certificate import NO_BASIS
from rcp_planner.control.avoidance import BRAKE, STEER
from rcp_planner.errors import BadInput
from rcp_planner.parallel import Pool
from rcp_planner.settings import Settings, setting
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.onboard import Calibrating, Onboard
from rcp_planner.study.corridor.shift import EPOCH, PATIENCE, Driver, drive
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS, GROUPS, floors_named
from rcp_planner.worlds.corridor.trips import Trip
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings

FREE = "none"  # the way whose trips the others' times are set against
WAYS = (*BASELINES, BRAKE, STEER)
PICTURED = 4  # trips of each life whose moments the study keeps
Lives = dict[float, dict[str, dict[str, list[Trip]]]]  # by speed, way and floor


@dataclass(frozen=True)
class BuildingsSettings(Settings):
    """Which floors are driven, how, and how often."""

    floors: tuple[str, ...] = setting(
        ("tuning",), "Floors, or groups of them.", choices=(*GROUPS, *FLOORS)
    )
    speeds: tuple[float, ...] = setting((0.5, 1.2), "The robots' speeds, m/s.", low=0.2, high=2)
    ways: tuple[str, ...] = setting(WAYS, "Ways of driving; none always runs.", choices=WAYS)
    trips: int = setting(10, "Trips on each floor, for each way and speed.", low=1, high=100_000)
    radius: float | None = setting(
        None, "Drive under this uncertified radius, with no calibrator, m.", low=0, high=100
    )
    params: str = setting("", "The robot's parameter file; else the shipped examples.")
    seed: int = setting(0, "Seed of all noise.", low=0, high=2**62)
    out: str | None = setting(None, "Folder for the results; else a new one under rcp_runs/.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("floors", "speeds", "ways"):
            if not (items := getattr(self, name)) or len(set(items)) < len(items):
                raise BadInput(f"{name} must list one or more, and each only once")


@dataclass(frozen=True)
class Life:
    """One robot's unbroken service on one floor: a piece of work for a pool."""

    floor: str
    way: str
    values: Mapping[str, object]
    seed: int
    trips: int
    speed: float  # m/s


def drive_floor(
    floor: str,
    way: str,
    values: Mapping[str, object],
    seed: int,
    trips: int,
    speed: float = 0.5,
    filmed: int | None = None,
) -> list[Trip]:
    """Exactly `trips` trips of one life. After one that is given up, it goes on among new people.

    Args:
        values: the scene's settings and, for a filter, the robot's parameters as `robot_values`
            gives them. With a `radius` among them, the filter keeps to that and is not calibrated.
        speed: in m/s, the controller's cruise and the filter's `u_max`.
        filmed: how many of the first trips keep their moments; all, if it is None.
    """
    values = {**values, "floor": floor, "cruise": speed, "u_max": speed}
    world = Corridor(CorridorSettings.pick(values), seed << 32 | zlib.crc32(floor.encode()))
    world.filmed = trips if filmed is None else filmed

    def over() -> bool:
        if world.follower is not None and world.trips[-1].time >= PATIENCE:
            world.give_up()
        return world.follower is None and len(world.trips) >= trips

    return drive(world, _driver(way, values, speed), over)


def plan_lives(
    settings: BuildingsSettings, values: Mapping[str, Mapping[str, object]]
) -> list[Life]:
    """The study's work, from each way's flat `values`. Every way has the same seed on a floor."""
    return [
        Life(floor, way, values[way], settings.seed, settings.trips, speed)
        for speed in settings.speeds
        for way in values
        for floor in floors_named(settings.floors)
    ]


def run_lives(lives: list[Life], pool: Pool) -> Iterator[tuple[Life, list[Trip]]]:
    """Each life with its trips, in order, as soon as it is done."""
    return zip(lives, pool.map(_run, lives), strict=True)


def _run(life: Life) -> list[Trip]:
    return drive_floor(**vars(life), filmed=PICTURED)


def _driver(way: str, values: Mapping[str, object], speed: float) -> Driver:
    if way in BASELINES:
        return BASELINES[way](speed)
    radius = BuildingsSettings.pick({"ways": (way,), "radius": values.get("radius")}).radius
    if (avoidance := values.get("avoidance")) != way:
        raise BadInput(f"the avoidance in values is {avoidance}; use robot_values to set {way}")
    return (
        Calibrating(values, EPOCH) if radius is None else Onboard(values, EPOCH, radius, NO_BASIS)
    )
