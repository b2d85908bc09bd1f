"""Read this package's messages, whether rclpy or `rosbags` decoded them."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.errors import BadInput
from rcp_planner.prediction.tubes import WIDENING, Tubes
from rcp_planner.prediction.types import ANCHORED, RECEDING, Forecast, Frame, PredictorSpec

UNSTAMPED = " (unstamped)"  # ends `Predictions.predictor` where `Forecast.unstamped` is set
_SHAPED = re.compile(rf" ({WIDENING}|reach)\(")


class MissingTubes(BadInput):
    """A Predictions message names tubes that only a PredictedTubes carries."""


def read_time(time: Any) -> int:
    """A builtin_interfaces/Time in nanoseconds."""
    return int(time.sec) * NANOSECONDS + int(time.nanosec)


def read_stamp(header: Any) -> int:
    """A std_msgs/Header's stamp in nanoseconds."""
    return read_time(header.stamp)


def read_frame(message: Any) -> Frame:
    """An AgentArray as it stands: (agents, 3) positions in the frame of its header."""
    points = [(a.position.x, a.position.y, a.position.z) for a in message.agents]
    ids = tuple(agent.id for agent in message.agents)
    return Frame(read_stamp(message.header), ids, np.array(points, dtype=float).reshape(-1, 3))


def read_forecast(message: Any) -> Forecast:
    """A PredictedTubes, or a Predictions whose tubes are constant.

    Raises:
        BadInput: if it reports a fault, is malformed, or lacks the tubes that it names.
    """
    forecast = _read_predictions(predictions_of(message))
    if hasattr(message, "predictions"):
        return _with_tubes(forecast, message)
    if _SHAPED.search(forecast.spec.name):
        raise MissingTubes(
            f"the tubes of {forecast.spec.name} are on predicted_tubes, not on predictions; give "
            "every node the same tube and reach"
        )
    return forecast


def predictions_of(message: Any) -> Any:
    """The Predictions in a PredictedTubes, or a Predictions itself: it has the header."""
    return getattr(message, "predictions", message)


def _with_tubes(forecast: Forecast, message: Any) -> Forecast:
    agents, points, dim = forecast.positions.shape
    shape, allowance, robot = (
        np.asarray(part, dtype=float) for part in (message.shape, message.allowance, message.robot)
    )
    if not (
        shape.size == allowance.size == agents * points
        and ((shape > 0) & (allowance >= 0) & np.isfinite(shape) & np.isfinite(allowance)).all()
        and robot.size in (0, dim)
        and np.isfinite(robot).all()
        and message.reach > 0
    ):
        raise BadInput("the tubes are malformed: a shape, an allowance, reach or robot is wrong")
    return replace(
        forecast,
        tubes=Tubes(shape.reshape(agents, points), allowance.reshape(agents, points)),
        reach=float(message.reach) if message.reach < math.inf else None,
        robot=robot if robot.size else None,
    )


def _read_predictions(message: Any) -> Forecast:
    if message.fault:
        raise BadInput(message.fault)
    name = message.predictor.removesuffix(UNSTAMPED)
    spec = PredictorSpec(
        name, message.mode, float(message.dt), int(message.horizon), int(message.dim)
    )
    ids = tuple(message.ids)
    positions = np.asarray(message.positions, dtype=float)
    observed = np.asarray(message.observed, dtype=float)
    if not (
        spec.mode in (ANCHORED, RECEDING)
        and 1e-6 <= spec.dt <= 1e3
        and 1 <= spec.horizon <= 1e6
        and spec.dim in (2, 3)
        and positions.size == len(ids) * (spec.horizon + 1) * spec.dim
        and observed.size == (len(ids) * spec.dim if spec.mode == RECEDING else 0)
        and len(set(ids)) == len(ids)
    ):
        raise BadInput("predictions are malformed: mode, dt, ids or an array's length is wrong")
    if not np.isfinite(positions).all():
        raise BadInput("predictions are not finite")
    return Forecast(
        read_stamp(message.header),
        ids,
        positions.reshape(len(ids), spec.horizon + 1, spec.dim),
        spec,
        observed.reshape(len(ids), spec.dim) if spec.mode == RECEDING else None,
        unstamped=name != message.predictor,
    )
