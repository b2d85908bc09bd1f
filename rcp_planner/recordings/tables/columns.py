"""Which column is what, from a header's names and from `--columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rcp_planner.errors import BadInput, unknown_name

EXAMPLE = "--columns time=NAME,id=NAME,x=NAME,y=NAME"


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


ROBOTS = _set("robot ego veh vehicle vehicles")
NOT_PEOPLE = ROBOTS | _set("car truck bus van cart")
PEOPLE = _set(
    "ped peds pedestrian pedestrians person persons people human humans participant participants "
    "agent agents drone drones subject"
)
# Words beside x or y: those that add nothing, and those that make it something else.
_FILLER = _set(
    "pos position pose est estimated center centre world global map field coord coordinate loc "
    "location filtered translation transform point p in"
)
_NOT_AGENTS = NOT_PEOPLE | _set(
    "v vel velocity speed a acc accel acceleration q quat quaternion orientation rot rotation "
    "twist linear angular std sigma var cov covariance err error size scale gaze force dir heading "
    "pred predicted goal target dest start odom base cmd d delta min max bbox"
)
_AXES = {
    form.format(axis): axis for axis in "xyz" for form in ("{}", "p{}", "pos{}", "{}pos", "{}coord")
}
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "px": 0.0, "pixel": 0.0, "pixels": 0.0}
_LENGTHS |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_TIME_UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millis milliseconds",
        "us": "us µs μs usec micros microseconds",
        "ns": "ns nsec nsecs nanos nanosec nanoseconds",
    }.items()
    for word in words.split()
}
_WHO = "|".join(sorted(PEOPLE | {"track"}))
# Patterns for a name without its separators, the most telling first. A time may be a bare unit.
_NAMES = {
    "time": (
        "(field)?headerstamp",
        "timestamps?|stamp|time",
        "t|ts|datetime|(iso|sim|ros|unix|epoch|utc|elapsed)(time|timestamp)?",
        "date",
        "",
    ),
    "frame": ("frames?(id|no|nr|num|number|idx|index)?", "(time)?step|tick"),
    "id": (
        f"({_WHO}|tracking|object|obj|target|p|body|traj|trajectory)(id|no|nr|num|number)",
        "id|uuid",
        f"({_WHO})(name)?",
        "name",
    ),
    "run": ("(run|episode|trial|rollout)(id|no)?", "(scene|recording|session)(id|no|name)?"),
    "label": ("(agent|object)(type|class)", "class", "type", "label", "category|kind|role"),
}


@dataclass(frozen=True)
class Layout:
    """The columns to read, by index from 0."""

    names: tuple[str, ...]
    time: int
    unit: str | None  # of time, where the name gives it: s, ms, us, ns or frame
    positions: dict[str, tuple[int, ...]]  # x, y and perhaps z; by agent if wide, else under ""
    scales: dict[int, float]  # metres per unit, where the name gives it; 0 for pixels
    id: int | None = None
    run: int | None = None  # ids and times start anew in each run
    label: int | None = None
    nanoseconds: int | None = None  # to add to whole seconds
    has_robot: bool = False

    def describe(self) -> str:
        """The mapping in the form that `--columns` takes."""
        roles = {"frame" if self.unit == "frame" else "time": self.time, "id": self.id}
        roles |= {"run": self.run, "label": self.label}
        for agent, columns in self.positions.items():
            roles |= {f"{axis}{agent}": c for axis, c in zip("xyz", columns, strict=False)}
        return ",".join(f"{role}={self.names[c]}" for role, c in roles.items() if c is not None)


def words(name: str) -> list[str]:
    """`xCenter`, `X_CENTER` and `x center` all give x, center."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def find_layout(header: Sequence[str], columns: Sequence[str], prefer_frames: bool) -> Layout:
    """Recognise `header`. `columns` holds role=column pairs, or a role for each column in turn."""
    names = [name or str(index + 1) for index, name in enumerate(header)]
    given, dropped = _given(names, columns)
    listed = bool(columns) and "=" not in "".join(columns)
    free = {} if listed else {i: words(n) for i, n in enumerate(header) if i not in given}
    tiers = [{index: words(role) for index, role in given.items()}, free]

    def role(name: str) -> int | None:
        found = (_named(name, tier, names) for tier in tiers if name not in dropped)
        return next((index for index in found if index is not None), None)

    unit: str | None
    time, frame, who = role("time"), role("frame"), role("id")
    if (
        frame is not None
        and time not in given
        and (time is None or prefer_frames or frame in given)
    ):
        time, unit = frame, "frame"
    elif time is None:
        raise BadInput(f"no column of time or frames among {', '.join(names)}; pass {EXAMPLE}")
    else:
        unit = _unit(words(given.get(time, "")) + words(names[time]))
    fraction = (
        i for i, parts in free.items() if parts and parts[-1] in ("nanosec", "nsec", "nsecs")
    )

    positions = _positions(tiers, names, who is not None, dropped)
    units = {c: words(names[c])[1:] for axes in positions.values() for c in axes}
    return Layout(
        tuple(names),
        time,
        unit,
        positions,
        {c: _LENGTHS[parts[-1]] for c, parts in units.items() if parts and parts[-1] in _LENGTHS},
        who,
        role("run"),
        role("label"),
        next(fraction, None) if unit == "s" else None,
        any(NOT_PEOPLE & set(parts) for parts in free.values()),
    )


