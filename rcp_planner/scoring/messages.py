"""Read the messages that mark rollouts and radii, whether rclpy or `rosbags` decoded them."""

import json
from collections.abc import Mapping
from typing import Any

from rcp_planner.errors import BadInput
from rcp_planner.files import check_format
from rcp_planner.perception.messages import read_stamp
from rcp_planner.scoring.scorer import Deployment, Event

SETTINGS_FORMAT = 1
EVENT_KINDS = ("start", "end", "abort")  # in the order of RolloutEvent's constants


def read_deployment(message: Any) -> Deployment:
    """A Radius message."""
    return Deployment(read_stamp(message.header), float(message.radius), int(message.episode))


def read_event(message: Any) -> Event:
    """A RolloutEvent. Its radius counts only if filled in, which a named predictor shows."""
    if message.kind >= len(EVENT_KINDS):
        raise BadInput(f"a rollout event has the unknown kind {message.kind}")
    return Event(
        read_stamp(message.header),
        EVENT_KINDS[message.kind],
        read_deployment(message.radius) if message.radius.predictor else None,
        message.reason,
    )


def pack_settings(values: Mapping[str, object]) -> str:
    """The text of `Radius.settings`: what is needed to repeat a calibration from a bag."""
    return json.dumps({"format": SETTINGS_FORMAT, **values}, allow_nan=False)


def read_settings(message: Any) -> dict[str, Any]:
    """The settings in a Radius message; empty if it has none."""
    if not message.settings:
        return {}
    try:
        data = json.loads(message.settings)
    except ValueError:
        raise BadInput("the settings in a radius message are not JSON") from None
    return check_format(data, SETTINGS_FORMAT, "a radius message's settings")
