"""Draw the people who are found in real bags, and score them where a bag marks the legs.

./run python benchmarks/scan_recordings.py PICTURE.png BAG...

Marks are those of leg_tracker's `*_extracted.bag`: one PoseArray of legs for each scan.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from rcp_planner.control.footprint import Footprint
from rcp_planner.errors import BadInput
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.prediction.types import STILL
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.people import BODY
from rcp_planner.recordings.bags.sensors import Scanned, Sensors
from rcp_planner.recordings.sources import find_sources
from rcp_planner.reports.page import new_figure, png

LEGS = "/leg_cluster_positions"
NEAR, FOUND, CLOSE, SHOWN = 4.0, 0.5, 2.0, 5.0  # m


def follow(bag: Bag):
    """For each scan of the first scanner: the robot, the returns, and who is found where."""
    sensors = Sensors(bag)
    topic = sensors.scans[0]
    ours, drawn = (Scan(ObstacleSettings(), Footprint([BODY])) for _ in range(2))
    finder = PeopleFinder({topic: ours})
    for event in sensors.events():
        if isinstance(event, Scanned) and event.topic == topic:
            try:
                finder.hear(topic, event.message, event.view, event.stamp)
            except BadInput as error:
                sensors.lose(topic, error)
                continue
            frame, beams = finder.people(event.stamp, True), drawn.beams(event.message, event.view)
            found = dict(zip(frame.ids, frame.positions @ [1, 1j], strict=True))
            yield event.view.position, event.view.to_fixed(beams.ends[beams.returned]), found
    for warning in sensors.warnings:
        print(f"{bag.name}: {warning}", file=sys.stderr)


def marked_legs(bag: Bag, scans: list) -> str:
    """The share of the marked legs within NEAR that have a mover within FOUND."""
    errors = []
    for (_, marks), (_, _, found) in zip(bag.messages([LEGS]), scans, strict=True):
        movers = np.array([at for name, at in found.items() if not name.startswith(STILL)])
        legs = [complex(pose.position.x, pose.position.y) for pose in marks.poses]
        errors += [np.abs(movers - leg).min(initial=np.inf) for leg in legs if abs(leg) <= NEAR]
    return f"{np.mean(np.array(errors) <= FOUND):.0%} of {len(errors)}"


def draw(axes, scans: list) -> int:
    """Returns in grey, the robot dashed, tracks in colour and still shapes as crosses."""
    returns = np.concatenate([points[np.abs(points - at) < SHOWN] for at, points, _ in scans])
    returns, path = returns[:: len(returns) // 40_000 + 1], np.array([at for at, _, _ in scans])
    axes.plot(returns.real, returns.imag, ".", color="0.55", alpha=0.4, markersize=1)
    axes.plot(path.real, path.imag, "k--", path[0].real, path[0].imag, "k^")
    tracks = defaultdict(list)
    for _, _, found in scans:
        for name, at in found.items():
            tracks[name].append(at)
    for name, places in tracks.items():
        axes.plot(np.real(places), np.imag(places), "rx" if name.startswith(STILL) else ".-", ms=4)
    axes.set_aspect("equal")
    return sum(not name.startswith(STILL) for name in tracks)


def main(picture: str, *paths: str) -> None:
    columns = min(3, len(paths))
    rows = -(-len(paths) // columns)
    figure = new_figure(6.0 * columns, 5.0 * rows)
    print("| bag | scans | tracks | a mover within 2 m | a still shape | marked legs found |")
    print("|---" * 6 + "|")
    for number, path in enumerate(paths, start=1):
        bag, axes = Bag(find_sources([path])[0][0]), figure.add_subplot(rows, columns, number)
        scans = list(follow(bag))
        axes.set_title(Path(path).stem)
        kinds = [
            {name.startswith(STILL) for name, at in found.items() if abs(at - robot) <= CLOSE}
            for robot, _, found in scans
        ]
        shares = [f"{np.mean([still in near for near in kinds]):.0%}" for still in (False, True)]
        legs = marked_legs(bag, scans) if LEGS in bag.topics else ""
        print(
            f"| {Path(path).stem}", len(scans), draw(axes, scans), *shares, f"{legs} |", sep=" | "
        )
    Path(picture).write_bytes(png(figure, dpi=80))


if __name__ == "__main__":
    main(*sys.argv[1:])
