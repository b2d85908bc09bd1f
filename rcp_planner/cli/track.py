"""`rcp-planner track`: find the people in a bag's laser scans, and write them as a table."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.errors import BadInput, printable
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.people import ScannedPeople
from rcp_planner.recordings.bags.sensors import Sensors
from rcp_planner.recordings.sources import find_sources


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.allow_abbrev = False
    parser.add_argument("bag", metavar="BAG", help="a bag with a LaserScan, and odometry and TF")
    parser.add_argument(
        "--scan-topic",
        action="append",
        default=[],
        metavar="TOPIC",
        help="may be repeated; by default, every scanner that TF places",
    )
    parser.add_argument("--odom-topic", default="", metavar="TOPIC", help="if there are several")
    parser.add_argument(
        "--out",
        required=True,
        metavar="FILE.csv",
        help="gets t in s, id, and x and y in m: in odometry's frame, or else in the scanner's",
    )


def run(arguments: argparse.Namespace) -> int:
    """Track. The table is whole or absent, and never takes another file's place."""
    out = Path(arguments.out).expanduser()
    if os.path.lexists(out):
        raise BadInput(f"{out} exists and is kept; give --out another name")
    sources, warnings = find_sources([arguments.bag])
    if len(bags := [source for source in sources if source.is_bag]) != 1:
        raise BadInput(f"{arguments.bag} holds {len(bags)} bags; track takes one")
    bag = Bag(bags[0])
    sensors = Sensors(bag, arguments.scan_topic, arguments.odom_topic)
    if not sensors.scans:
        raise BadInput(f"{bag.name} has no LaserScan to find people in; it has {bag.listing()}")
    people, draft = ScannedPeople(sensors), out.with_name(f".{out.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="ascii") as stream:
            rows, tracks = _write(people.frames(), stream)
        draft.rename(out)
    except OSError as error:
        raise BadInput(f"cannot write {out}: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()
    for warning in (*warnings, *bag.warnings, *people.warnings):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    facts = {
        "scans": f"{people.count} on {', '.join(sensors.scans)}",
        "odometry": sensors.odometry or "none, so the scanner is taken to stand",
        "people": f"{tracks} tracks, in {rows} rows",
        "table": out,
    }
    print(*(printable(f"{name:10} {text}") for name, text in facts.items()), sep="\n")
    return 0


def _write(frames: Iterable[Frame], stream: TextIO) -> tuple[int, int]:
    """The numbers of rows and of tracks. Ids count up from 1."""
    stream.write("t,id,x,y\n")
    rows = tracks = 0
    for frame in frames:
        seconds, rest = divmod(frame.stamp, NANOSECONDS)
        for name, (x, y) in zip(frame.ids, frame.positions.tolist(), strict=True):
            stream.write(f"{seconds}.{rest:09d},{name},{x:.3f},{y:.3f}\n")
            rows, tracks = rows + 1, max(tracks, int(name))
    return rows, tracks
