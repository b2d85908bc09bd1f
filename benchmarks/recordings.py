"""How the time and memory of `rcp-planner calibrate` grow with a bag.

    python benchmarks/recordings.py [--rollouts 100] [--images 1.0] [--repeats 3]

Each calibration runs in a fresh process. Its time is the CPU time of `calibrate_recordings`,
without the imports, which would flatter the ratio. Its memory is the process's peak resident set.
The bags are written to a temporary folder, which needs room for the images.
"""

import argparse
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from rcp_planner.recordings.calibrate import calibrate_recordings

AGENTS, RATE, WINDOW = 10, 10, 2  # people, Hz, seconds
WIDTH, HEIGHT = 1280, 720  # RGB images of 2.8 MB
STORAGES = {"MCAP": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}


def write_bag(path: Path, storage: StoragePlugin, rollouts: int, gigabytes: float) -> None:
    """People on a PoseArray topic, with camera images spread evenly among their messages."""
    store, rng = get_typestore(Stores.ROS2_JAZZY), np.random.default_rng(0)

    def make(name: str, *fields: object) -> object:
        return store.types[name.replace("/", "/msg/")](*fields)

    ticks = (rollouts * WINDOW + 1) * RATE
    paths = 5.0 * np.arange(AGENTS)[:, None] + rng.normal(0.07, 0.02, (ticks, AGENTS, 2)).cumsum(0)
    pixels = rng.integers(0, 256, 3 * WIDTH * HEIGHT, dtype=np.uint8)
    images = np.diff(np.ceil(np.linspace(0, gigabytes * 1e9 / pixels.size, ticks + 1)))
    level = make("geometry_msgs/Quaternion", 0, 0, 0, 1)
    with Writer(path, version=8, storage_plugin=storage) as writer:
        people = writer.add_connection("/people", "geometry_msgs/msg/PoseArray", typestore=store)
        camera = writer.add_connection("/image", "sensor_msgs/msg/Image", typestore=store)
        for tick, everyone in enumerate(paths):
            stamp = 10**9 + tick * 10**9 // RATE
            header = make(
                "std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), "map"
            )
            points = (make("geometry_msgs/Point", x, y, 0) for x, y in everyone)
            poses = [make("geometry_msgs/Pose", point, level) for point in points]
            image = make("sensor_msgs/Image", header, HEIGHT, WIDTH, "rgb8", 0, 3 * WIDTH, pixels)
            sent = [(people, make("geometry_msgs/PoseArray", header, poses))]
            for topic, message in sent + [(camera, image)] * int(images[tick]):
                writer.write(topic, stamp, store.serialize_cdr(message, topic.msgtype))


def calibrate(path: Path) -> tuple[float, float, int]:
    """CPU seconds, peak megabytes and rollouts. `ru_maxrss` would count the parent's peak too."""
    start = time.process_time()
    rollouts = calibrate_recordings([path], {"window": WINDOW}).certificate.rollouts
    seconds = time.process_time() - start
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return seconds, int(peak) * 1024 / 1e6, rollouts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rollouts", type=int, default=100, help="in the small bag")
    parser.add_argument("--images", type=float, default=1.0, help="gigabytes")
    parser.add_argument("--repeats", type=int, default=3, help="the median is shown")
    options = parser.parse_args()
    cases = [(options.rollouts, 0), (10 * options.rollouts, 0), (options.rollouts, options.images)]
    print("| storage | rollouts | bag, MB | time, s | × the first | memory, MB | added, MB |")
    print("|---|---|---|---|---|---|---|")
    for name, storage in STORAGES.items():
        first = None
        for rollouts, gigabytes in cases:
            with TemporaryDirectory() as folder:
                bag = Path(folder, "bag")
                write_bag(bag, storage, rollouts, gigabytes)
                size = sum(file.stat().st_size for file in bag.iterdir()) / 1e6
                runs = []
                for _ in range(options.repeats):
                    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                        runs.append(pool.submit(calibrate, bag).result())
            seconds, memory, count = np.median(runs, axis=0)
            first = first or (seconds, memory)
            print(
                f"| {name} | {count:.0f} | {size:.0f} | {seconds:.2f} | {seconds / first[0]:.1f} "
                f"| {memory:.0f} | {memory - first[1]:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
