"""`rcp-planner report`: a page on a robot's `out`, at any time."""

import argparse
import json
import sys
from pathlib import Path

from rcp_planner.cli.terminal import columns
from rcp_planner.errors import BadInput, RcpError, printable
from rcp_planner.reports.claims import budget_verdict
from rcp_planner.reports.robot.budget import claim_facts
from rcp_planner.reports.robot.folder import RobotFolder, read_folder
from rcp_planner.reports.robot.report import write_report
from rcp_planner.reports.robot.wording import next_steps, verdict
from rcp_planner.robot.calibration.state_store import STATE


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("out", type=Path, help="the robot's folder; its calibrator may be running")
    parser.add_argument("--output", type=Path, metavar="FILE", help="else OUT/report.html")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Write the page, and print where the radius stands."""
    try:
        folder = read_folder(arguments.out)
        path = (arguments.output or folder.path / "report.html").expanduser()
        lines = _lines(folder)
        figures = json.dumps(folder.to_dict(), allow_nan=False)
        write_report(folder, path)
    except RcpError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise BadInput(f"{STATE} in {arguments.out} is damaged ({error!r}); try a copy") from None
    for warning in folder.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(*([figures] if arguments.json else map(printable, lines)), sep="\n")
    print(printable(f"report: {path}"), file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _lines(folder: RobotFolder) -> list[str]:
    if folder.counted is None:
        return [verdict(folder), *next_steps(folder)]
    certificate, claim = folder.counted
    return [budget_verdict(certificate), "", *columns(claim_facts(folder, certificate, claim))]
