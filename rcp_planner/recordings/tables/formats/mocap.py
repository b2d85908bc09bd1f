"""The headers of several rows that Motive, Vicon and Qualisys write."""

import re
from collections.abc import Sequence

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import is_number, only_rate
from rcp_planner.recordings.tables.columns import Declared
from rcp_planner.recordings.tables.names import LENGTHS
from rcp_planner.recordings.tables.positions import Positions
from rcp_planner.recordings.tables.text import Row, spanned

Header = tuple[list[str], int, Declared]  # names, the index of the first row of data, the rest
VICON_SECTIONS = ("Objects", "Trajectories", "Segments", "Devices", "Joints", "Model Outputs")
_TYPES = {"Rigid Body", "Rigid Body Marker", "Bone", "Bone Marker", "Marker"}
ONE_SECTION = "export the Objects or the Trajectories section alone"


def mocap_header(preview: Sequence[Row]) -> Header | None:
    """The header of a motion capture export; None for any other table."""
    kept = [index for index, row in enumerate(preview) if not row.comment]
    rows = [preview[index].cells for index in kept]
    firsts = [cells[0] for cells in rows]
    titles = firsts.index("Frame") if "Frame" in firsts else 0
    if "Format Version" in firsts[:titles]:
        names, start, declared = _motive(rows, titles)
    elif 2 < titles < len(rows) - 1 and firsts[titles - 3] in VICON_SECTIONS:
        names, start, declared = _vicon(rows, titles)
    elif {"MARKER_NAMES", "BODY_NAMES"} & set(firsts):
        names, start, declared = _qualisys(rows, titles)
    else:
        return None
    return names, [*kept, len(preview)][start], declared


def _motive(rows: list[list[str]], titles: int) -> Header:
    """Rows of type, name, id and quantity stand over the axes. Y is up, unless it was changed."""
    first = next(cells for cells in rows if cells[0] == "Format Version")
    about, axes = dict(zip(first[::2], first[1::2], strict=False)), rows[titles]
    types = next((i for i in range(titles - 2) if _TYPES & set(rows[i])), None)
    if types is None:
        raise BadInput("it is a Motive export with no rows of Type and Name; export it with them")
    kinds, owners, parts = (_padded(rows[i], len(axes)) for i in (types, types + 1, titles - 1))
    names = axes[:2] + [" ".join(cells) for cells in zip(owners, parts, axes, strict=True)][2:]
    starts = [i for i in _triples(axes) if parts[i] == "Position"]
    starts = [i for i in starts if kinds[i] == "Rigid Body"] or starts
    scale = LENGTHS.get(about.get("Length Units", "meters").lower(), 0.0)
    rate, bodies = only_rate([about.get("Export Frame Rate")]), _bodies(starts, owners)
    return names, titles + 1, Declared("Motive", rate, scale, "xz", bodies=bodies)


def _vicon(rows: list[list[str]], titles: int) -> Header:
    """A section's name and its rate; then rows of objects, axes and units."""
    section, axes = rows[titles - 3][0], rows[titles]
    if section not in VICON_SECTIONS[:3]:
        raise BadInput(f"it starts with Vicon's {section} section; {ONE_SECTION}")
    owners = spanned(_padded(rows[titles - 1], len(axes)))
    owners = [re.sub(r"^(?:Global Angle (?:\(\w+\) )?)?(.+):\1$", r"\1", name) for name in owners]
    units = _padded(rows[titles + 1], len(axes))
    names = [
        f"{owner} {axis} [{unit}]".strip().removesuffix(" []") if axis else ""
        for owner, axis, unit in zip(owners, axes, units, strict=True)
    ]
    starts = [i for i in _triples([a.removeprefix("T") for a in axes]) if units[i] in LENGTHS]
    rate = only_rate(rows[titles - 2][:1])
    return names, titles + 2, Declared("Vicon", rate, bodies=_bodies(starts, owners))


def _qualisys(rows: list[list[str]], titles: int) -> Header:
    """Rows of keys and values, then perhaps of names. It is in mm, and 0, 0, 0 means lost."""
    start = titles + 1 if titles else next((i for i, r in enumerate(rows) if is_number(r[0])), 0)
    about = {cells[0]: [cell for cell in cells[1:] if cell] for cells in rows[:start]}
    names = list(rows[titles])
    if not titles:
        names = [f"{name} {axis}" for name in about.get("MARKER_NAMES", ()) for axis in "XYZ"]
        extra = sum(map(bool, rows[start])) - len(names)
        if extra not in (0, 2) or not names:
            raise BadInput("it is a Qualisys export with no column header; export it with one")
        names = ["Frame", "Time", *names] if extra else [*names, "Frame"]
    starts = _triples([re.split("[ _]", name)[-1] for name in names])
    starts = [i for i in starts if names[i].endswith(" Centroid_X")] or starts
    bodies = _bodies(starts, [name[:-2].removesuffix(" Centroid") for name in names])
    for index in starts:  # in a 6DOF export only X bears the body's name
        names[index + 1 : index + 3] = (names[index][:-1] + axis for axis in "YZ")
    rate, counted = only_rate(about.get("FREQUENCY", ())), names[-1] == "Frame"
    return names, start, Declared("Qualisys", rate, 0.001, "xy", ("0",), bodies, counted)


def _triples(axes: list[str]) -> list[int]:
    return [index for index in range(len(axes)) if axes[index : index + 3] == ["X", "Y", "Z"]]


def _bodies(starts: list[int], owners: list[str]) -> Positions:
    bodies: Positions = {}
    for index in starts:
        owner = owners[index]
        name = f"{owner} (column {index + 1})" if owner in bodies or not owner else owner
        bodies[name] = (index, index + 1, index + 2)
    return bodies


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
