"""Every floor by its name, and the groups of them."""

from collections.abc import Iterable

from rcp_planner.worlds.corridor.controller import route
from rcp_planner.worlds.corridor.floor import CORRIDOR_WALLS, Floor
from rcp_planner.worlds.corridor.floors.held_back import HELD_BACK
from rcp_planner.worlds.corridor.floors.tuning import TUNING

_CORRIDOR = Floor(
    "A corridor 2.4 m wide and a doorway of 1.2 m, among people who always see the robot.",
    CORRIDOR_WALLS,
    (route(outward=True), route(outward=False)),
    flows=None,
)
FLOORS = {"corridor": _CORRIDOR, **TUNING, **HELD_BACK}
GROUPS = {"tuning": tuple(TUNING), "held_back": tuple(HELD_BACK)}


def floors_named(names: Iterable[str]) -> list[str]:
    """The floors that `names` stand for, each once. A name is a floor's or a group's."""
    return list(dict.fromkeys(floor for name in names for floor in GROUPS.get(name, (name,))))
