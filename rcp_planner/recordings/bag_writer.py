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
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError

from rcp_planner.errors import BadInput
from rcp_planner.recordings.writing.typestore import typestore

# The older of the two that rosbags writes, so more distributions read it.
METADATA_VERSION: Final = 8
BATCH = 200  # messages that are written in one go, which takes a third of the time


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
        try:
            self._writer = Writer(path, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP)
            # Each chunk on its own, so the file stays a plain MCAP that can be read when cut short.
            self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            self._writer.open()
        except (WriterError, OSError) as error:
            raise BadInput(f"cannot record to {path}: {error}") from None
        self._connections: dict[str, Connection] = {}
        self._waiting: list[tuple[Connection, int, bytes]] = []
        self._time = 0

    def add_topic(self, topic: str, message_type: str, latched: bool = False) -> None:
        """Declare a topic, so that a player offers it reliably, and latched if it was."""
        self._connections[topic] = self._writer.add_connection(
            topic, message_type, typestore=typestore(), offered_qos_profiles=[offered_qos(latched)]
        )

    def write(self, topic: str, time: int, data: bytes) -> None:
        """Add one CDR message, logged at `time` nanoseconds or just after the one before."""
        self._time = max(self._time + 1, time)
        self._waiting.append((self._connections[topic], self._time, data))
        if len(self._waiting) >= BATCH:
            self._flush()

    def close(self) -> None:
        """Write the index and the metadata. A second call does nothing."""
        if self._writer.storage is not None:
            self._flush()
            self._writer.close()

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        for message in waiting:
            self._writer.write(*message)
