"""The robot's own track in a table, for `reach`."""

from dataclasses import replace
from pathlib import Path

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.columns import Layout
from rcp_planner.recordings.tables.names import axis_of, words
from rcp_planner.recordings.tables.settings import EVERYONE, TableSettings
from rcp_planner.recordings.tables.table import Table
from rcp_planner.recordings.tracks import Track


def robot_tracks(path: Path, settings: TableSettings, layout: Layout, ego_id: str) -> list[Track]:
    """One for each run: the rows of `ego_id`, or else the columns robot_x and robot_y."""
    missing = settings.missing or layout.declared.missing or ("none",)  # it may wait at 0, 0
    own = replace(settings, labels=(EVERYONE,), where=(), jumps="keep", missing=missing)
    own = replace(own, ground=settings.ground or layout.declared.ground or "xy")
    found = {axis_of(words(name)): number for number, name in enumerate(layout.names, 1)}
    body = next((b for b in ("robot", "ego") if {(b, "x"), (b, "y")} <= found.keys()), None)
    if ego_id and layout.id is not None:
        own = replace(own, where=(f"{layout.id + 1}={ego_id}",))
    elif body:
        roles = {"frame" if layout.unit == "frame" else "time": layout.time, "run": layout.run}
        roles["nanosec"] = layout.nanoseconds
        columns = [f"{role}={'none' if c is None else c + 1}" for role, c in roles.items()]
        columns += [f"{axis}={found[body, axis]}" for axis in "xyz" if (body, axis) in found]
        own = replace(own, columns=(*columns, "id=none", "label=none", "lost=none"))
    elif ego_id:
        own = replace(own, labels=(ego_id,))
    else:
        raise BadInput("--reach needs the robot's path; pass --ego-id, or add robot_x and robot_y")
    return [run[0] for run in Table(path, own).runs()]
