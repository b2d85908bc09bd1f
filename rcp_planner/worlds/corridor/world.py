"""A floor in motion: the robot shuttles between the ends of its routes while people pass."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.corridor import sensors
from rcp_planner.worlds.corridor.base import Base, LaggingBase
from rcp_planner.worlds.corridor.controller import CRUISE, PathFollower, parked
from rcp_planner.worlds.corridor.floors.catalogue import FLOORS
from rcp_planner.worlds.corridor.flows import FlowCrowd
from rcp_planner.worlds.corridor.odometry import Odometry
from rcp_planner.worlds.corridor.people import PERIOD, Crowd
from rcp_planner.worlds.corridor.steppers import STEPPERS
from rcp_planner.worlds.corridor.trips import Belief, Moment, Referee, Ride, Trip
from rcp_planner.worlds.corridor.walls import Points
from rcp_planner.worlds.extras import require

STEP = 0.02  # s
FRAME = round(PERIOD / STEP)  # steps between the people's decisions, scans and tracker frames
WAIT = 2.0  # s at each end, with the controller silent
WATCHDOG = 0.5  # s without a command, after which the base stops
WARM_UP = 30.0  # s for which people have been coming when the scene begins
FILMED = 8  # trips whose moments are kept
USUAL = 8.0  # the people_per_minute at which a floor's flows have their own rates


@dataclass(frozen=True)
class CorridorSettings(Settings):
    """The floor, its people, and the simulated robot's controller and sensors."""

    crowd: str = setting("builtin", "What steers the people; orca needs pyrvo.", choices=STEPPERS)
    people_per_minute: float = setting(
        USUAL,
        "People who come, both ways together; it scales other floors' traffic.",
        low=0,
        high=40,
    )
    floor: str = setting("corridor", "The floor to drive on.", choices=FLOORS)
    cruise: float = setting(CRUISE, "The simulated controller's speed, m/s.", low=0.2, high=2)
    tracker_noise: float = setting(
        sensors.TRACKER_NOISE, "The simulated tracker's deviation on each axis, m.", low=0, high=1
    )
    legs: bool = setting(False, "The scanner sees two swinging legs, and not a disc.")
    drift: float = setting(0.0, "Odometry's error, as a share of the motion.", low=0, high=0.2)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.crowd == "orca":
            require("pyrvo", "orca")


@dataclass(frozen=True)
class LengthSettings(Settings):
    """When a run on ROS ends."""

    trips: int = setting(3, "Trips to make.", low=1, high=100_000)
    duration: float = setting(180.0, "End after this long even so, s.", low=2 * WAIT)


