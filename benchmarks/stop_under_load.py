"""Whether the stop holds under a flood on /tf, and after stalls of the filter.

    ./run python benchmarks/stop_under_load.py [--floods 10] [--stalls 50]

The flood needs tf2_msgs, and takes every core for about a second a stop.
"""

import argparse
import os
import statistics
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from support.ros import Lab, Robot, until

from support import stress

from rcp_planner.graphs.isolation import local_environment

BUSY = "import time\nend = time.monotonic() + 60\nwhile time.monotonic() < end: pass"


def under_flood(lab: Lab, robot: Robot, count: int) -> str:
    """The agents are in `map`, so the predictor and the filter both read /tf."""
    lab.node("predictor", fixed_frame="map")
    lab.node("safety_filter", fixed_frame="map", avoidance="brake")
    robot.status("stopped", "no transform")
    flood = stress.flood(lab, seconds=60)
    for _ in range(os.cpu_count() or 1):
        lab.start(sys.executable, "-c", BUSY)
    until(lambda: flood.output.count("Hz") >= 2, "the flood")
    delays = [stress.stop_delay(robot) for _ in range(count)]
    return (
        f"/tf at {flood.output.split()[-2]} Hz × 100, all cores busy: {count} stops came "
        f"{statistics.median(delays):.2f} s after the last command in the median, and "
        f"{max(delays):.2f} s at worst; command_timeout is 0.5 s"
    )


def after_stalls(lab: Lab, robot: Robot, count: int) -> str:
    """Stalls of 0.7 to 2.5 s, which begin anywhere in the filter's period."""
    lab.node("predictor")
    process = lab.node("safety_filter", avoidance="brake").process
    stalls = [
        stress.old_commands(robot, process, 0.7 + 0.2 * (number % 10), 0.2 * number / count)
        for number in range(count)
    ]
    queued, under_way = (sum(map(bool, column)) for column in zip(*stalls, strict=True))
    return (
        f"of {count} stalls, {queued} ended with a queued command being sent, and {under_way} "
        "caught a command on its way out"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--floods", type=int, default=10, help="stops to time under the flood")
    parser.add_argument("--stalls", type=int, default=50)
    arguments = parser.parse_args()
    if arguments.floods and find_spec("tf2_msgs") is None:
        parser.error("the flood needs tf2_msgs; source a ROS 2, or pass --floods 0")
    for measure, count in ((under_flood, arguments.floods), (after_stalls, arguments.stalls)):
        if count:
            with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
                os.environ.update(local_environment(lab.domain))
                print(measure(lab, lab.probe(Robot), count), file=sys.stderr)


if __name__ == "__main__":
    main()
