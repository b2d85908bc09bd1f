"""Lines for standard error."""

import sys

from rcp_planner.errors import printable


def say(text: str) -> None:
    """Print a line under the command's name. It may hold names from a file or from a robot."""
    print(f"rcp-planner: {printable(text)}", file=sys.stderr, flush=True)
