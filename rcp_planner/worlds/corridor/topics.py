"""What the corridor's robot publishes, as ROS messages or as plain objects with their fields."""

import math
from array import array
from collections.abc import Collection, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.worlds.corridor import sensors
from rcp_planner.worlds.corridor.floor import Points
from rcp_planner.worlds.corridor.world import FRAME, STEP, Corridor

ODOM, SCAN, AGENTS, PLAN, NOMINAL = TOPICS = ("odom", "scan", "agents", "plan", "cmd_vel_nominal")
FIXED, BODY = "odom", "base_link"
CONTROL, REPLAN = 2, 50  # steps between odometry messages and commands, and between plans
SPEED_NOISE = 0.005  # m/s and rad/s, on the odometry of wheels that turn


class Topics:
    """Makes the messages that are due at each of the corridor's steps."""

    def __init__(
        self,
        world: Corridor,
        epoch: int,
        wanted: Collection[str] = TOPICS,
        types: Mapping[str, Any] | None = None,
    ) -> None:
        """`epoch` is the stamp of the scene's start, in nanoseconds.

        `types` gives each message class by its bare name; without it, objects are plain.
        """
        self._world, self._epoch, self._wanted, self._types = world, epoch, wanted, types
        self._planned = 0  # trips whose first plan has gone out

    @property
    def now(self) -> int:
        """The stamp of the present step."""
        return self._epoch + self._world.steps * nanoseconds(STEP)

    def due(self) -> Iterator[tuple[str, Any]]:
        """Each topic with its message. Call it once after every step."""
        world, wanted, follower = self._world, self._wanted, self._world.follower
        controlling, framing = world.steps % CONTROL == 0, world.steps % FRAME == 0
        if controlling and ODOM in wanted:
            yield ODOM, self._odometry()
        if framing and SCAN in wanted:
            yield SCAN, self._scan()
        if framing and AGENTS in wanted:
            yield AGENTS, self._agents()
        if controlling and follower is not None:
            command = follower.command(world.base.position, world.base.yaw)
            if PLAN in wanted and (world.steps % REPLAN == 0 or self._planned < len(world.trips)):
                self._planned = len(world.trips)
                yield PLAN, self._path(world.odometry.from_floor(follower.remaining))
            yield NOMINAL, self._twist(*command)

    def _new(self, kind: str, **fields: Any) -> Any:
        return SimpleNamespace(**fields) if self._types is None else self._types[kind](**fields)

    def _header(self, frame: str, age: int = 0) -> Any:
        sec, nanosec = divmod(self.now - age, NANOSECONDS)
        return self._new(
            "Header", stamp=self._new("Time", sec=sec, nanosec=nanosec), frame_id=frame
        )

    def _xyz(self, kind: str, flat: complex = 0j, z: float = 0.0) -> Any:
        return self._new(kind, x=float(flat.real), y=float(flat.imag), z=float(z))

    def _pose(self, position: complex, yaw: float) -> Any:
        turn = self._new("Quaternion", x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        return self._new("Pose", position=self._xyz("Point", position), orientation=turn)

    def _twist(self, speed: float, turn_rate: float) -> Any:
        linear, angular = self._xyz("Vector3", speed), self._xyz("Vector3", z=turn_rate)
        return self._new("Twist", linear=linear, angular=angular)

    def _odometry(self) -> Any:
        odometry, noise = self._world.odometry, self._world.noise
        rates = (v and v + noise.normal(0.0, SPEED_NOISE) for v in odometry.rates)
        return self._new(
            "Odometry",
            header=self._header(FIXED),
            child_frame_id=BODY,
            pose=self._new("PoseWithCovariance", pose=self._pose(*odometry.pose)),
            twist=self._new("TwistWithCovariance", twist=self._twist(*rates)),
        )

    def _scan(self) -> Any:
        return self._new(
            "LaserScan",
            header=self._header(BODY),
            angle_min=float(sensors.ANGLES[0]),
            angle_max=float(sensors.ANGLES[-1]),
            angle_increment=math.tau / sensors.BEAMS,
            time_increment=0.0,
            scan_time=FRAME * STEP,
            range_min=sensors.RANGE_MIN,
            range_max=sensors.RANGE_MAX,
            ranges=array("f", self._world.scan().astype(np.float32).tobytes()),
        )

    def _agents(self) -> Any:
        agents = [
            self._new(
                "Agent",
                id=name,
                position=self._xyz("Point", place),
                velocity=self._xyz("Vector3"),
                has_velocity=False,
            )
            for name, place in self._world.reported.items()
        ]
        header = self._header(FIXED, age=FRAME * nanoseconds(STEP))
        return self._new("AgentArray", header=header, agents=agents)

    def _path(self, points: Points) -> Any:
        header, kept = self._header(FIXED), points[(len(points) - 1) % 2 :: 2]
        yaws = np.angle(np.gradient(kept)) if len(kept) > 1 else [self._world.odometry.pose[1]]
        poses = [
            self._new("PoseStamped", header=header, pose=self._pose(point, yaw))
            for point, yaw in zip(kept, yaws, strict=True)
        ]
        return self._new("Path", header=header, poses=poses)
