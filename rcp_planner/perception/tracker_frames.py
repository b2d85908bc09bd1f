"""Which frame each of a tracker's agents is in: its own, the message's, or one that is given."""

from collections.abc import Iterable
from typing import Any

from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import NO_FIELD, field
from rcp_planner.perception.trackers import TrackerFormat, TrackerSettings
from rcp_planner.perception.transforms import frame_name


def header_of(message: Any) -> Any:
    """The message's std_msgs/Header, or None."""
    header = getattr(message, "header", None)
    return header if hasattr(header, "stamp") and hasattr(header, "frame_id") else None


def header_frame(message: Any) -> str:
    """The frame in a message's header; empty if it has neither."""
    header = header_of(message)
    return "" if header is None else frame_name(header.frame_id)


class SourceFrames:
    """Sorts agents by their frames. An empty name stands for the fixed frame.

    Attributes:
        assumed: whether an agent that named no frame has been taken to be in the fixed one.
        moving: the topics whose agents have been in another frame than the fixed one.
    """

    def __init__(self, settings: TrackerSettings, layout: TrackerFormat) -> None:
        self._layout, self._default = layout, frame_name(settings.default_frame)
        self._own_headers = settings.tracker_frame != NO_FIELD
        self.assumed = False
        self.moving: set[str] = set()

    def named(self, message: Any, items: Iterable[Any]) -> list[str]:
        """The frames that are named for `items`; with no items, the one that they would be in."""
        shared = header_frame(message) or self._default
        names = [self._own(item) or shared for item in items]
        # Where items name their frames, the message's may be another's, such as the image's.
        return list(filter(None, dict.fromkeys(names or [shared] * (not self._layout.frame))))

    def group(self, message: Any, items: Any, rows: list[int], topic: str) -> dict[str, list[int]]:
        """Those `rows` of `items` by frame. Raises BadInput if one's frame is anyone's guess."""
        shared = header_frame(message) or self._default
        groups: dict[str, list[int]] = {}
        for row in rows:
            groups.setdefault(self._own(items[row]) or shared, []).append(row)
        if "" in groups and (self._layout.frame or self._layout.camera or topic in self.moving):
            raise BadInput(
                f"an agent on {topic} is in no frame: its frame_id is empty; have the tracker "
                "fill it in, or set default_frame"
            )
        self.assumed |= "" in groups
        return groups

    def _own(self, item: Any) -> str:
        if self._layout.frame:
            return frame_name(field(item, self._layout.frame))
        return header_frame(item) if self._own_headers else ""
