"""Paths into a message, such as `pose.position` or `results[0].pose.pose.position`."""

import re
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any

ITSELF = "."  # as a path: the agent's own x, y and z
NO_FIELD = "none"
EVERY = "[*]"  # in place of an index: each item of the list
# Where trackers commonly keep a position and an id, the likeliest first.
POSITIONS = (
    "position", "pose.position", "pose.pose.position", "position.position", "bbox.center.position",
    "transform.translation", "point", "pos", "center", "centroid", "pose", ITSELF,
)  # fmt: skip
IDS = ("track_id", "tracking_id", "id", "uuid", "object_id", "person_id", "agent_id", "name")

_STEP = r"[^\W\d]\w*(\[(-?[0-9]{1,9}|\*)\])?"
_PATH = re.compile(rf"{_STEP}(\.{_STEP})*")
_INDEX = re.compile(r"\[(-?[0-9]+|\*)\]\.?")


def is_path(text: str) -> bool:
    """Whether `text` is names joined by dots, each with at most one index."""
    return text == ITSELF or bool(_PATH.fullmatch(text))


def without_indexes(path: str) -> str:
    """The fields alone: `results[0].pose` gives `results.pose`."""
    return re.sub(r"\[[^\]]*\]", "", path)


def field(message: Any, path: str) -> Any:
    """The value at a path. Raises AttributeError, TypeError, or IndexError past a list's end."""
    return _getter(path)(message)


def each_field(message: Any, path: str) -> list[Any]:
    """The values at a path: one for each item under `[*]`, and none past a list's end."""
    head, every, rest = path.partition(EVERY)
    try:
        value = field(message, head)
    except IndexError:
        return []
    if not every:
        return [value]
    return [found for item in value for found in each_field(item, rest.lstrip(".") or ITSELF)]


@cache
def _getter(path: str) -> Callable[[Any], Any]:
    if path == ITSELF:
        return lambda message: message
    if "[" not in path:
        return attrgetter(path)
    head, index, rest = _INDEX.split(path, maxsplit=1)
    items, place, inner = attrgetter(head), int(index), _getter(rest or ITSELF)

    def get(message: Any) -> Any:
        found = items(message)
        if not -len(found) <= place < len(found):
            raise IndexError(f"{head} has {len(found)} items, so there is no {head}[{place}]")
        return inner(found[place])

    return get
