"""The corridor in motion: the robot shuttles between its station and a desk while people pass."""

import cmath
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.corridor import sensors
from rcp_planner.worlds.corridor.base import Base, LaggingBase
from rcp_planner.worlds.corridor.controller import START_YAW, STATION, PathFollower, route
from rcp_planner.worlds.corridor.people import PERIOD, Crowd
from rcp_planner.worlds.corridor.steppers import STEPPERS
from rcp_planner.worlds.corridor.trips import Belief, Moment, Referee, Trip
from rcp_planner.worlds.extras import require

STEP = 0.02  # s
FRAME = round(PERIOD / STEP)  # steps between the people's decisions, scans and tracker frames
WAIT = 2.0  # s at each end, with the controller silent
WATCHDOG = 0.5  # s without a command, after which the base stops
WARM_UP = 30.0  # s for which people have been coming when the scene begins
FILMED = 8  # trips whose moments are kept


@dataclass(frozen=True)
class CorridorSettings(Settings):
    """The people in the corridor."""

    crowd: str = setting("builtin", "What steers the people; orca needs pyrvo.", choices=STEPPERS)
    people_per_minute: float = setting(8.0, "People who come, both ways together.", low=0, high=40)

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
    """The true state of the scene.

    Attributes:
        steps: taken so far, of STEP seconds each.
        follower: the controller of the trip under way; None during a wait.
        detections: the tracker's frame that is due now, which shows the scene FRAME steps ago.
        belief: set it to have the robot's radius and tubes recorded with the trips.
    """

    def __init__(self, settings: CorridorSettings, seed: int, base: Base | None = None) -> None:
        crowd, tracker, self.noise = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(3)
        )
        self.base: Base = base or LaggingBase(STATION, START_YAW)
        self.crowd = Crowd(settings.people_per_minute, STEPPERS[settings.crowd], crowd)
        for _ in range(round(WARM_UP / PERIOD)):
            self.crowd.decide(STATION, 0j)
            self.crowd.move(PERIOD)
        self.steps, self.belief = 0, Belief()
        self.trips: list[Trip] = []
        self.follower: PathFollower | None = None
        self.detections: dict[str, complex] = {}
        self._tracker, self._referee = sensors.Tracker(tracker), Referee()
        self._delayed = self._tracker.detect(self.base.position, self.crowd.people)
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
        return sensors.scan(self.base.position, self.base.yaw, self.crowd.people, self.noise)

    def step(self) -> None:
        """Go on by STEP."""
        base, people = self.base, self.crowd.people
        speed, turn_rate = self._command if self.time - self._commanded < WATCHDOG else (0.0, 0.0)
        base.step(speed, turn_rate, STEP)
        self.crowd.move(STEP)
        self.steps += 1
        if self.trips:
            self._referee.watch(self.trips[-1], base, people, STEP)
        if self.steps % FRAME == 0:
            self.detections = self._delayed
            self._delayed = self._tracker.detect(base.position, people)
            self.crowd.decide(base.position, cmath.rect(base.speed, base.yaw))
            self._dispatch()

    def _dispatch(self) -> None:
        if self.follower is None and self.time >= self._departure:
            self.follower = PathFollower(route(outward=len(self.trips) % 2 == 0))
            self.trips.append(Trip())
        if self.follower is None:
            return
        trip, base, belief = self.trips[-1], self.base, self.belief
        if belief.radius is not None:
            trip.radius = max(trip.radius or 0.0, belief.radius)
            trip.bases.add(belief.basis)
        if len(self.trips) <= FILMED:
            people = {person.number: person.position for person in self.crowd.people}
            seen = tuple(self.detections.values())
            trip.moments.append(Moment(base.position, base.yaw, base.speed, people, seen, belief))
        if self.follower.arrived(base.position):
            trip.arrived, self.follower, self._departure = True, None, self.time + WAIT
