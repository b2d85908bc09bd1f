"""Which column is what, from a header's names and from `--columns`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.recordings.sources import NotARecording
from rcp_planner.recordings.tables import names as vocabulary
from rcp_planner.recordings.tables.names import NOT_PEOPLE, ROLES, some, words
from rcp_planner.recordings.tables.positions import EXAMPLE, Positions, Tier, find_positions

_FRACTIONS = (["nanosec"], ["nsec"], ["nsecs"])


@dataclass(frozen=True)
class Declared:
    """What a file says about itself, in its preamble or by its format."""

    format: str = "text"
    fps: float | None = None
    scale: float | None = None  # metres per unit
    ground: str = "xy"  # empty for a camera's optical frame
    missing: tuple[str, ...] = ()
    bodies: Positions = field(default_factory=dict)
    counted: bool = False  # the rows are the frames, and the last name is no column of the file


class Own(NamedTuple):
    """The columns that say more about one set of positions."""

    id: int | None
    label: int | None
    flags: dict[int, str]  # of being lost, each with its kind in `FLAGS`


@dataclass(frozen=True)
class Layout:
    """The columns to read, by index from 0."""

    names: tuple[str, ...]
    time: int
    unit: str | None  # of time, where the name gives it: s, ms, us, ns or frame
    positions: Positions  # x, y and perhaps z; by agent if wide, else under ""
    scales: dict[int, float]  # metres per unit, where the name gives it; 0 for pixels
    id: int | None = None
    run: int | None = None  # ids and times start anew in each run
    label: int | None = None
    nanoseconds: int | None = None  # to add to whole seconds
    has_robot: bool = False
    own: dict[str, Own] = field(default_factory=dict)  # by the keys of `positions`
    box: dict[int, tuple[str, int]] = field(default_factory=dict)  # for x and y: far edge or size
    clocks: dict[int, str | None] = field(default_factory=dict)  # the others, with their units
    given: frozenset[int] = frozenset()  # columns that the user named
    declared: Declared = field(default_factory=Declared)

    def with_label(self, column: int) -> "Layout":
        """The same, with a column of labels that no name pointed to."""
        own = {agent: columns._replace(label=column) for agent, columns in self.own.items()}
        return replace(self, label=column, own=own)

    def describe(self, most: int | None = None) -> str:
        """The mapping in the form that `--columns` takes, for the first `most` agents."""
        roles = {"frame" if self.unit == "frame" else "time": self.time}
        others = {"nanosec": self.nanoseconds, "id": self.id, "run": self.run, "label": self.label}
        for agent, columns in list(self.positions.items())[:most]:
            axes = ("left", "top") if self.box else "xyz"
            others |= {f"{axis}{agent}": c for axis, c in zip(axes, columns, strict=False)}
            others |= {f"id{agent}": self.own[agent].id} if agent in self.own else {}
        roles |= {role: c for role, c in others.items() if c is not None} | dict(self.box.values())
        rest = len(self.positions) - (most or len(self.positions))
        text = ",".join(f"{role}={self.names[c]}" for role, c in roles.items())
        return f"{text} and {rest} more agents" if rest > 0 else text


def find_layout(
    header: Sequence[str],
    columns: Sequence[str],
    prefer_frames: bool,
    declared: Declared | None = None,
) -> Layout:
    """Recognise `header`. `columns` holds role=column pairs, or a role for each column in turn."""
    names, declared = [name or str(i + 1) for i, name in enumerate(header)], declared or Declared()
    given, dropped = _given(names, columns)
    unnamed = {i: words(name) for i, name in enumerate(header) if i not in given}
    free = {} if columns and "=" not in "".join(columns) else unnamed
    free = {i: w for i, w in free.items() if (vocabulary.axis_of(w) or "  ")[1] not in dropped}

    def role(name: str, *taken: int | None, among: Tier = free) -> int | None:
        tiers = ({i: w for i, w in tier.items() if i not in taken} for tier in (given, among))
        found = (find_role(name, tier, names) for tier in tiers if name not in dropped)
        return next((index for index in found if index is not None), None)

    def unit_of(index: int) -> str | None:
        return vocabulary.unit_of_time(given.get(index, []) + words(names[index]))

    fraction = next((i for i, parts in given.items() if parts in _FRACTIONS), None)
    time, frame, who = role("time", fraction), role("frame"), role("id")
    if time is None:  # nanoseconds alone are the whole time
        time, fraction = fraction, None
    clock = time
    if frame is not None and time not in given and fraction is None:
        clock = frame if time is None or prefer_frames or frame in given else time
    if clock is None:
        among = some(names, 30)
        raise NotARecording(f"no column of time or frames among {among}; pass {EXAMPLE}")
    unit = "frame" if clock == frame else "s" if fraction is not None else unit_of(clock)
    if unit == "s" and fraction is None and "nanosec" not in dropped:
        fractions = (i for i, parts in free.items() if parts[-1:] in _FRACTIONS)
        fraction = min(fractions, key=lambda index: abs(index - clock - 1), default=None)
    clocks: dict[int, str | None] = {} if frame is None or frame == clock else {frame: "frame"}
    with suppress(BadInput):  # two more that look alike are no rivals of the one that stands out
        other = role("time", clock, fraction)
        if other is not None and "header" not in words(names[clock]):
            clocks[other] = unit_of(other)

    box: dict[int, tuple[str, int]] = {}
    boxed = any(find_role(far, given, names) is not None for far in ("right", "width"))
    placed = any(map(vocabulary.axis_of, given.values()))
    try:
        if boxed:
            raise NotARecording("a box needs left, top, and right and bottom or width and height")
        bodies = {name: c[: 2 if "z" in dropped else 3] for name, c in declared.bodies.items()}
        positions = ({} if placed else bodies) or find_positions(
            given, free, names, who is not None
        )
    except NotARecording:
        for near, *far in (("left", "right", "width"), ("top", "bottom", "height")):
            edge, ends = role(near), [(end, c) for end in far if (c := role(end)) is not None]
            if edge is None or not ends:
                raise
            box[edge] = min(ends, key=lambda end: end[1] not in given)
        positions = {"": tuple(box)}

    units = enumerate(vocabulary.unit_of_length(words(name)) for name in names)
    scales = {index: unit for index, unit in units if unit is not None}
    whole = Own(who, role("label", among=unnamed), _flags(unnamed))
    if (lost := find_role("lost", given, names)) is not None:
        whole = whole._replace(flags={lost: "lost"})
    own = _own_columns(positions, whole, free, names, dropped)
    layout = Layout(
        tuple(names), clock, unit, positions, dict.fromkeys(box, 0.0) | scales, who, role("run"),
        whole.label, fraction, any(NOT_PEOPLE & set(parts) for parts in free.values()), own, box,
        clocks, frozenset(given), declared,
    )  # fmt: skip
    used = {clock, fraction, who, layout.run, whole.label, lost, *clocks}
    used |= {c for _, c in box.values()} | {c for axes in positions.values() for c in axes}
    for index in sorted(given.keys() - used):
        raise BadInput(
            f"--columns {''.join(given[index])}={names[index]} cannot be used beside "
            f"{layout.describe(2)}; name both x and y of each agent, and each role once"
        )
    return layout


def find_role(role: str, tier: Tier, names: Sequence[str]) -> int | None:
    """The one column whose name is the most telling for `role`."""
    timed = role == "time"
    ignored = {*vocabulary.TIME_UNITS, "in"} if timed else set()
    joined = {
        i: "".join(w for w in (p if timed else vocabulary.without_length(p)) if w not in ignored)
        for i, p in tier.items()
        if p not in ([], ["s"])
    }
    for pattern in ROLES[role]:
        found = [index for index, name in joined.items() if re.fullmatch(pattern, name)]
        if len(found) > 1 and len({vocabulary.unit_of_time(tier[index]) for index in found}) == 1:
            both = " and ".join(names[index] for index in found[:2])
            raise BadInput(f"{both} could both be the {role}; pass --columns {role}=NAME or NUMBER")
        if found:  # whole seconds come before their nanoseconds
            return min(found, key=lambda index: vocabulary.unit_of_time(tier[index]) == "ns")
    return None


def _given(names: list[str], columns: Sequence[str]) -> tuple[dict[int, list[str]], set[str]]:
    """The words of the role that the user gave to each column, and the roles set to `none`."""
    if columns and "=" not in "".join(columns):
        if len(columns) > len(names):
            raise NotARecording(
                f"--columns names {len(columns)} columns, and there are {len(names)}"
            )
        columns = [f"{role}={n}" for n, role in enumerate(columns, 1) if role not in ("", "_", "-")]
    given: dict[int, list[str]] = {}
    dropped = set()
    for entry in columns:
        role, _, column = (part.strip() for part in entry.partition("="))
        parts, index = words(role), vocabulary.column_named(column, names)
        known = [name for name in ROLES if find_role(name, {0: parts}, names) == 0]
        if not (known or vocabulary.axis_of(parts)):
            roles = [*ROLES, "nanosec", "x", "y", "z", "x1", "y1"]
            raise unknown_name("role in --columns", role, roles)
        if index is None and column == "none":
            dropped.add("nanosec" if parts in _FRACTIONS else known[0] if known else role.lower())
        elif index is None:
            raise NotARecording(f"--columns {entry}: no such column among {some(names, 30)}")
        elif given.setdefault(index, parts) != parts:
            raise BadInput(f"--columns gives column {names[index]} two roles; give it one")
    return given, dropped


def _flags(tier: Tier) -> dict[int, str]:
    kinds = vocabulary.FLAGS.items()
    found = {i: kind for i, w in tier.items() for kind, p in kinds if re.fullmatch(p, "".join(w))}
    return {i: kind for i, kind in found.items() if kind != "unsure"} or found


def _own_columns(
    positions: Positions, whole: Own, free: Tier, names: list[str], dropped: set[str]
) -> dict[str, Own]:
    """In a wide table, `people3.name` says who is at `people3.position.x`."""
    by_number: dict[tuple[str, ...], dict[int, list[str]]] = {}
    for index, parts in free.items():
        by_number.setdefault(tuple(filter(str.isdecimal, parts)), {})[index] = parts
    own = {}
    for agent in positions:
        stem = words(agent)
        near = by_number.get(tuple(filter(str.isdecimal, stem)), {}) if agent else {}
        tier = {
            index: [w for w in parts if w not in stem and w not in vocabulary.FILLER]
            for index, parts in near.items()
            if set(stem) <= set(parts)
        }
        who, label = (None if r in dropped else find_role(r, tier, names) for r in ("id", "label"))
        own[agent] = Own(
            whole.id if who is None else who,
            whole.label if label is None else label,
            {} if "lost" in dropped else whole.flags | _flags(tier),
        )
    return own
