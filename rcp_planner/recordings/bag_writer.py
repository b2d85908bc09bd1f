"""Write serialised messages to a standard rosbag2 (MCAP) that carries their definitions."""

from pathlib import Path
from typing import Final

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rcp_planner.errors import BadInput
from rcp_planner.files import share_path

# The older of the two that rosbags writes, so more distributions read it.
METADATA_VERSION: Final = 8


def offered_qos(latched: bool, depth: int = 1) -> Qos:
    """How a player is to offer a topic: reliably and, if `latched`, with its last `depth`."""
    never = QosTime(0, 0)
    durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
    return Qos(
        QosHistory.KEEP_LAST, depth if latched else 100, QosReliability.RELIABLE, durability,
        never, never, QosLiveliness.AUTOMATIC, never, False,
    )  # fmt: skip


class BagWriter:
    """Appends messages in the order given. Their log times never go back."""

    def __init__(self, path: Path) -> None:
        self._types = get_typestore(Stores.ROS2_JAZZY)
        for file in share_path("msg").glob("*.msg"):
            self._types.register(
                get_types_from_msg(file.read_text(), f"rcp_planner/msg/{file.stem}")
            )
        try:
            self._writer = Writer(path, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
        except (WriterError, OSError) as error:
            raise BadInput(f"cannot record to {path}: {error}") from None
        self._connections: dict[str, Connection] = {}
        self._time = 0

    def add_topic(self, topic: str, message_type: str, latched: bool = False) -> None:
        """Declare a topic, so that a player offers it reliably, and latched if it was."""
        self._connections[topic] = self._writer.add_connection(
            topic, message_type, typestore=self._types, offered_qos_profiles=[offered_qos(latched)]
        )

    def write(self, topic: str, time: int, data: bytes) -> None:
        """Add one CDR message, logged at `time` nanoseconds or just after the one before."""
        self._time = max(self._time + 1, time)
        self._writer.write(self._connections[topic], self._time, data)

    def close(self) -> None:
        """Write the index and the metadata. A second call does nothing."""
        if self._writer.storage is not None:
            self._writer.close()
