"""The robot's obstacle sensors together, and whether they can still be trusted."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.footprint import Points, as_points
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.obstacles.layer import Layer, merge
from rcp_planner.perception.obstacles.source import Source, Viewpoint
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree, frame_name
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.driving.tubes import TubesAhead
from rcp_planner.robot.inputs import Input

POSES = 1000  # of odometry, kept to place a message at its own stamp
NEAREST_POSE = nanoseconds(0.5)  # from a message's stamp
JUMP = 0.3  # m or rad between two odometry messages that the velocities do not account for


class Walls:
    """Keeps a grid round the robot, in odometry's frame. Times are as in `CommandGuard`.

    Attributes:
        sources: what reads each topic.
        needs_transforms: whether a message has come in a frame that odometry does not name.
    """

    def __init__(
        self, sources: Mapping[str, Source], tree: TransformTree, future_tolerance: float
    ) -> None:
        self.sources, self._tree, self.needs_transforms = sources, tree, False
        self._layers = {topic: Layer(source) for topic, source in sources.items()}
        self._inputs: dict[str, Input[Layer]] = {
            topic: Input(topic, source.timeout, future_tolerance)
            for topic, source in sources.items()
        }
        self._poses: deque[tuple[int, Motion]] = deque(maxlen=POSES)
        self._grid: ObstacleGrid | None = None

    def hear_motion(self, motion: Motion, stamp: int, steady: int) -> None:
        """Take odometry. If it jumps, what is remembered is in the wrong place, and is dropped."""
        if self._poses and _jumped(*self._poses[-1], stamp, motion):
            self._poses.clear()
            for topic, layer in self._layers.items():
                layer.clear()
                self._inputs[topic].reject(f"{topic}: none since odometry jumped", steady)
        self._poses.append((stamp, motion))

    def hear(
        self, topic: str, message: Any, agents: tuple[Forecast, str] | None, now: int, steady: int
    ) -> None:
        """Take a source's message. `agents`: the latest forecast and its frame, if it is fresh."""
        layer, entry = self._layers[topic], self._inputs[topic]
        stamp, frame = read_stamp(message.header) or now, frame_name(message.header.frame_id)
        entry.hear(layer, stamp, steady, now)
        try:
            entry.get(now, steady)
        except BadInput as error:
            entry.reject(str(error), steady)
            return
        try:
            motion = self._motion_at(stamp)
            self.needs_transforms |= frame not in (motion.frame, motion.body)
            view = Viewpoint.find(frame, stamp, motion, self._tree)
            layer.update(message, stamp, view, self._places(agents, stamp, motion.frame))
        except BadInput as error:
            entry.reject(f"{topic}: {error}", steady)
        except Exception as error:  # no message may take the filter down
            entry.reject(f"{topic}: reading it failed with {error!r}", steady)
        else:
            self._grid = merge(list(self._layers.values()), view.window)

    def grid(self, now: int, steady: int) -> ObstacleGrid | None:
        """The grid, or BadInput with the cause if any source is missing, stale or broken."""
        for entry in self._inputs.values():
            entry.get(now, steady)
        return self._grid

    def _motion_at(self, stamp: int) -> Motion:
        nearest = None
        for pose in reversed(self._poses):
            if nearest is None or abs(pose[0] - stamp) < abs(nearest[0] - stamp):
                nearest = pose
            if pose[0] <= stamp:
                break
        if nearest is None or abs(nearest[0] - stamp) > NEAREST_POSE:
            raise BadInput("there is no odometry from the time of its stamp")
        return nearest[1].later((stamp - nearest[0]) / NANOSECONDS)

    def _places(self, agents: tuple[Forecast, str] | None, stamp: int, frame: str) -> Points:
        if agents is None:
            return np.zeros(0, dtype=complex)
        forecast, fixed = agents
        # A scan may be older than the forecast, which is then read backwards.
        times = np.array([(stamp - forecast.stamp) / NANOSECONDS])
        tubes = TubesAhead(*forecast.tubes_at(0.0, times))
        transform = self._tree.lookup(frame, fixed or frame, stamp)
        return as_points(tubes.moved(transform).centres[:, 0])


def _jumped(then: int, before: Motion, stamp: int, motion: Motion) -> bool:
    seconds = (stamp - then) / NANOSECONDS
    if motion.frame != before.frame or seconds < -NEAREST_POSE / NANOSECONDS:
        return True
    expected = before.later(seconds)
    turned = abs(np.angle(np.exp(1j * (motion.yaw - expected.yaw))))
    return bool(max(float(np.abs(motion.position - expected.position).max()), turned) > JUMP)