def _given(names: list[str], columns: Sequence[str]) -> tuple[dict[int, str], set[str]]:
    """The role that the user gave to each column, and the roles switched off with `none`."""
    if columns and "=" not in "".join(columns):
        if len(columns) > len(names):
            raise BadInput(f"--columns names {len(columns)} columns, and there are {len(names)}")
        columns = [f"{role}={n}" for n, role in enumerate(columns, 1) if role not in ("", "_", "-")]
    given, dropped = {}, set()
    lower = [name.lower() for name in names]
    for entry in columns:
        role, _, column = (part.strip() for part in entry.partition("="))
        parts = words(role)
        if not parts or not (
            _axis(parts) or any(_named(name, {0: parts}, names) == 0 for name in _NAMES)
        ):
            raise unknown_name("role in --columns", role, [*_NAMES, "x", "y", "z", "x1", "y1"])
        if column.isdecimal() and 1 <= int(column) <= len(names):
            given[int(column) - 1] = role
        elif column in names or column.lower() in lower:
            given[names.index(column) if column in names else lower.index(column.lower())] = role
        elif column == "none":
            dropped.add(role)
        else:
            raise BadInput(f"--columns {entry}: no such column among {', '.join(names)}")
    return given, dropped


def _named(role: str, tier: dict[int, list[str]], names: list[str]) -> int | None:
    """The one column whose name is the most telling for `role`."""
    ignored = {*_TIME_UNITS, "in"} if role == "time" else set()
    joined = {
        i: "".join(w for w in parts if w not in ignored)
        for i, parts in tier.items()
        if parts not in ([], ["s"])
    }
    for pattern in _NAMES[role]:
        found = [index for index, name in joined.items() if re.fullmatch(pattern, name)]
        if len(found) > 1 and len({_unit(tier[index]) for index in found}) == 1:
            both = " and ".join(names[index] for index in found[:2])
            raise BadInput(f"{both} could both be the {role}; pass --columns {role}=NAME or NUMBER")
        if found:  # whole seconds come before their nanoseconds
            return min(found, key=lambda index: _unit(tier[index]) == "ns")
    return None


def _unit(parts: list[str]) -> str | None:
    return next((_TIME_UNITS[word] for word in parts if word in _TIME_UNITS), None)


def _axis(parts: list[str]) -> tuple[str, str] | None:
    """The agent and the axis that a name stands for."""
    parts = parts[:-1] if len(parts) > 1 and parts[-1] in _LENGTHS else parts
    axes = [word for word in parts if word in _AXES]
    if len(axes) != 1:
        return None
    return "_".join(w for w in parts if w not in _FILLER and w != axes[0]), _AXES[axes[0]]


def _positions(
    tiers: list[dict[int, list[str]]], names: list[str], long: bool, dropped: set[str]
) -> dict[str, tuple[int, ...]]:
    found: dict[str, dict[str, list[int]]] = {}
    for index, parts in (item for tier in tiers for item in tier.items()):
        meaning = _axis(parts)
        if meaning and meaning[1] not in dropped:
            found.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(index)
    agents = {name: axes for name, axes in found.items() if {"x", "y"} <= set(axes)}
    chosen = {name: axes for name, axes in agents.items() if axes["x"][0] in tiers[0]}
    # A lone letter is a velocity or a quaternion, unless it is one of several agents: a, b, c.
    lettered = {"a", "b"} <= set(agents)
    agents = chosen or {
        name: axes
        for name, axes in agents.items()
        if not _NOT_AGENTS & set(name.split("_")) or (lettered and len(name) == 1)
    }
    if not agents:
        raise BadInput(f"no columns of an agent's x and y among {', '.join(names)}; pass {EXAMPLE}")
    for name in found.keys() - agents.keys() if not (long or chosen) else ():
        if name.isdecimal() and "" not in agents:
            lone = names[next(iter(found[name].values()))[0]]
            raise BadInput(f"column {lone} lacks its x or y; add that, or choose with --columns")
    if "" in agents and (long or not any(re.search(r"\d", name) for name in agents)):
        agents = {"": agents[""]}
    if len(agents) > 1 and (long or "" in agents):
        rivals = ", ".join(names[axes["x"][0]] for axes in agents.values())
        raise BadInput(f"{rivals} could each be an agent's x; pass --columns x=NAME,y=NAME")

    def only(axis: str, indices: list[int]) -> int:
        best = [i for i in indices if i in tiers[0]] or [
            i for i in indices if names[i].lower() == axis
        ]
        if len(best or indices) > 1:
            rivals = " and ".join(names[index] for index in indices[:2])
            raise BadInput(f"{rivals} could both be {axis}; pass --columns {axis}=NAME or NUMBER")
        return (best or indices)[0]

    axes_used = "xyz" if all("z" in axes for axes in agents.values()) else "xy"
    return {
        name if len(agents) > 1 else "": tuple(only(axis, axes[axis]) for axis in axes_used)
        for name, axes in agents.items()
    }
