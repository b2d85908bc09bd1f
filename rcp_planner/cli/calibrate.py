"""`rcp-planner calibrate`: a radius from bags or trajectory tables."""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path

from rcp_planner.errors import printable
from rcp_planner.files import output_folder
from rcp_planner.recordings.calibrate import CALIBRATE_SETTINGS, calibrate_recordings
from rcp_planner.recordings.options import TRACK_DT, TRACK_HORIZON, flag
from rcp_planner.reports.recording_report import facts, write_calibration

TRACK_DEFAULTS = {"dt": TRACK_DT, "horizon": TRACK_HORIZON}
# Not every list is split at commas: a path or a topic may hold one.
COMMA_LISTS = ("columns", "labels", "missing", "agent_frames", "agent_classes")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_inputs(parser)
    parser.add_argument("--out", metavar="DIR", help="write certificate.json and report.html here")


def run(arguments: argparse.Namespace) -> int:
    """Calibrate. Warnings go to standard error, and the outcome to standard output."""
    is_new = bool(arguments.out) and not Path(arguments.out).expanduser().exists()
    folder = output_folder(arguments.out, "calibrate") if arguments.out else None
    try:
        calibration = calibrate_recordings(arguments.paths, given_values(arguments))
        if folder:
            write_calibration(folder, calibration)
    except BaseException:
        if folder and is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    for warning in calibration.certificate.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    if arguments.json:
        print(json.dumps(calibration.to_dict(), allow_nan=False))
    else:
        print(*(printable(f"{name:10} {text}") for name, text in facts(calibration)), sep="\n")
    if folder:
        where = sys.stderr if arguments.json else sys.stdout
        print(printable(f"{'report':10} {folder / 'report.html'}"), file=where)
    return 0


def add_inputs(parser: argparse.ArgumentParser) -> None:
    """Add the paths, `--json`, and a flag for each setting."""
    parser.usage = "%(prog)s PATH... [options]"
    parser.allow_abbrev = False  # an abbreviation would break when a later option shares it
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a bag, a table or a folder")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    for group in CALIBRATE_SETTINGS:
        section = parser.add_argument_group((group.__doc__ or "").partition(".")[0])
        for name, rule in group.rules().items():
            default = getattr(group, name)
            many = isinstance(default, tuple)
            notes = [rule.range if rule.choices else "", "may be repeated" if many else ""]
            if not many and default not in (None, ""):
                notes.append(f"default {default}")
            if name in TRACK_DEFAULTS:
                notes.append(f"per track {TRACK_DEFAULTS[name]}")
            text = f"{rule.doc} ({'; '.join(filter(None, notes))})" if any(notes) else rule.doc
            section.add_argument(
                flag(name),
                dest=name,
                metavar=name.rpartition("_")[2].upper(),
                action="append" if many else "store",
                help=text.replace("%", "%%"),
            )


def given_values(arguments: argparse.Namespace) -> dict[str, object]:
    """Only the settings that the user gave, as text."""
    names = (name for group in CALIBRATE_SETTINGS for name in group.rules())
    values = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for name in values.keys() & set(COMMA_LISTS):
        values[name] = [part.strip() for entry in values[name] for part in entry.split(",")]
    return values
