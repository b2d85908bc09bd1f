"""The field's words: for agents and what is none, for axes and units, and for columns' roles."""

import re


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


ROBOTS = _set("robot ego veh vehicle vehicles")
NOT_PEOPLE = ROBOTS | _set("car truck bus van cart")
VEHICLES = NOT_PEOPLE | _set("av cars motorcycle motorcyclist motorbike tram trailer train taxi")
THINGS = _set("static background dontcare dont ignore riderless construction cone barrier wall")
PEOPLE = _set(
    "ped peds pedestrian pedestrians person persons people human humans participant participants "
    "agent agents drone drones subject walker adult child man woman visitor visitors worker "
    "occupant uav quadrotor crazyflie"
)
# Words beside x or y: those that add nothing, and those that make it something else.
FILLER = _set(
    "pos position pose est estimated center centre world global map field coord coordinate loc "
    "location filtered translation transform point p in"
)
NOT_POSITIONS = NOT_PEOPLE | _set(
    "v vel velocity speed a acc accel acceleration q quat quaternion orientation rot rotation "
    "twist linear angular std sigma var cov covariance err error size scale gaze force dir heading "
    "pred predicted goal target dest start end odom base cmd d delta min max bbox gyro bias ori mag"
)
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048, "inches": 0.0254}
LENGTHS |= {"km": 1000.0, "dm": 0.1, "inch": 0.0254, "yd": 0.9144, "yards": 0.9144}
LENGTHS |= dict.fromkeys(("px", "pixel", "pixels"), 0.0)
LENGTHS |= {
    f"{prefix}{metre}": size
    for prefix, size in (("", 1.0), ("centi", 0.01), ("milli", 0.001))
    for metre in ("meter", "meters", "metre", "metres")
}
TIME_UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millis milliseconds",
        "us": "us µs μs usec micros microseconds",
        "ns": "ns nsec nsecs nanos nanosec nanoseconds",
    }.items()
    for word in words.split()
}
OTHER_UNIT = re.compile(r"[\[(](?:rad|deg|°|\w+ ?/ ?s|\w+ s\^?-|[Ng][\])])")  # no length's
_AXES = {
    form.format(axis): axis
    for axis in "xyz"
    for form in ("{}", "p{}", "t{}", "pos{}", "{}pos", "{}coord")
}
_WHO = "|".join(sorted(PEOPLE | {"track", "pers"}))
_BOX = "(bb|bbox|box)?"
# Patterns for a name without its separators, the most telling first. A time may be a bare unit.
ROLES = {
    "time": (
        "(field)?headerstamp",
        "timestamps?|stamp|time",
        "t|ts|datetime|(iso|sim|ros|unix|epoch|utc|elapsed)(time|timestamp)?",
        "date",
        "",
    ),
    "frame": ("frames?(id|no|nr|num|number|idx|index)?", "(time)?step|tick|fr"),
    "id": (
        f"({_WHO}|tracking|object|obj|p|body|traj|trajectory)(id|no|nr|num|number)",
        "(track)?uuid|id",
        "target(id|no|nr|num|number)",  # in a simulator's output it is where the agent is going
        f"({_WHO})(name)?",
        "name|childframeid",
    ),
    "run": ("(run|episode|trial|rollout)(id|no)?", "(scene|recording|session)(id|no|name)?"),
    "label": (
        "(agent|object|obj)(type|class)",
        "class(name)?",
        "type",
        "label",
        "category|kind|role",
        "(category|label|type)name",
        "classid",
        "cls|classification|(cls|category|label|type)id|class(idx|index)",
        "is(robot|ego|sdc|vehicle|pedestrian|person|human)",
    ),
    "lost": ("(is)?(lost|invalid|missing)",),
    "left": (f"{_BOX}(xmin|minx|left|xtl)",),
    "top": (f"{_BOX}(ymin|miny|top|ytl)",),
    "right": (f"{_BOX}(xmax|maxx|right|xbr)",),
    "bottom": (f"{_BOX}(ymax|maxy|bottom|ybr)",),
    "width": (f"{_BOX}w(idth)?",),
    "height": (f"{_BOX}h(eight)?",),
}
# Columns that may say whether an agent was seen: true if lost, true if seen, or either.
FLAGS = {
    "lost": ROLES["lost"][0],
    "seen": "(is)?(valid|tracked|detected)|trackingvalid",
    "unsure": "(is)?(visible|active|present|occluded|outside)|(track|tracking)?(status|state)",
}


def words(name: str) -> list[str]:
    """`xCenter`, `X_CENTER` and `x center` all give x, center. Vadere's `-PID1` is dropped."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"-PID\d+$", "", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def unit_of_time(parts: list[str]) -> str | None:
    """The unit that a name's words give: s, ms, us or ns."""
    return next((TIME_UNITS[word] for word in parts if word in TIME_UNITS), None)


def unit_of_length(parts: list[str]) -> float | None:
    """The metres per unit that a name's words give; 0 for pixels."""
    if parts != without_length(parts):
        return LENGTHS[parts[-1]]
    return 0.0 if {"pixel", "pixels", "image", "img"} & set(parts) else None


def without_length(parts: list[str]) -> list[str]:
    """A name's words, less any unit of length at their end."""
    return parts[:-1] if len(parts) > 1 and parts[-1] in LENGTHS else parts


def axis_of(parts: list[str]) -> tuple[str, str] | None:
    """The agent and the axis that a name's words stand for."""
    parts = without_length(parts)
    axes = [word for word in parts if word in _AXES]
    if len(axes) != 1:
        return None
    return "_".join(w for w in parts if w not in FILLER and w != axes[0]), _AXES[axes[0]]


def column_named(column: str, names: list[str] | tuple[str, ...]) -> int | None:
    """The index of a column given by its number from 1, or by name, with or without its unit."""
    if column.isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    lower = [name.lower() for name in names]
    bare = [re.sub(r" ?[\[(].*[\])]$|-pid\d+$", "", name) for name in lower]
    tries = ((column, list(names)), (column.lower(), lower), (column.lower(), bare))
    return next((among.index(name) for name, among in tries if name in among), None)


def some(names: list[str], most: int = 8) -> str:
    """The first of `names`, for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + rest
