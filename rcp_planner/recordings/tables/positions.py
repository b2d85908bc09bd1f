"""Which columns hold a position, and whose it is."""

import re
from collections.abc import Mapping, Sequence

from rcp_planner.errors import BadInput
from rcp_planner.recordings.sources import NotARecording
from rcp_planner.recordings.tables.names import NOT_POSITIONS, OTHER_UNIT, axis_of, some, words

EXAMPLE = "--columns time=NAME,id=NAME,x=NAME,y=NAME"

Tier = Mapping[int, list[str]]  # the words of some columns' names or roles, by index
Positions = dict[str, tuple[int, ...]]  # columns of x, y and perhaps z, by agent


def find_positions(given: Tier, free: Tier, names: Sequence[str], long: bool) -> Positions:
    """Each agent's columns; under "" if there is one set. A `long` table has a column of ids."""
    found: dict[str, dict[str, list[int]]] = {}
    for index, parts in (*given.items(), *free.items()):
        if (meaning := axis_of(parts)) and (index in given or not OTHER_UNIT.search(names[index])):
            found.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(index)
    pairs = {name: axes for name, axes in found.items() if {"x", "y"} <= set(axes)}
    chosen = {name: axes for name, axes in pairs.items() if axes["x"][0] in given}
    # A lone letter is a velocity or a quaternion, unless it is one of several agents: a, b, c.
    lettered = {"a", "b"} <= set(pairs)
    agents = chosen or {
        name: axes
        for name, axes in pairs.items()
        if not NOT_POSITIONS & set(name.split("_")) or (lettered and len(name) == 1)
    }
    if not agents and "start" in pairs and ["end", "time"] in free.values():
        agents = {"": pairs["start"]}  # footsteps: a row's time is when its step began
    if not agents:
        degrees = any({"lat", "latitude"} & set(parts) for parts in free.values())
        fix = "project latitude and longitude to metres first" if degrees else f"pass {EXAMPLE}"
        raise NotARecording(f"no columns of an agent's x and y among {some([*names], 30)}; {fix}")
    for name in found.keys() - agents.keys() if not (long or chosen) else ():
        if name.isdecimal() and "" not in agents:
            lone = names[next(iter(found[name].values()))[0]]
            raise BadInput(f"column {lone} lacks its x or y; add that, or choose with --columns")
    if "" in agents and long:
        agents = {"": agents[""]}
    if len(agents) > 1 and (long or "" in agents):
        box = ", or for a box left=,top=,right=,bottom=" if set(agents) == {"1", "2"} else ""
        rivals = some([names[axes["x"][0]] for axes in agents.values()])
        raise BadInput(f"{rivals} could each be an agent's x; pass --columns x=NAME,y=NAME{box}")

    def only(axis: str, indices: list[int]) -> int:
        best = [i for i in indices if i in given] or [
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


def third_axes(positions: Positions, names: Sequence[str]) -> dict[str, int]:
    """For agents read in a plane, the column of the axis that is left over, if all have one."""
    meanings = [axis_of(words(name)) for name in names]
    where = {meaning: index for index, meaning in reversed(list(enumerate(meanings)))}
    spare: dict[str, int] = {}
    for agent, columns in positions.items():
        first, second = (meanings[column] for column in columns[:2])
        if len(columns) == 2 and first and second and first[0] == second[0]:
            third = (first[0], re.sub(f"[{first[1]}{second[1]}]", "", "xyz"))
            spare |= {agent: where[third]} if third in where else {}
    return spare if len(spare) == len(positions) else {}
