"""`rcp-planner inspect`: what a recording holds, and how to calibrate on it."""

import argparse
import json
import sys
from collections.abc import Iterator
from typing import Any

from rcp_planner.cli.calibrate import add_inputs, given_values
from rcp_planner.errors import printable
from rcp_planner.recordings.survey import survey


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments: those of `calibrate`, which go into the suggested command."""
    add_inputs(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe the recordings. The suggested command, if there is one, is the last line."""
    found = survey(arguments.paths, given_values(arguments))
    for warning in found["warnings"]:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    if arguments.json:
        print(json.dumps(found))
        return 0
    lines = [line for recording in found["recordings"] for line in _describe(recording)]
    if found["understood"]:
        lines += ["", *(f"{name:10} {text}" for name, text in found["understood"].items())]
    lines += ["", found["advice"], *filter(None, [found["command"]])]
    print(*map(printable, lines), sep="\n")
    return 0


def _describe(recording: dict[str, Any]) -> Iterator[str]:
    name, count = recording["name"], recording["messages"]
    if recording["kind"] == "table":
        tracks = "" if recording["tracks"] is None else f", {recording['tracks']} tracks"
        yield f"{name}: {count} rows{tracks}; {recording['understood']['columns']}"
        return
    files = f" in {len(recording['files'])} files" if len(recording["files"]) > 1 else ""
    yield f"{name}: {count} messages over {recording['duration']:.1f} s{files}"
    width = max((len(topic["name"]) for topic in recording["topics"]), default=0)
    for topic in recording["topics"]:
        note = f"  ({topic['note']})" if topic["note"] else ""
        yield f"  {topic['name']:{width}} {topic['messages']:8}  {topic['type']}{note}"
    if recording["frames"]:
        yield f"  TF frames that move: {', '.join(recording['frames'])}"
