"""`rcp-planner study corridor`: ways of driving among people, side by side, without ROS."""

import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.files import output_folder
from rcp_planner.graphs.corridor import robot_parameters, robot_values
from rcp_planner.parallel import ParallelSettings, open_pool
from rcp_planner.reports.corridor_report import concerns, write_results
from rcp_planner.settings import Settings
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.comparison import ComparisonSettings, compare
from rcp_planner.study.corridor.service import check_unattended
from rcp_planner.study.corridor.summary import as_text, table_of
from rcp_planner.worlds.corridor.world import CorridorSettings

GROUPS: tuple[type[Settings], ...] = (ComparisonSettings, CorridorSettings, ParallelSettings)


def run(given: Mapping[str, object], as_json: bool) -> int:
    """Progress goes to standard error, and the table to standard output."""
    changed = robot_arguments(given, GROUPS)
    settings, scene = ComparisonSettings.pick(given), CorridorSettings.pick(given)
    values = {way: asdict(scene) for way in settings.ways}
    for way in values.keys() - BASELINES.keys():
        values[way] |= robot_values(settings.params, changed | {"avoidance": way})
        if settings.radius is None:
            check_unattended(values[way])
    with open_pool(ParallelSettings.pick(given)) as pool:
        folder = output_folder(settings.out, "corridor")
        done = compare(settings, values, pool, lambda text: print(text, file=sys.stderr))
    ways = done.trips
    for concern in concerns(ways):
        print(f"warning: {concern}", file=sys.stderr)
    if not as_json:
        print(as_text(table_of(ways)), flush=True)
    results = write_results(folder, ways, asdict(settings) | asdict(scene) | changed, done.services)
    if as_json:
        print(json.dumps(results))
    print(f"report: {folder / 'report.html'}", file=sys.stderr if as_json else sys.stdout)
    return 0


def robot_arguments(
    given: Mapping[str, object], groups: Iterable[type[Settings]]
) -> dict[str, object]:
    """Those of `given` that are for the robot. Any other must belong to one of `groups`."""
    own = {name for group in groups for name in group.rules()}
    if "avoidance" in given:
        raise BadInput("this study compares avoidances; choose among them with ways:=[brake,steer]")
    if unknown := sorted(given.keys() - own - robot_parameters()):
        raise unknown_name("argument", unknown[0], own | robot_parameters())
    return {name: value for name, value in given.items() if name not in own}
