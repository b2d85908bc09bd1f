"""`rcp-planner audit`: any robot's encounters, close calls and contacts, from its bag."""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path

from rcp_planner.cli.audit_settings import from_file, from_flags, layered
from rcp_planner.cli.terminal import columns
from rcp_planner.errors import BadInput, printable
from rcp_planner.files import output_folder, write_text
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.recordings.audit.inputs import Own, choose_inputs
from rcp_planner.recordings.audit.replay import audit
from rcp_planner.recordings.audit.result import Audit
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.options import flag
from rcp_planner.recordings.reading import named_errors
from rcp_planner.recordings.sources import find_sources
from rcp_planner.reports.robot.audit import audit_facts, audit_report, audit_verdict

COUNTED = ("footprint", "d_min", "close_margin", "crawl_speed", "close_call_budget", "twist_frame")
OWN_HELP = {
    "footprint": "The robot's radius (0.3), or its corners as [x1,y1,x2,y2,...], m.",
    "d_min": "A contact is someone's centre this near, m: to the footprint if there is one "
    "(0.25), and else to the robot's centre (0.55).",
    "crawl_speed": "Up to 0.05 m/s above this speed, nothing is a close call (0.1).",
    "close_call_budget": "Close calls for each encounter, to compare with (0.02).",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.usage, parser.allow_abbrev = "%(prog)s BAG [options]", False
    add = parser.add_argument
    add("bag", metavar="BAG", help="a bag with odometry, and a LaserScan or a tracker")
    add("--json", action="store_true", help="print one JSON object")
    add("--out", metavar="DIR", help="gets report.html; else a new folder in rcp_runs/")
    add("--params", default="", metavar="FILE", help="a robot's parameter file; flags go over it")
    add("--odom-topic", metavar="TOPIC", help="if there are several")
    add("--scan-topic", dest="scan_topics", action="append", metavar="TOPIC", help="repeatable")
    add("--scanner-pose", metavar="X,Y,YAW", help="m and rad on the robot, if TF does not say")
    add("--bag-namespace", metavar="NAME", help="the robot's, if several ran this package")
    add("--msg-path", action="append", default=[], metavar="DIR", help="a folder of .msg files")
    groups = find_graph("robot").arguments
    tracker = [name for name in TrackerSettings.rules() if name != "merge_scan"]
    for title, names in (("what is counted", COUNTED), ("tracker", [*tracker, "tracker_latency"])):
        section = parser.add_argument_group(title)
        for name in names:
            section.add_argument(
                flag(name),
                dest=name,
                metavar=name.rpartition("_")[2].upper(),
                action="append" if name == "agent_topics" else "store",
                help=OWN_HELP.get(name, groups[name].rules()[name].doc),
            )


def run(arguments: argparse.Namespace) -> int:
    """Count, print the counts, and write the page. It never takes another file's place."""
    is_new = not (arguments.out and Path(arguments.out).expanduser().exists())
    folder = output_folder(arguments.out, "audit")
    try:
        found = _audit(arguments)
        write_text(folder / "report.html", audit_report(found))
    except BaseException:
        with suppress(OSError):
            for empty in [folder, folder.parent][: is_new + (not arguments.out)]:
                empty.rmdir()
        raise
    for warning in found.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    lacks = [("not seen", text) for text in found.lacks]
    page = ("report", folder / "report.html")
    if arguments.json:
        print(json.dumps(found.to_dict(), allow_nan=False))
        print(*columns([*lacks, page]), sep="\n", file=sys.stderr)
    else:
        print(printable(audit_verdict(found)), end="\n\n")
        print(*columns([*audit_facts(found), *lacks, page]), sep="\n")
    return 0


def _audit(arguments: argparse.Namespace) -> Audit:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    flags = from_flags(given)
    filed = from_file(arguments.params, arguments.bag_namespace or "") if arguments.params else {}
    if flags.keys() & {"agent_topics", "agent_frames", "tracker"}:  # another than the file's
        filed = {k: v for k, v in filed.items() if k not in TrackerSettings.rules()}
    sources, warnings = find_sources([arguments.bag])
    if len(bags := [source for source in sources if source.is_bag]) != 1:
        names = "".join(f", such as {source.name}" for source in bags[:1])
        raise BadInput(f"{arguments.bag} holds {len(bags)} bags; audit takes one{names}")
    with named_errors(bags[0].name):
        bag = Bag(bags[0], arguments.msg_path)
        bag.warnings += warnings
        own = Own(bag, arguments.bag_namespace)
        values, size_from = layered(own.settings, filed, flags)
        return audit(bag, choose_inputs(bag, own, values, filed | flags), values, size_from)
