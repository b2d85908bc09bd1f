"""`rcp-planner check`: listen to a robot or read its bag, and say how to put the filter in."""

import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rcp_planner.check.analysis import analyse
from rcp_planner.check.findings import STEP
from rcp_planner.check.names import Values
from rcp_planner.check.report import report_text
from rcp_planner.check.settings import given_values
from rcp_planner.cli.terminal import say
from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.files import read_json, write_json, write_text
from rcp_planner.graphs.bindings import ros_environment
from rcp_planner.graphs.nav2 import Nav2Parameters
from rcp_planner.settings import parse_assignments

LIVE_SECONDS, BAG_SECONDS = 5.0, 60.0
SECONDS = (1.0, 600.0)
NOT_READY = 1  # the exit code


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.epilog = (
        "The report goes to standard error and the parameter file to standard output, so "
        "`rcp-planner check > my_robot.yaml` shows one and saves the other."
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="BAG | name:=value",
        help="a bag to read in place of the running robot; params:=FILE to judge a file; any "
        "other argument of robot.launch.py",
    )
    parser.add_argument(
        "--seconds",
        type=float,
        help=f"how long to listen; default {LIVE_SECONDS:g}, and {BAG_SECONDS:g} of a bag",
    )
    parser.add_argument(
        "--nav2",
        type=Path,
        metavar="FILE",
        help="Nav2's parameter file, of which to write a copy that is wired for the filter",
    )
    parser.add_argument("--msg-path", action="append", default=[], help="a folder of .msg files")
    parser.add_argument("--json", action="store_true", help="print everything as one object")


def run(arguments: argparse.Namespace) -> int:
    """Check. The exit code is 1 if something would stop the robot."""
    assigned = parse_assignments(word for word in arguments.words if ":=" in word)
    bags = [word for word in arguments.words if ":=" not in word]
    bags += [assigned.pop("bag")] if "bag" in assigned else []
    if len(bags) > 1:
        raise BadInput(
            f"check takes one bag, not {' and '.join(bags)}; write settings as name:=value"
        )
    seconds = arguments.seconds
    seconds = (BAG_SECONDS if bags else LIVE_SECONDS) if seconds is None else seconds
    if not SECONDS[0] <= seconds <= SECONDS[1]:
        raise BadInput(f"--seconds must be from {SECONDS[0]:g} to {SECONDS[1]:g}, not {seconds:g}")
    values, from_file = given_values(assigned)
    nav2 = Nav2Parameters(arguments.nav2) if arguments.nav2 else None
    if nav2:
        nav2.wire()  # so that a bad file is refused before any listening
    output = nav2.output if nav2 else ""
    if bags:
        from rcp_planner.check.bag_capture import capture_bag  # a live check needs no rosbags

        capture = capture_bag(bags[0], seconds, values, arguments.msg_path)
        report = analyse(capture, values, from_file, output)
    else:
        report = _listen(seconds, values, from_file, output)
    if nav2:
        _write_nav2(arguments.nav2, report)
    if arguments.json:
        print(json.dumps(report))
    else:
        print(report_text(report), end="\n\n", file=sys.stderr, flush=True)
        print(report["parameters"], end="")
    return 0 if report["ready"] else NOT_READY


def _write_nav2(original: Path, report: dict[str, Any]) -> None:
    """Write the wired copy into the working folder. One that is there must be the same."""
    nav2, copy = Nav2Parameters(original), Path(f"{original.stem}.filtered.yaml")
    nav2.wire(report["namespace"])
    if not (copy.is_file() and copy.read_text("utf-8", "replace") == nav2.text()):
        if copy.exists():
            raise BadInput(f"{copy} exists and differs; move it away, and run check again")
        write_text(copy, nav2.text())
    report["nav2_parameters"] = str(copy)
    command = f"ros2 launch rcp_planner navigation.launch.py params_file:={shlex.quote(str(copy))}"
    command += f" namespace:={report['namespace']}" * bool(report["namespace"])
    step = {
        "level": STEP,
        "text": f"end Nav2, and start it again with your usual arguments and: {command}",
    }
    report["findings"].insert(-1, step)


def _listen(seconds: float, values: Values, from_file: bool, output: str) -> Any:
    """The node runs in a process of its own, which may need the environment of the ROS wheels."""
    environment = ros_environment(say)
    say(f"listening for {seconds:g} s; no command is sent")
    with TemporaryDirectory(prefix="rcp_planner-") as folder:
        path = Path(folder, "check.json")
        write_json(
            path, {"seconds": seconds, "values": values, "from_file": from_file, "nav2": output}
        )
        command = [sys.executable, "-m", "rcp_planner.nodes.check", str(path)]
        if code := subprocess.call(command, env=environment, stdout=sys.stderr):
            raise RunFailed(f"listening failed with exit code {code}; see the messages above")
        return read_json(path)
