"""Scans of furnished rooms and of people with legs, from a robot whose odometry drifts."""

from dataclasses import dataclass, field

import numpy as np
from support.obstacles import START, cast, scan, scan_angles
from support.recordings import header, message

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.footprint import Footprint
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.perception.transforms import IDENTITY


@dataclass(frozen=True)
class Scanner:
    beams: int = 720
    rate: float = 10.0
    reach: float = 12.0
    view: float = 2 * np.pi
    noise: float = 0.01
    waist: bool = False
    dropped: float = 0.01  # of the beams


TURTLEBOT = Scanner(360, 5.0, 3.5, noise=0.015)
DENSE = Scanner(1080, 40.0, 20.0, 1.5 * np.pi)


def outline(*corners):
    return list(zip(corners, np.roll(corners, 1), strict=True))


def box(centre, size, turn=0.0):
    corners = np.array([size, -size.conjugate(), -size, size.conjugate()]) / 2
    return outline(*(centre + corners * np.exp(1j * turn)))


@dataclass
class Person:
    """Walks from `start` at `velocity` between the times `begin` and `end`, and else stands."""

    start: complex
    velocity: complex = 0j
    begin: float = 0.0
    end: float = np.inf
    leg: float = 0.06
    facing: complex = 1

    def at(self, t):
        return self.start + self.velocity * (np.clip(t, self.begin, self.end) - self.begin)

    def discs(self, t, waist):
        """The shins swing as far as keeps each at rest for a moment of its stance."""
        speed = abs(self.velocity)
        ahead = self.velocity / speed if speed else self.facing
        if waist:
            return [(self.at(t) + side * 1j * ahead, 0.13) for side in (-0.07, 0, 0.07)]
        stride = 0.6 + 0.55 * speed
        phase = 2 * np.pi * abs(self.at(t) - self.start) / stride
        swing = stride / 5.5 * np.sin(phase)
        return [(self.at(t) + side * (swing + 0.09j) * ahead, self.leg) for side in (-1, 1)]


@dataclass
class Room:
    walls: list = field(default_factory=lambda: box(0j, 14 + 10j))
    posts: list = field(default_factory=list)  # centre and radius
    people: list = field(default_factory=list)
    glass: list = field(default_factory=list)  # walls with an echo only where a beam is square on

    def ranges(self, t, origin, directions, waist):
        """Each beam's range, and the index of the person whom it meets, or −1."""
        ranges, owners = cast(origin, directions, self.walls), np.full(len(directions), -1)
        for start, end in self.glass:
            square = np.abs((directions / (end - start)).real) * abs(end - start) < 0.06
            pane = np.where(square, cast(origin, directions, [(start, end)]), np.inf)
            ranges = np.minimum(ranges, pane)
        discs = [(*post, -1) for post in self.posts]
        discs += [(*d, n) for n, person in enumerate(self.people) for d in person.discs(t, waist)]
        if discs:
            centres, radii, whose = map(np.array, zip(*discs, strict=True))
            local = (centres[:, None] - origin) / directions
            with np.errstate(invalid="ignore"):
                reach = local.real - np.sqrt(radii[:, None] ** 2 - local.imag**2)
            reach = np.where(reach > 0, reach, np.inf)
            owners = np.where(reach.min(axis=0) < ranges, whose[reach.argmin(axis=0)], -1)
            ranges = np.minimum(ranges, reach.min(axis=0))
        return ranges, owners


@dataclass
class Sample:
    t: float
    stamp: int
    message: object
    motion: Motion  # by odometry
    people: np.ndarray  # where they truly are from the robot, in odometry's frame
    returns: np.ndarray  # on each of them
    walking: dict  # whether each does, by a lasting name

    @property
    def view(self):
        return Viewpoint(self.motion, IDENTITY, np.zeros(3))


def drive(room, seconds, scanner=Scanner(), twist=lambda t: (0, 0), place=0j, seed=0, drift=0.02):
    """A sample for each scan. Odometry's scales are off by `drift`, and stamps by about 5 ms."""
    rng, angles = np.random.default_rng(seed), scan_angles(scanner.beams, scanner.view)
    believed, yaw, believed_yaw, dt = place, 0.0, 0.0, 1 / scanner.rate
    scale, turn_scale, veer = 1 + drift * rng.choice([-1, 1], 3)
    for t in np.arange(0, seconds, dt):
        speed, turning = twist(t)
        directions = np.exp(1j * (angles + yaw + turning * rng.normal(0, 0.005)))
        ranges, owners = room.ranges(t, place, directions, scanner.waist)
        ranges = ranges + rng.normal(0, scanner.noise, len(ranges))
        ranges[(ranges > scanner.reach) | (rng.random(len(ranges)) < scanner.dropped)] = np.inf
        met = owners[(owners >= 0) & np.isfinite(ranges)]
        stamp, turn = START + nanoseconds(t), yaw_turn(believed_yaw)
        position = np.array([believed.real, believed.imag, 0.0])
        people = np.array([person.at(t) for person in room.people], dtype=complex)
        yield Sample(
            t,
            stamp,
            scan(stamp, ranges, scanner.view, range_max=scanner.reach),
            Motion("odom", position, turn, turn[:, 0] * speed, turning),
            believed + (people - place) * np.exp(1j * (believed_yaw - yaw)),
            np.bincount(met, minlength=len(people)),
            {n: bool(p.velocity) and p.begin <= t < p.end for n, p in enumerate(room.people)},
        )
        place += speed * dt * np.exp(1j * (yaw + turning * dt / 2))
        believed += scale * speed * dt * np.exp(1j * (believed_yaw + turning * dt / 2))
        yaw += turning * dt
        believed_yaw += (turn_scale * turning + (veer - 1) * speed) * dt


def odometry(sample, shift=0j):
    """The message of a sample's motion, in a frame that is moved by `shift`."""
    motion = sample.motion
    return message(
        "nav_msgs/msg/Odometry",
        header=header(sample.stamp, "odom"),
        child_frame_id="base_link",
        pose__pose__position=motion.position + np.array([shift.real, shift.imag, 0]),
        pose__pose__orientation=(0, 0, np.sin(motion.yaw / 2), np.cos(motion.yaw / 2)),
        twist__twist__linear=motion.velocity @ yaw_turn(motion.yaw),
        twist__twist__angular=(0, 0, motion.yaw_rate),
    )


def laser_scan(sample, frame="base_link", half=None):
    """The message of a sample's scan. `half`, 0 or 1, is that of a scanner facing right or left."""
    fields = vars(sample.message) | {"header": header(sample.stamp, frame)}
    if half is not None:
        fields |= {"ranges": np.split(fields["ranges"], 2)[half], "angle_min": -np.pi / 2}
    return message("sensor_msgs/msg/LaserScan", intensities=[], **fields)


def finder(*topics):
    body = Footprint([0.2])
    return PeopleFinder({topic: Scan(ObstacleSettings(), body) for topic in topics or ["scan"]})


def follow(samples, still=False):
    """Each sample, with the places of those who are found in it by their ids."""
    people = finder()
    for sample in samples:
        people.hear("scan", sample.message, sample.view, sample.stamp)
        frame = people.people(sample.stamp, still)
        yield sample, dict(zip(frame.ids, frame.positions @ [1, 1j], strict=True))
