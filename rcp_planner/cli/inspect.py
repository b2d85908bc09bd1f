"""`rcp-planner inspect`: what a recording holds and how to calibrate on it, or a certificate."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rcp_planner.cli.calibrate import add_inputs, given_values
from rcp_planner.cli.terminal import columns
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.errors import BadInput, printable
from rcp_planner.files import read_json
from rcp_planner.recordings.options import flag
from rcp_planner.recordings.survey import survey
from rcp_planner.reports.claims import certificate_facts, certificate_verdict
from rcp_planner.robot.calibration.adoption import reviewed

LARGEST = 2**24  # bytes of a file that may be a certificate


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments: those of `calibrate`, which go into the suggested command."""
    add_inputs(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe the recordings. The suggested command, if there is one, is the last line."""
    if len(arguments.paths) == 1 and _is_certificate(path := Path(arguments.paths[0]).expanduser()):
        return _show_certificate(path, arguments)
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


def _is_certificate(path: Path) -> bool:
    try:
        small = path.suffix.lower() == ".json" and path.is_file() and path.stat().st_size < LARGEST
        data = read_json(path) if small else None
    except (BadInput, OSError):  # it may be a table with a JSON object on each line
        return False
    return isinstance(data, dict) and {"format", "certified"} <= data.keys()


def _show_certificate(path: Path, arguments: argparse.Namespace) -> int:
    if given := given_values(arguments):
        raise BadInput(f"{flag(min(given))} is for recordings, and {path} is a certificate")
    certificate = reviewed(Certificate.load(path))
    try:
        lines = [certificate_verdict(certificate), "", *columns(certificate_facts(certificate))]
    except (LookupError, TypeError, ArithmeticError) as error:
        raise BadInput(f"{path} is no whole certificate ({error!r}); copy it again") from None
    for warning in certificate.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(
        *[json.dumps(certificate.to_dict())] if arguments.json else map(printable, lines), sep="\n"
    )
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
