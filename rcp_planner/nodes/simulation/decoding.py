"""Read the messages of every simulated step with `rosbags`, in a third of rclpy's time or less."""

from collections.abc import Callable
from typing import Any

from rcp_planner.nodes.convert import type_name
from rcp_planner.recordings.writing.typestore import typestore


def decoding(kind: Any, callback: Callable[[Any], None]) -> Callable[[bytes], None]:
    """A raw subscription's callback. `callback` gets the fields of `kind`, but not its class."""
    decode, name = typestore().deserialize_cdr, type_name(kind)
    return lambda serialised: callback(decode(serialised, name))
