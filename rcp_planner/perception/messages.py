"""Read this package's messages, whether rclpy or `rosbags` decoded them."""

from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import ANCHORED, RECEDING, Forecast, Frame, PredictorSpec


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
    """A Predictions message. Raises BadInput if it reports a fault or is malformed."""
    if message.fault:
        raise BadInput(message.fault)
    spec = PredictorSpec(
        message.predictor, message.mode, float(message.dt), int(message.horizon), int(message.dim)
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
    )
