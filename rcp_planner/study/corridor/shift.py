"""One unbroken stretch of service in the corridor, under one way of driving."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.study.corridor.baselines import BASELINES, Velocity
from rcp_planner.study.corridor.onboard import Onboard
from rcp_planner.worlds.corridor.topics import Topics
from rcp_planner.worlds.corridor.trips import Belief, Trip
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings

EPOCH = 100 * NANOSECONDS  # the stamp of a scene's start; zero would mean "not set"
PATIENCE = 120.0  # s, after which a trip is given up and the shift ends


class Driver(Protocol):
    """Stands between the controller and the base."""

    topics: tuple[str, ...]
    belief: Belief

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take a message on one of `topics`, at `now` nanoseconds."""

    def decide(self, now: int) -> Velocity | None:
        """The command to send, if any."""


def drive(world: Corridor, driver: Driver, over: Callable[[], bool]) -> list[Trip]:
    """Run until it is `over`, and give the trips. The last may be unfinished."""
    topics = Topics(world, EPOCH, driver.topics)
    while not (world.trips and over()):
        world.step()
        now = topics.now
        for topic, message in topics.due():
            driver.hear(topic, message, now)
        if (command := driver.decide(now)) is not None:
            world.command(*command)
        world.belief = driver.belief
    return world.trips


@dataclass(frozen=True)
class Shift:
    """A piece of work for a pool."""

    way: str
    values: Mapping[str, object]  # the scene's settings and the robot's parameters
    seed: int
    trips: int
    radius: float = 0.0  # m; baselines have none
    basis: str = ""
    filmed: bool = True  # whether the moments of its first trips are wanted


def run_shift(shift: Shift) -> list[Trip]:
    """The shift's trips."""
    driver: Driver
    scene = CorridorSettings.pick(shift.values)
    if shift.way in BASELINES:
        driver = BASELINES[shift.way](scene.cruise)
    else:
        driver = Onboard(shift.values, EPOCH, shift.radius, shift.basis)
    world = Corridor(scene, shift.seed)

    def over() -> bool:
        last = world.trips[-1]
        return len(world.trips) >= shift.trips if last.arrived else last.time >= PATIENCE

    trips = drive(world, driver, over)
    if not shift.filmed:
        for trip in trips:
            trip.moments.clear()
    return trips
