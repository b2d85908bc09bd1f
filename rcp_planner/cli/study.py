"""`rcp-planner study`: compare the radius rules in simulation, without ROS."""

import argparse
import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from tqdm import tqdm

from rcp_planner.cli import study_buildings, study_corridor
from rcp_planner.files import output_folder
from rcp_planner.graphs.names import CORRIDOR
from rcp_planner.parallel import open_pool
from rcp_planner.reports.study_report import concerns
from rcp_planner.settings import Rule, parse_assignments
from rcp_planner.study import checkpoint
from rcp_planner.study.corridor.buildings import BuildingsSettings
from rcp_planner.study.loop import Study, all_settings
from rcp_planner.study.record import Record
from rcp_planner.study.results import episode_line
from rcp_planner.worlds.registry import SCENARIOS, PartSettings
from rcp_planner.worlds.settings import SceneSettings


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    names = ", ".join((*SCENARIOS, CORRIDOR, study_buildings.NAME))
    parser.add_argument("scenario", help=f"{names}, or your own as module:name")
    # With nargs="*", argparse would not take settings that follow --json.
    settings = parser.add_argument("settings", nargs="+", default=[], metavar="name:=value")
    settings.required = False
    parser.usage = "%(prog)s [-h] [--json] scenario [name:=value ...]"
    parser.add_argument("--json", action="store_true", help="print results.json's content")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    corridor = {name: rule for g in study_corridor.GROUPS for name, rule in g.rules().items()}
    parser.epilog = "\n".join(
        [
            "settings, besides the filter's and the scenario's own:",
            *_described(all_settings(SceneSettings, PartSettings)),
            "\ncorridor compares ways of driving. It takes a robot's parameters, and these:",
            *_described(corridor),
            "\nbuildings does so on many floors. It takes the scene's settings too, and these:",
            *_described(BuildingsSettings.rules()),
        ]
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the study. Progress goes to standard error, and the outcome to standard output."""
    if arguments.scenario == CORRIDOR:
        return study_corridor.run(parse_assignments(arguments.settings), arguments.json)
    if arguments.scenario == study_buildings.NAME:
        return study_buildings.run(parse_assignments(arguments.settings), arguments.json)
    study = Study(arguments.scenario, parse_assignments(arguments.settings))
    rules: dict[str, list[Record]] = {rule: [] for rule in study.rules}
    total = len(rules) * study.settings.episodes
    with open_pool(study.parallel) as pool:
        folder = output_folder(study.settings.out, "study")
        with tqdm(total=total, unit="episode", leave=False, disable=None, file=sys.stderr) as bar:

            def heard(rule: str, record: Record) -> None:
                rules[rule].append(record)
                bar.write(f"{rule:9} {episode_line(record)}", file=sys.stderr)
                bar.update()

            try:
                results = study.run(folder, pool, heard)
            except BaseException:
                if any(rules.values()):
                    bar.write(_how_to_resume(folder), file=sys.stderr)
                raise
    for concern in concerns(rules, study.calibration, study.probe.gains):
        print(f"warning: {concern}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(results))
    else:
        print(*(_outcome(rule, records) for rule, records in rules.items()), sep="\n")
    print(f"report: {folder / 'report.html'}", file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _described(rules: Mapping[str, Rule]) -> list[str]:
    return [
        f"  {name:15} {rule.doc}" + (f" ({rule.range})" if rule.choices else "")
        for name, rule in rules.items()
    ]


def _how_to_resume(folder: Path) -> str:
    out = shlex.quote(f"out:={folder}")
    return f"{checkpoint.NAME} holds the finished episodes; repeat the command with {out} to resume"


def _outcome(rule: str, records: list[Record]) -> str:
    return (
        f"{rule:9} radius {records[0].radius:.2f} → {records[-1].radius:.2f} m  "
        f"worst tube coverage {min(record.tube_coverage for record in records):.3f}  "
        f"certified in {sum(record.certified for record in records)} of {len(records)} episodes"
    )
