"""Scripted scenes for the encounter counter. Points are x + iy in metres, and times are seconds."""

import cmath
import math
from types import SimpleNamespace

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.footprint import Footprint
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.assembly import obstacle_sources
from rcp_planner.scoring.encounters.counter import EncounterCounter
from rcp_planner.scoring.encounters.scans import ScanWitness
from rcp_planner.worlds.corridor import sensors
from rcp_planner.worlds.corridor.floors.parts import box
from rcp_planner.worlds.corridor.walls import Walls

D_MIN, MARGIN, CRAWL = 0.55, 0.1, 0.1
START, STEP = 1000.0, 0.05
ROOM = Walls([box(5, 24, 8)])


def stamp(time):
    return nanoseconds(START + time)


def motion(position, velocity, yaw=0.0, turn_rate=0.0, frame="odom"):
    place, speed = (np.array([z.real, z.imag, 0.0]) for z in (position, velocity))
    return Motion(frame, place, yaw_turn(yaw), speed, turn_rate)


def frame(time, places):
    rows = np.array([[z.real, z.imag] for z in places.values()], dtype=float).reshape(-1, 2)
    return Frame(stamp(time), tuple(places), rows)


def through(*knots):
    """A path through (time, place) pairs, which rests before the first and after the last."""
    times, places = zip(*knots, strict=True)
    return lambda t: complex(np.interp(t, times, np.array(places, dtype=complex)))


def during(start, end, path):
    """`path`, or a fixed place, from `start` to `end` and at no other time."""
    return lambda t: (path(t) if callable(path) else path) if start <= t + 1e-9 < end else None


def rate(path, time):
    return (path(time + 1e-4) - path(time - 1e-4)) / 2e-4


def cruising(time):
    return complex(0.5 * time)


class Scene:
    """Odometry comes at 20 Hz, and the tracker's frames and the scans at 10 Hz."""

    def __init__(self, robot=cruising, tracked=None, scanned=None, outline=(), **options):
        """`tracked`: a path for each id. `scanned`: paths of bodies, or None for no scanner."""
        self.robot, self.tracked, self.scanned = robot, tracked or {}, scanned
        self.yaw, self.noise = options.pop("yaw", lambda t: 0.0), options.pop("noise", 0.0)
        self.rng, self.steps = np.random.default_rng(options.pop("seed", 0)), 0
        self.tree = TransformTree()
        d_min = options.pop("d_min", D_MIN)
        self.counter = EncounterCounter(Footprint(outline), d_min, MARGIN, CRAWL, self.tree)
        scanners = obstacle_sources({"avoidance": "brake", "scan_topics": ("scan",)})
        self.witness = ScanWitness(scanners, self.counter, self.tree)
        assert not options

    def odometry(self, time):
        state = self.robot(time), rate(self.robot, time), self.yaw(time), rate(self.yaw, time)
        for listener in (self.counter, self.witness):
            listener.hear_motion(motion(*state), stamp(time))

    def sighting(self, time):
        places = {name: path(time) for name, path in self.tracked.items()}
        noisy = {
            name: place + self.noise * complex(*self.rng.standard_normal(2))
            for name, place in places.items()
            if place is not None
        }
        self.counter.hear_frame(frame(time, noisy))

    def scan(self, time):
        places = [place for path in self.scanned if (place := path(time)) is not None]
        bodies = [SimpleNamespace(position=place) for place in places]
        ranges = sensors.scan(self.robot(time), self.yaw(time), bodies, self.rng, ROOM)
        sec, nanosec = divmod(stamp(time), 10**9)
        message = SimpleNamespace(
            header=SimpleNamespace(
                stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id="base_link"
            ),
            angle_min=-math.pi,
            angle_max=float(sensors.ANGLES[-1]),
            angle_increment=math.tau / sensors.BEAMS,
            time_increment=0.0,
            scan_time=0.1,
            range_min=sensors.RANGE_MIN,
            range_max=sensors.RANGE_MAX,
            ranges=ranges.astype(np.float32),
        )
        self.witness.hear("scan", message, stamp(time))

    def until(self, end, odometry=True, tracker=True):
        while (time := self.steps * STEP) < end - 1e-9:
            if odometry:
                self.odometry(time)
            if self.steps % 2 == 0 and self.scanned is not None:
                self.scan(time)
            if self.steps % 2 == 0 and tracker:
                self.sighting(time)
            self.steps += 1
        return self

    def totals(self, end=0.0):
        """Encounters, close calls and contacts, once all until `end` is judged."""
        self.until(end).counter.finish()
        counts = self.counter.counts
        return counts.encounters, counts.close_calls, counts.contacts


def beside(offset):
    """Someone who keeps `offset`(t) from the cruising robot."""
    return lambda t: cruising(t) + offset(t)


def dart(time, nearest, bearing=0.0):
    """An offset that comes in to `nearest` metres at `time`, and leaves again."""
    return lambda t: cmath.rect(nearest + math.hypot(1, 1.3 * (t - time)) - 1, bearing)
