"""Build ROS messages from the core's types. `perception.messages` reads them back."""

import json
import math
from array import array
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from std_msgs.msg import Header

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.msg import PredictedTubes, Predictions, Radius
from rcp_planner.perception.messages import UNSTAMPED
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.prediction.tubes import Tubes
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.assembly import SimulatedEgo
from rcp_planner.robot.inputs import Command
from rcp_planner.robot.radius_gate import RadiusUpdate

WORLD, BODY = "odom", "base_link"  # the frames of a simulation


def time_message(stamp: int) -> Time:
    """Nanoseconds as a Time."""
    seconds, rest = divmod(stamp, NANOSECONDS)
    return Time(sec=seconds, nanosec=rest)


def header(stamp: int, frame: str = "") -> Header:
    """A header at `stamp` nanoseconds."""
    return Header(stamp=time_message(stamp), frame_id=frame)


def xyz(vector: Any) -> dict[str, float]:
    """A (2,) or (3,) vector as the fields of a Point or a Vector3."""
    return {axis: float(value) for axis, value in zip("xyz", vector, strict=False)}


def flat(values: Array) -> "array[float]":
    """An array as a row-major float64[], which rclpy takes without looking at each number."""
    return array("d", np.ascontiguousarray(values, dtype=np.float64).tobytes())


class CommandFormat:
    """The topics and type of a robot's commands: Twist, TwistStamped or AccelStamped."""

    def __init__(self, accelerates: bool, stamped: bool) -> None:
        self.stamped = accelerates or stamped
        self.type = AccelStamped if accelerates else TwistStamped if stamped else Twist
        self.topic = "accel" if accelerates else "cmd_vel"
        self.nominal_topic = f"{self.topic}_nominal"
        self._field = "accel" if accelerates else "twist"

    @staticmethod
    def of(scenario: SimulatedEgo) -> "CommandFormat":
        """A simulated ego's, which are always stamped."""
        return CommandFormat(scenario.filter.model == DOUBLE_INTEGRATOR, stamped=True)

    def body(self, message: Any) -> Any:
        """The Twist or Accel in a message."""
        return getattr(message, self._field) if self.stamped else message

    def fill(self, message: Any, command: Command, stamp: int, frame: str) -> Any:
        """Set all that ever varies in a message of this type, and return it."""
        body = self.body(message)
        body.linear.x, body.linear.y, body.linear.z = command.linear
        body.angular.z = command.yaw
        if self.stamped:
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
            message.header.frame_id = frame
        return message


def type_name(kind: Any) -> str:
    """A message class's name, as pkg/msg/Name."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def predictions_message(forecast: Forecast, frame: str) -> Predictions:
    """A forecast in the fixed frame `frame`."""
    spec = forecast.spec
    return Predictions(
        header=header(forecast.stamp, frame),
        predictor=spec.name + (UNSTAMPED if forecast.unstamped else ""),
        mode=spec.mode,
        dt=float(spec.dt),
        horizon=spec.horizon,
        dim=spec.dim,
        ids=list(forecast.ids),
        positions=flat(forecast.positions),
        observed=flat(np.zeros(0) if forecast.observed is None else forecast.observed),
    )


def tubes_message(forecast: Forecast, predictions: Predictions) -> PredictedTubes:
    """A forecast with its tubes. `predictions` is its `predictions_message`."""
    tubes = forecast.tubes or Tubes.constant(*forecast.positions.shape[:2])
    return PredictedTubes(
        predictions=predictions,
        shape=flat(tubes.shape),
        allowance=flat(tubes.allowance),
        reach=math.inf if forecast.reach is None else float(forecast.reach),
        robot=flat(np.zeros(0) if forecast.robot is None else forecast.robot),
    )


def forecast_topic(settings: PredictionSettings) -> tuple[Any, str]:
    """The type and the topic that carry the whole of a forecast, for `read_forecast`."""
    return (PredictedTubes, "predicted_tubes") if settings.shaped else (Predictions, "predictions")


def radius_message(
    offer: RadiusUpdate, certificate: Certificate | None, stamp: int, settings: str = ""
) -> Radius:
    """An offer, with the certificate behind it and the packed settings."""
    return Radius(
        header=header(stamp),
        radius=float(offer.radius),
        certified=offer.certified,
        withdrawn=offer.withdrawn,
        episode=offer.episode,
        predictor=offer.predictor,
        reason=offer.reason,
        certificate="" if certificate is None else json.dumps(certificate.to_dict()),
        settings=settings,
    )


def read_radius_update(message: Radius) -> RadiusUpdate:
    """What the filter needs of a Radius."""
    m = message
    return RadiusUpdate(m.radius, m.certified, m.reason, m.predictor, m.episode, m.withdrawn)
