"""Lines for the terminal. They may hold names from a file or from a robot."""

import sys
from collections.abc import Sequence

from rcp_planner.errors import printable


def say(text: str) -> None:
    """Print a line on standard error, under the command's name."""
    print(f"rcp-planner: {printable(text)}", file=sys.stderr, flush=True)


def columns(facts: Sequence[tuple[str, object]]) -> list[str]:
    """A printable line for each name and its value."""
    width = max(len(name) for name, _ in facts)
    return [printable(f"{name:{width}}  {value}") for name, value in facts]
