"""Sensor messages of a world of line segments and round people, as plain objects."""

from types import SimpleNamespace as Fields

import numpy as np
from scipy.spatial.transform import Rotation

from rcp_planner.arrays import nanoseconds
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.linear import extrapolate
from rcp_planner.prediction.types import Forecast, PredictorSpec
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.inputs import Command

START = nanoseconds(100)
CORRIDOR = [(-9 + 1.21j, 9 + 1.21j), (-9 - 0.81j, 9 - 0.81j)]
BASE = {"model": "unicycle", "u_max": 0.5, "a_max": 1.0, "w_max": 1.5, "w_accel_max": 3.0}
PERSON = 0.2


def header(stamp, frame):
    return Fields(stamp=Fields(sec=stamp // 10**9, nanosec=stamp % 10**9), frame_id=frame)


def cast(origin, directions, walls=(), people=()):
    """The distance along each unit direction to the first wall or person; inf if there is none."""
    ranges = np.full(np.shape(directions), np.inf)
    with np.errstate(all="ignore"):
        for start, end in walls:
            across = (np.conj(directions) * (end - start)).imag
            reach = (np.conj(start - origin) * (end - start)).imag / across
            share = (np.conj(start - origin) * directions).imag / across
            met = (reach > 0) & (share >= 0) & (share <= 1)
            ranges = np.where(met, np.minimum(ranges, reach), ranges)
        for centre in people:
            local = (centre - origin) / directions
            reach = local.real - np.sqrt(PERSON**2 - local.imag**2)
            ranges = np.where(reach > 0, np.minimum(ranges, reach), ranges)
    return ranges


def scan_angles(beams=1080, view=2 * np.pi):
    return -view / 2 + view / beams * np.arange(beams)


def scan(stamp, ranges, view=2 * np.pi, frame="base_link", **fields):
    plain = {"angle_min": -view / 2, "angle_increment": view / max(1, len(ranges))}
    plain |= {"range_min": 0.1, "range_max": 12.0, "time_increment": 0.0}
    return Fields(header=header(stamp, frame), ranges=np.float32(ranges), **plain | fields)


def cloud(stamp, points, frame="base_link", rows=1, kind="<f4", padding=0):
    """With an intensity before x, y and z, and `padding` bytes after each row."""
    values = np.insert(np.reshape(points, (rows, -1, 3)), 0, 7.0, axis=2).astype(kind)
    size, names = values.itemsize, ("intensity", "x", "y", "z")
    return Fields(
        header=header(stamp, frame),
        height=rows,
        width=values.shape[1],
        fields=[
            Fields(name=name, offset=size * index, datatype=7 if size == 4 else 8)
            for index, name in enumerate(names)
        ],
        is_bigendian=kind.startswith(">"),
        point_step=4 * size,
        row_step=4 * size * values.shape[1] + padding,
        data=b"".join(row.tobytes() + bytes(padding) for row in values),
    )


def costmap(stamp, values, resolution, corner, yaw=0.0, frame="odom"):
    """`values` is (height, width)."""
    turn = Fields(x=0.0, y=0.0, z=np.sin(yaw / 2), w=np.cos(yaw / 2))
    origin = Fields(position=Fields(x=corner.real, y=corner.imag, z=0.0), orientation=turn)
    height, width = values.shape
    info = Fields(width=width, height=height, resolution=resolution, origin=origin)
    return Fields(header=header(stamp, frame), info=info, data=values.astype(np.int8).ravel())


class Rig:
    """A real guard on a robot that is put where a test wants it."""

    def __init__(self, **values):
        self.guard = make_guard({"r_max": 0.2, "avoidance": "steer", **BASE, **values})
        self.now, self.position, self.yaw, self.twist = START, 0j, 0.0, (0.0, 0.0)
        self.people, self.error = [], 0j  # where they are, and how far off their tracks are

    def sense(self, seconds=0.1):
        """Let time pass, and give the guard odometry and predictions."""
        self.now += nanoseconds(seconds)
        turn = Rotation.from_euler("z", self.yaw).as_matrix()
        place = np.array([self.position.real, self.position.imag, 0.0])
        motion = Motion("odom", place, turn, turn[:, 0] * self.twist[0], self.twist[1])
        self.guard.hear_motion(motion, self.now, self.now, self.now)
        spec = PredictorSpec("test", "receding", 0.1, 15, 2)
        points = np.array(self.people, complex).reshape(-1, 1) + self.error
        points = points.view(float)
        paths = extrapolate(points, np.zeros_like(points), spec.times)
        forecast = Forecast(self.now, tuple(map(str, range(len(points)))), paths, spec)
        self.guard.hear_forecast(forecast, "odom", self.now, self.now)

    def show(self, message, topic="scan"):
        self.guard.hear_obstacles(topic, message, self.now, self.now)
        return self.grid

    def look(self, walls, view=2 * np.pi, beams=1080, others=(), seconds=0.1):
        self.sense(seconds)
        directions = np.exp(1j * (self.yaw + scan_angles(beams, view)))
        ranges = cast(self.position, directions, walls, [*self.people, *others])
        return self.show(scan(self.now, ranges, view))

    def ask(self, forward=0.5, turn=0.0):
        self.guard.hear_command(
            Command((forward, 0.0, 0.0), turn), "", self.now, self.now, self.now
        )
        return self.guard.decide(self.now, self.now)

    @property
    def grid(self):
        return self.guard.obstacles(self.now, self.now)[0]

    @property
    def fault(self):
        return self.guard.obstacles(self.now, self.now)[1]

    def at(self, point):
        """What the grid says of a point: a wall within a cell of it, free, or unseen."""
        if len(self.grid.walls) and np.abs(self.grid.walls - point).min() < 0.06:
            return "wall"
        return "free" if self.grid.is_free(np.array([complex(point)]))[0] else "unseen"
