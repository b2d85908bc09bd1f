"""Entry point: parse, dispatch, and turn errors into one line and an exit code."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from traceback import clear_frames
from typing import NoReturn

from rcp_planner import __version__
from rcp_planner.cli.terminal import say
from rcp_planner.errors import BadInput, RcpError, RunFailed, packages_named

# Each is a module here with `configure(parser)` and `run(arguments) -> int`, imported on use.
COMMANDS = {
    "up": "start a graph of ROS nodes, as `ros2 launch` would",
    "study": "compare the radius rules in simulation, without ROS",
    "calibrate": "compute a radius from bags or trajectory tables",
    "inspect": "show what a recording holds, and how to calibrate on it",
    "track": "find the people in a bag's laser scans, and write a table for calibrate",
    "audit": "count any robot's encounters, close calls and contacts, from its bag",
    "report": "show where a robot's radius stands, from its `out` folder",
    "check": "listen to a robot, name what would stop the filter, and print a parameter file",
}
INTERRUPTED, BROKEN_PIPE = 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BadInput(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII locale has no α
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _Parser(prog="rcp-planner", description="Calibrated tubes round reacting agents.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:
                with packages_named():
                    module = importlib.import_module(f"rcp_planner.cli.{name}")
                module.configure(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        with packages_named():
            code = int(arguments.run(arguments))
        sys.stdout.flush()
        return code
    except RcpError as error:
        say(" ".join(str(error).splitlines()))
        return error.exit_code
    except MemoryError as error:
        clear_frames(error.__traceback__)  # what they hold is needed even to print
        say("out of memory; give it less at once, or free some")
        return RunFailed.exit_code
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
