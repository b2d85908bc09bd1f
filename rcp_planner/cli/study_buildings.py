"""`rcp-planner study buildings`: ways of driving on many floors, from a cold start."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import asdict

from tqdm import tqdm

from rcp_planner.cli.study_corridor import robot_arguments
from rcp_planner.errors import BadInput
from rcp_planner.files import output_folder
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.parallel import ParallelSettings, open_pool
from rcp_planner.reports.buildings_report import concerns, write_results
from rcp_planner.settings import Settings
from rcp_planner.study.corridor.baselines import BASELINES
from rcp_planner.study.corridor.buildings import (
    FREE,
    BuildingsSettings,
    Lives,
    plan_lives,
    run_lives,
)
from rcp_planner.study.corridor.outcome import outcome_table
from rcp_planner.study.corridor.service import check_unattended
from rcp_planner.study.corridor.summary import as_text
from rcp_planner.worlds.corridor.world import CorridorSettings

NAME = "buildings"
GROUPS: tuple[type[Settings], ...] = (BuildingsSettings, CorridorSettings, ParallelSettings)
VARIED = {"floor": "floors:=[door]", "cruise": "speeds:=[0.8]", "u_max": "speeds:=[0.8]"}


def run(given: Mapping[str, object], as_json: bool) -> int:
    """Progress goes to standard error, and the table to standard output."""
    settings, values, shown = read_arguments(given)
    work = plan_lives(settings, values)
    cores = {} if "scheduler" in given else {"workers": min(os.cpu_count() or 1, len(work), 256)}
    lives: Lives = {speed: {way: {} for way in values} for speed in settings.speeds}
    with open_pool(ParallelSettings.pick(cores | dict(given))) as pool:
        folder = output_folder(settings.out, NAME)
        with tqdm(total=len(work), unit="life", leave=False, disable=None, file=sys.stderr) as bar:
            for done, (life, trips) in enumerate(run_lives(work, pool), start=1):
                lives[life.speed][life.way][life.floor] = trips
                bar.update()
                bar.write(
                    f"{done} of {len(work)}: {life.way} at {life.speed:g} m/s, {life.floor}: "
                    f"arrived {sum(trip.arrived for trip in trips)} of {len(trips)}, "
                    f"{sum(trip.time for trip in trips) / len(trips):.1f} s a trip, "
                    f"contacts {sum(len(trip.driven_contacts) for trip in trips)}",
                    file=sys.stderr,
                )
    for concern in concerns(lives):
        print(f"warning: {concern}", file=sys.stderr)
    if not as_json:
        print(as_text(outcome_table(lives)), flush=True)
    results = write_results(folder, lives, shown)
    if as_json:
        print(json.dumps(results))
    print(f"report: {folder / 'report.html'}", file=sys.stderr if as_json else sys.stdout)
    return 0


def read_arguments(
    given: Mapping[str, object],
) -> tuple[BuildingsSettings, dict[str, dict[str, object]], dict[str, object]]:
    """The study's checked settings, each way's flat values, and what a report shows of them."""
    if fixed := sorted(given.keys() & VARIED.keys()):
        raise BadInput(f"this study sets {fixed[0]} for each run; give {VARIED[fixed[0]]} instead")
    changed, settings = robot_arguments(given, GROUPS), BuildingsSettings.pick(given)
    scene = {k: v for k, v in asdict(CorridorSettings.pick(given)).items() if k not in VARIED}
    if "tracker_noise" in given and scene["tracker_noise"]:
        changed.setdefault("position_noise", scene["tracker_noise"])
    values = {way: scene | {"radius": settings.radius} for way in (FREE, *settings.ways)}
    for way in values.keys() - BASELINES.keys():
        for speed in settings.speeds:  # `drive_floor` sets u_max again; this checks each
            values[way] |= robot_values(
                settings.params, changed | {"avoidance": way, "u_max": speed}
            )
        if settings.radius is None:
            check_unattended(values[way])
    return settings, values, asdict(settings) | scene | changed
