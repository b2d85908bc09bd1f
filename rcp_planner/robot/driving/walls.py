"""The robot's obstacle sensors together, and whether they can still be trusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.control.footprint import Points, as_points
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.obstacles.layer import Layer, merge
from rcp_planner.perception.obstacles.source import Source, Viewpoint
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.poses import Poses
from rcp_planner.perception.transforms import TransformTree, frame_name
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.driving.tubes import TubesAhead
from rcp_planner.robot.inputs import Input


class Walls:
    """Keeps a grid round the robot, in odometry's frame. Times are as in `CommandGuard`.

    Attributes:
        sources: what reads each topic.
        required: whether the robot must stop while any of them fails.
        needs_transforms: whether a message has come in a frame that odometry does not name.
    """

    def __init__(
        self, sources: Mapping[str, Source], tree: TransformTree, future_tolerance: float
    ) -> None:
        import scipy.ndimage  # noqa: F401  # now, and not in the middle of a manoeuvre

        self.required = any(source.settings.stop_when_blind for source in sources.values())
        self.sources, self._tree, self.needs_transforms = sources, tree, False
        self._layers = {topic: Layer(source) for topic, source in sources.items()}
        self._inputs: dict[str, Input[Layer]] = {
            topic: Input(topic, source.timeout, future_tolerance)
            for topic, source in sources.items()
        }
        self._poses = Poses()
        self._grid: ObstacleGrid | None = None

    def hear_motion(self, motion: Motion, stamp: int, steady: int) -> None:
        """Take odometry. If it jumps, what is remembered is in the wrong place, and is dropped."""
        if self._poses.hear(motion, stamp):
            for topic, layer in self._layers.items():
                layer.clear()
                layer.source.forget()
                self._inputs[topic].reject(f"{topic}: none since odometry jumped", steady)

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
            motion = self._poses.at(stamp)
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

    @property
    def warnings(self) -> list[str]:
        """What may be wrong with the sources, short of a fault."""
        return [f"{topic}: {s.warning}" for topic, s in self.sources.items() if s.warning]

    def look_at(self, place: complex) -> bool | None:
        """Whether a source shows someone at `place`, or shows it empty; None if none can tell."""
        found = {layer.look_at(place) for layer in self._layers.values()}
        return True if True in found else False if False in found else None

    def _places(self, agents: tuple[Forecast, str] | None, stamp: int, frame: str) -> Points:
        if agents is None:
            return np.zeros(0, dtype=complex)
        forecast, fixed = agents
        # A scan may be older than the forecast, which is then read backwards.
        times = np.array([(stamp - forecast.stamp) / NANOSECONDS])
        tubes = TubesAhead(*forecast.tubes_at(0.0, times))
        transform = self._tree.lookup(frame, fixed or frame, stamp)
        return as_points(tubes.moved(transform).centres[:, 0])
