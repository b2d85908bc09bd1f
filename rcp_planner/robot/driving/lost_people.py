"""People do not vanish in plain view: whom the tracker loses near the robot is still avoided."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.footprint import Footprint, as_pairs, as_points
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.poses import JUMP
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.driving.tubes import TubesAhead

SETTLED = nanoseconds(0.6)  # for which a track has been followed, if it is no false detection
WAIT = nanoseconds(5.0)  # from the last sighting, where no sensor can tell whether they are there
KEPT = nanoseconds(60.0)  # for which such a place is crawled through
EMPTY = nanoseconds(0.3)  # for which a place must be seen to be empty
NEAR = 4.0  # m from the robot; further off, trackers lose people as a matter of course
WALKING, WALKING_NEAR = 0.5, 2.5  # m/s; m ahead, within which a walker may have stopped in the way
SAME = 0.8  # m from where they should be, within which a new track is them
FASTEST = 3.0  # m/s; odometry that moves faster has jumped
MOST = 20  # places that are kept; the latest
# Whether a place in odometry's frame holds someone (True), is empty (False), or cannot be seen.
Look = Callable[[complex], bool | None]


@dataclass(eq=False)
class _Person:
    first: int  # stamps of their first and last sightings
    last: int
    place: complex = 0j
    velocity: complex = 0j
    shape: Array | None = None  # (horizon + 1,) of their tube
    present: int = 0  # when the tracker or a sensor last showed them
    empty: int | None = None  # since when their place has been seen to be empty


class LostPeople:
    """Takes over where the predictor's `keep_lost` ends. Places are in odometry's frame.

    Someone who stood, or who walked into the robot's way, is taken to stand where they were last
    seen. That ends when they are seen elsewhere or the place is seen to be empty. If no sensor can
    tell, the robot waits for `WAIT`, and then may crawl through.
    """

    def __init__(self, footprint: Footprint, d_min: float) -> None:
        self._footprint, self._d_min = footprint, d_min
        self.clear()

    def clear(self) -> None:
        """Forget everyone."""
        self._tracked: dict[str, _Person] = {}
        self._lost: dict[str, _Person] = {}
        self._stamp, self._here = 0, 0j
        self._times: Array = np.zeros(1)

    def hear(self, forecast: Forecast, paths: Array, motion: Motion, look: Look | None) -> None:
        """Take a forecast, with its (agents, horizon + 1, 2) `paths` in odometry's frame."""
        if forecast.observed is None or forecast.stamp == self._stamp:
            return
        here, elapsed = complex(*motion.position[:2]), (forecast.stamp - self._stamp) / NANOSECONDS
        if elapsed < 0 or abs(here - self._here) > JUMP + FASTEST * elapsed:
            self.clear()
        self._here = here
        stamp, before, self._tracked = forecast.stamp, self._tracked, {}
        self._stamp, self._times = stamp, forecast.spec.times
        starts = as_points(paths[:, 0]).tolist()
        velocities = (as_points(paths[:, 1] - paths[:, 0]) / forecast.spec.dt).tolist()
        seen = np.isfinite(forecast.observed[:, 0]).tolist()
        for row, name in enumerate(forecast.ids):
            person = before.pop(name, None) or self._lost.pop(name, None) or _Person(stamp, stamp)
            self._tracked[name] = person
            if seen[row]:
                person.last, person.place, person.velocity = stamp, starts[row], velocities[row]
                person.present, person.empty = stamp, None
                person.shape = None if forecast.tubes is None else forecast.tubes.shape[row]
        self._lost |= {name: p for name, p in before.items() if self._matters(p, motion)}
        if self._lost:
            self._lost = {
                name: person
                for name, person in list(self._lost.items())[-MOST:]
                if abs(person.place - here) < NEAR + 1
                and not (self._found(name, person) or self._gone(person, look))
            }

    def add_to(self, tubes: TubesAhead, radius: float, dt: float) -> TubesAhead:
        """`tubes`, whose steps are `dt` seconds apart, and those of the people who are awaited."""
        awaited = [p for p in self._lost.values() if self._stamp - p.present < WAIT]
        if not awaited:
            return tubes
        times = np.arange(tubes.radii.shape[1]) * dt
        shapes = [np.ones(len(self._times)) if p.shape is None else p.shape for p in awaited]
        radii = radius * np.array([np.interp(times, self._times, shape) for shape in shapes])
        centres = as_pairs(np.array([p.place for p in awaited]))[:, None].repeat(len(times), axis=1)
        return TubesAhead(np.concatenate([tubes.centres, centres]), np.vstack([tubes.radii, radii]))

    def distance(self, motion: Motion) -> float:
        """Metres beyond `d_min` to the nearest place of a lost person that the robot has ahead."""
        if not self._lost:
            return math.inf
        places = np.array([person.place for person in self._lost.values()])
        offsets = places - complex(*motion.position[:2])
        gaps = self._footprint.distance(offsets * np.exp(-1j * motion.yaw)) - self._d_min
        velocity = complex(*motion.velocity[:2])
        along = offsets * velocity.conjugate() / (abs(velocity) + 1e-9)
        lane = self._footprint.reach + self._d_min
        ahead = ((along.real > 0) & (np.abs(along.imag) < lane)) | (abs(velocity) < 0.03)
        return float(gaps[ahead].min(initial=math.inf))

    def _matters(self, person: _Person, motion: Motion) -> bool:
        turn = complex(math.cos(motion.yaw), -math.sin(motion.yaw))
        offset = (person.place - complex(*motion.position[:2])) * turn
        if person.last - person.first < SETTLED or abs(offset) > NEAR:
            return False
        if abs(person.velocity) < WALKING:
            return True
        in_the_way = abs(offset.imag) < self._footprint.reach + self._d_min
        leaving = (person.velocity * turn).real > WALKING
        return in_the_way and 0 < offset.real < WALKING_NEAR and not leaving

    def _found(self, name: str, lost: _Person) -> bool:
        """Whether a track that began since, and is no false detection, is them."""
        label = name.rpartition("#")[0]
        for other, person in self._tracked.items():
            if person.first <= lost.last - SETTLED or person.last - person.first < SETTLED:
                continue
            walked = lost.velocity * (person.last - lost.last) / NANOSECONDS
            began = person.place - person.velocity * (person.last - person.first) / NANOSECONDS
            apart = min(abs(began - lost.place), abs(person.place - lost.place - walked))
            if apart < SAME or (label and other.rpartition("#")[0] == label):
                return True
        return False

    def _gone(self, person: _Person, look: Look | None) -> bool:
        there = look(person.place) if look else None
        person.present = self._stamp if there else person.present
        person.empty = (person.empty or self._stamp) if there is False else None
        emptied = person.empty is not None and self._stamp - person.empty >= EMPTY
        return emptied or self._stamp - person.present > KEPT