class Corridor:
    """The true state of the scene, on any floor.

    Attributes:
        steps: taken so far, of STEP seconds each.
        follower: the controller of the trip under way; None during a wait.
        follow: makes that from a route and the cruising speed; set it to bring another.
        detections: the tracker's frame that is due now, which shows the scene FRAME steps ago.
        reported: the same, in the odometry frame as that lay then.
        belief: set it to have the robot's radius and tubes recorded with the trips.
        filmed: how many of the first trips keep their moments.
    """

    def __init__(self, settings: CorridorSettings, seed: int, base: Base | None = None) -> None:
        self._arrivals, tracker, self.noise, wheels = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(4)
        )
        self.settings, self.floor = settings, FLOORS[settings.floor]
        walls = self.floor.walls
        self.base: Base = base or LaggingBase(*parked(self.floor.routes[1]), walls)
        self.odometry = Odometry(self.base, settings.drift, wheels)
        self.crowd = self._new_crowd(0)
        self.steps, self.belief, self.filmed = 0, Belief(), FILMED
        self.trips: list[Trip] = []
        self.follower: PathFollower | None = None
        self.follow: Callable[[Points, float], PathFollower] = PathFollower
        self.detections: dict[str, complex] = {}
        self.reported: dict[str, complex] = {}
        self._tracker = sensors.Tracker(tracker, walls, settings.tracker_noise)
        self._referee, self._ride = Referee(walls), Ride(Trip())
        self._delayed = self._detect()
        self._watched = Trip()  # takes what happens while no trip answers for it
        self._command, self._commanded, self._departure = (0.0, 0.0), 0.0, WAIT

    @property
    def time(self) -> float:
        """Seconds since the scene began."""
        return self.steps * STEP

    def command(self, speed: float, turn_rate: float) -> None:
        """Send the base a velocity, in m/s and rad/s."""
        self._command, self._commanded = (speed, turn_rate), self.time

    def scan(self) -> Array:
        """The scanner's ranges now."""
        base, walls, legs = self.base, self.floor.walls, self.settings.legs
        return sensors.scan(base.position, base.yaw, self.crowd.people, self.noise, walls, legs)

    def give_up(self) -> None:
        """Leave the trip under way unfinished, and set the robot down at its goal among new people.

        The clock runs on, and odometry jumps with the robot.
        """
        base, route = self.base, self.floor.routes[(len(self.trips) - 1) % 2]
        (base.position, base.yaw), base.speed, base.turn_rate = parked(route), 0.0, 0.0
        self.odometry.reset()
        self.crowd = self._new_crowd(self.crowd.count)
        self.follower, self._departure, self._command = None, self.time + WAIT, (0.0, 0.0)
        self._delayed, self._watched = self._detect(), Trip()

    def step(self) -> None:
        """Go on by STEP."""
        base, people = self.base, self.crowd.people
        speed, turn_rate = self._command if self.time - self._commanded < WATCHDOG else (0.0, 0.0)
        base.step(speed, turn_rate, STEP)
        self.odometry.update(STEP)
        self.crowd.move(STEP)
        self.steps += 1
        self._referee.watch(self._watched, base, people, STEP)
        if self.steps % FRAME == 0:
            (self.detections, self.reported), self._delayed = self._delayed, self._detect()
            self.crowd.decide(base.position, cmath.rect(base.speed, base.yaw))
            self._dispatch()

    def _new_crowd(self, count: int) -> Crowd:
        """People who have been coming for WARM_UP seconds, numbered on from `count`."""
        rate, floor = self.settings.people_per_minute, self.floor
        stepper = partial(STEPPERS[self.settings.crowd], walls=floor.walls)
        if floor.flows is None:
            crowd = Crowd(rate, stepper, self._arrivals)
        else:
            crowd = FlowCrowd(floor, rate / USUAL, stepper, self._arrivals)
        crowd.count = count
        for _ in range(round(WARM_UP / PERIOD)):
            crowd.decide(self.base.position, 0j)
            crowd.move(PERIOD)
        return crowd

    def _detect(self) -> tuple[dict[str, complex], dict[str, complex]]:
        """A frame of the tracker, in the floor's frame and in odometry's."""
        found = self._tracker.detect(self.base.position, self.crowd.people)
        return found, {name: self.odometry.from_floor(place) for name, place in found.items()}

    def _dispatch(self) -> None:
        if self.follower is None and self.time >= self._departure:
            route = self.floor.routes[len(self.trips) % 2]
            self.follower = self.follow(route, self.settings.cruise)
            if not self.trips:  # whoever came by before the first trip is yet to be met
                self._referee = Referee(self.floor.walls, self.time)
            self._watched = Trip(floor=self.settings.floor)
            self._ride = Ride(self._watched)
            self.trips.append(self._watched)
        if self.follower is None:
            return
        trip, base, belief = self.trips[-1], self.base, self.belief
        self._ride.sample(base, PERIOD)
        if belief.radius is not None:
            trip.last_radius = belief.radius
            trip.radius = max(trip.radius or 0.0, belief.radius)
            trip.bases.add(belief.basis)
        if len(self.trips) <= self.filmed:
            people = {person.number: person.position for person in self.crowd.people}
            seen = tuple(self.detections.values())
            if self.settings.drift and belief.centres is not None:
                centres = self.odometry.to_floor(belief.centres @ np.array([1, 1j]))
                belief = replace(belief, centres=np.stack([centres.real, centres.imag], axis=-1))
            state = base.position, base.yaw, base.speed
            trip.moments.append(Moment(*state, people, seen, belief, self.time))
        if self.follower.arrived(base.position):
            trip.arrived, self.follower, self._departure = True, None, self.time + WAIT
