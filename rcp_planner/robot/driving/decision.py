"""What a filter is given at one instant, and what comes of it."""

import math
from dataclasses import dataclass, replace

from rcp_planner.arrays import Array
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.control.reasons import FilterResult
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.driving.tubes import TubesAhead
from rcp_planner.robot.inputs import Command


@dataclass(frozen=True, eq=False)
class Situation:
    """Inputs that have been checked, and brought up to `now` and into one fixed frame."""

    now: int  # nanoseconds, by the ROS clock
    motion: Motion
    command: Command
    tubes: TubesAhead
    tick: bool = True  # it is the timer's turn, and not the answer to a new command
    obstacles: ObstacleGrid | None = None
    blindness: str = ""  # why there are no `obstacles`, if there should be
    path: Array | None = None  # (n, 2), the controller's
    speed_limit: float = math.inf  # m/s


@dataclass(frozen=True, eq=False)
class Decision:
    """What to send, and why. The parts of `result.reason` have "; " between them."""

    command: Command
    result: FilterResult
    nominal: tuple[float, ...] = ()  # the model's inputs as asked for
    motion: Motion | None = None  # of the robot now, in the frame that the filter worked in
    forecast: Forecast | None = None
    plan: Array | None = None  # (n, 2), in that frame: where steer means to go
    stop_path: Array | None = None  # (n, 2), likewise: the stop that was checked
    idle: bool = False  # the controller asks for nothing, and nothing else is amiss
    silent: bool = False  # the command is not to be published
    suspended: bool = False

    def noting(self, note: str) -> "Decision":
        """The same, with one more part in its reason."""
        if not note:
            return self
        reason = "; ".join(filter(None, (self.result.reason, note)))
        return replace(self, result=replace(self.result, reason=reason))
