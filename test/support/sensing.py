"""An example file's guard and predictor on a lagging base, with sensors as drivers give them."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from support.obstacles import START, cast, cloud, scan, scan_angles
from support.recordings import tf

from rcp_planner.arrays import nanoseconds
from rcp_planner.files import share_path
from rcp_planner.graphs.parameter_file import read_parameters
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.inputs import Command
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import RadiusUpdate

RADIUS, STEP = 0.3, 0.02
ROOM = [(-2 + 1.5j, 9 + 1.5j), (-2 - 1.5j, 9 - 1.5j), (-2 - 1.5j, -2 + 1.5j), (9 - 1.5j, 9 + 1.5j)]


def box(centre, half=0.15):
    corners = [centre + half * corner for corner in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j)]
    return list(pairwise(corners))


def distance(point, walls):
    start, end = np.array(walls).T
    share = np.clip(((point - start) / (end - start)).real, 0, 1)
    return np.abs(start + share * (end - start) - point).min()


@dataclass
class Scanner:
    range_min: float = 0.12
    range_max: float = 12.0
    nothing: float = np.inf
    view: float = 2 * np.pi
    beams: int = 360
    mount: complex = 0j
    flipped: bool = False
    drops: float = 0.0
    topic = "scan"

    def mounting(self, height):
        turn = (1, 0, 0, 0) if self.flipped else (0, 0, 0, 1)
        place = self.mount.real, self.mount.imag, 0.15 - height
        return tf(0, "base_link", "sensor", place, rotation=turn)

    def sense(self, robot):
        angles = scan_angles(self.beams, self.view) * (-1 if self.flipped else 1)
        origin = robot.position + self.mount * np.exp(1j * robot.yaw)
        ranges = cast(origin, np.exp(1j * (robot.yaw + angles)), robot.walls, robot.people.values())
        ranges += robot.rng.normal(0, 0.005, self.beams)
        heard = (ranges >= self.range_min) & (ranges <= self.range_max)
        ranges[~heard | (robot.rng.random(self.beams) < self.drops)] = self.nothing
        limits = {"range_min": self.range_min, "range_max": self.range_max}
        return scan(robot.now, ranges, self.view, "sensor", **limits)


@dataclass
class Camera:
    """87° by 58°, level, at the robot's front. Walls are 2 m high, and `robot.low` ones 0.2 m."""

    height: float = 0.6
    topic = "points"

    def mounting(self, height):
        return tf(0, "base_link", "sensor", (0.25, 0, self.height - height))

    def sense(self, robot):
        across, up = np.meshgrid(np.linspace(-0.95, 0.95, 80), np.linspace(-0.554, 0.554, 60))
        flat = (1 + 1j * across).ravel()
        slope, flat = up.ravel() / np.abs(flat), flat / np.abs(flat)
        origin, turned = (
            robot.position + 0.25 * np.exp(1j * robot.yaw),
            flat * np.exp(1j * robot.yaw),
        )
        reach = np.where(slope < 0, -self.height / slope, np.inf)
        reach = np.minimum(reach, cast(origin, turned, robot.walls))
        if robot.low:
            front = cast(origin, turned, robot.low)
            top = np.where(slope < 0, (0.2 - self.height) / slope, np.inf)
            reach = np.where(top < front + 0.3, np.minimum(reach, np.maximum(front, top)), reach)
        reach[(reach > 8) | (reach < 0.28)] = np.nan
        return cloud(
            robot.now, np.stack([flat.real, flat.imag, slope], 1) * reach[:, None], "sensor"
        )


class Robot:
    """`height`: of the body frame above the floor. `delay` and `braking` are the real base's."""

    def __init__(
        self, way="brake", sensor=None, seed=0, height=0.0, delay=0.1, braking=1.5, **more
    ):
        name = "steering.yaml" if way == "steer" else "differential_drive.yaml"
        values = read_parameters(share_path("config", "examples", name))
        if isinstance(sensor, Camera):
            values |= {"scan_topics": [], "cloud_topics": ["points"]}
        elif sensor and way == "brake":
            values["scan_topics"] = ["scan"]
        self.values = values | more
        self.guard, self.forecaster = (
            make_guard(self.values),
            Forecaster(robot_prediction(self.values)),
        )
        self.guard.gate.hear_offer(RadiusUpdate(0.4, True, "", self.forecaster.spec.signature))
        if sensor:
            self.guard.transforms.add(sensor.mounting(height), True)
        self.sensor, self.rng, self.braking = sensor, np.random.default_rng(seed), braking
        self.now, self.position, self.yaw, self.speed, self.turn = START, 0j, 0.0, 0.0, 0.0
        self.walls, self.low, self.people, self.tracked = list(ROOM), [], {}, True
        self.tamper, self.noise = lambda message: message, 0.0
        self.wish = lambda: (
            0.5,
            np.angle((1.5 - 1j * self.position.imag) * np.exp(-1j * self.yaw)),
        )
        self._line, self._command = deque([(0.0, 0.0)] * round(delay / STEP)), (0.0, 0.0)
        self.decisions, self.track = [], []

    @property
    def reason(self):
        return self.decisions[-1].result.reason

    def gap(self, walls):
        """The least that there ever was between the robot and `walls`."""
        return min(distance(place, walls) for place, _ in self.track) - RADIUS

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self._move()
            self._sense()
            if self.now % nanoseconds(0.04) == 0:
                forward, turn = self.wish()
                self.guard.hear_command(Command((forward, 0, 0), turn), "", *[self.now] * 3)
                self.decisions.append(self.guard.decide(self.now, self.now))
                self._command = self.decisions[-1].command.linear[0], self.decisions[-1].command.yaw
        return self

    def _move(self):
        self.now += nanoseconds(STEP)
        self._line.append(self._command)
        speed, turn = self._line.popleft()
        self.speed += np.clip(speed - self.speed, -self.braking * STEP, self.braking * STEP)
        self.turn += np.clip(turn - self.turn, -4 * STEP, 4 * STEP)
        self.yaw += self.turn * STEP
        self.position += self.speed * STEP * np.exp(1j * self.yaw)
        self.track.append((self.position, self.speed))

    def _sense(self):
        turn, place = yaw_turn(self.yaw), np.array([self.position.real, self.position.imag, 0])
        motion = Motion("odom", place, turn, turn[:, 0] * self.speed, self.turn)
        self.guard.hear_motion(motion, *[self.now] * 3)
        if self.now % nanoseconds(0.1) == 0:
            seen = self.people if self.tracked else {}
            places = np.array([(p.real, p.imag) for p in seen.values()]).reshape(-1, 2)
            if self.noise:
                places = places + self.rng.normal(0, self.noise, places.shape)
            forecast = self.forecaster.update(Frame(self.now, tuple(seen), places))
            self.guard.hear_forecast(forecast, "odom", self.now, self.now)
            if self.sensor and (message := self.tamper(self.sensor.sense(self))):
                self.guard.hear_obstacles(self.sensor.topic, message, self.now, self.now)
