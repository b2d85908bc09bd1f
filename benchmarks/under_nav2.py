"""The installed Nav2 drives the simulated robot: alone with its monitor, and through the filter.

    python benchmarks/under_nav2.py goals [--goals 10] [--floors door hall] [name:=value ...]
    python benchmarks/under_nav2.py cost [name:=value ...]

It runs in real time, under `ros2 launch`. Further arguments go to nav2.launch.py.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import psutil
import yaml

from rcp_planner.files import output_folder
from rcp_planner.graphs.isolation import claim_domain, local_environment, release_domain
from rcp_planner.graphs.nav2 import stock_file
from rcp_planner.study.corridor.outcome import poisson_interval

PURSUIT = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
SHIM = "nav2_rotation_shim_controller::RotationShimController"
WAYS = {
    "monitor": ["filtered:=false"],
    "brake": ["avoidance:=brake"],
    "steer": ["avoidance:=steer"],
    "brake-scan": ["avoidance:=brake", "tracker:=scan"],
    "steer-scan": ["avoidance:=steer", "tracker:=scan"],
}
WATCHED = ("collision_monitor", "safety_filter", "predictor", "calibrator")


def parameters(controller: str, folder: Path) -> Path:
    """Nav2's stock file, made lighter for a shared machine."""
    tree = yaml.safe_load(stock_file("params", "nav2_params.yaml").read_text())
    tree["bt_navigator"]["ros__parameters"] |= {
        "default_server_timeout": 1000,
        "bt_loop_duration": 50,
    }
    server = tree["controller_server"]["ros__parameters"]
    mppi = server["FollowPath"] | {"visualize": False, "batch_size": 1000}
    # Each goal lies behind the robot, and MPPI alone would back all the way there.
    mppi |= {"plugin": SHIM, "primary_controller": mppi["plugin"]}
    server["FollowPath"] = mppi if controller == "mppi" else {"plugin": PURSUIT}
    (path := folder / f"{controller}.yaml").write_text(yaml.safe_dump(tree))
    return path


def launch(out: Path, domain: int, words: list[str]) -> psutil.Popen:
    """Start one run, whose log lies beside its folder."""
    command = ["ros2", "launch", "rcp_planner", "nav2.launch.py", f"out:={out}", "legs:=true"]
    with Path(f"{out}.log").open("w") as log:
        words = [*command, f"domain:={domain}", "duration:=100000", *words]
        return psutil.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


def goals(options: argparse.Namespace, folder: Path) -> None:
    """A life for each controller, way and floor, all on one seed."""
    files = {controller: parameters(controller, folder) for controller in options.controllers}

    def live(job: tuple[str, str, str]) -> dict | None:
        floor, controller, way = job
        out, domain = folder / "-".join(job), claim_domain()
        own = [f"nav2_params:={files[controller]}", f"floor:={floor}", f"trips:={options.goals}"]
        launch(out, domain, [*own, *WAYS[way], *options.words]).wait()
        release_domain(domain)
        if not (out / "results.json").exists():
            print(f"{out.name} failed; see its log", flush=True)
            return None
        (found,) = json.loads((out / "results.json").read_text())["ways"].values()
        shown = ("arrived", "trip_time", "driven_contacts", "recoveries", "wall_contacts")
        print(out.name, *(f"{key} {found[key]:.3g}" for key in shown), sep=", ", flush=True)
        return found

    jobs, rows = list(product(options.floors, options.controllers, options.ways)), defaultdict(list)
    with ThreadPoolExecutor(options.jobs) as pool:
        for (_, *key), found in zip(jobs, pool.map(live, jobs), strict=True):
            rows[tuple(key)] += [found] if found else []
    print("| controller | way | reached | s a goal | × monitor | contacts | recoveries | walls |")
    print("|---" * 8 + "|")
    means = {}
    for (controller, way), lives in rows.items():
        total = {
            key: sum(life[key] for life in lives) for key in ("trips", "arrived", "recoveries")
        }
        seconds = sum(life["trip_time"] * life["trips"] for life in lives)
        means[controller, way] = mean = seconds / max(total["trips"], 1)
        contacts = sum(life["driven_contacts"] for life in lives)
        print(
            f"| {controller} | {way} | {total['arrived']} of {total['trips']} | {mean:.1f} | "
            f"{mean / means.get((controller, 'monitor'), math.nan):.2f} | {contacts} "
            "({:.1f}–{:.1f}) | ".format(*poisson_interval(contacts))
            + f"{total['recoveries']} | {sum(life['wall_contacts'] for life in lives)} |"
        )


def cost(options: argparse.Namespace, folder: Path) -> None:
    """CPU, memory, and the delay from the smoother's command to ours, over half a minute."""
    os.environ.update(local_environment(domain := claim_domain()))
    import rclpy
    from geometry_msgs.msg import Twist

    rclpy.init(args=[])
    node, sent = rclpy.create_node("rosbag_like_onlooker"), defaultdict(list)
    for topic in ("cmd_vel_smoothed", "cmd_vel_filtered", "cmd_vel"):

        def hear(_: bytes, info: dict, topic: str = topic) -> None:
            sent[topic].append(info["source_timestamp"] / 1e6)

        node.create_subscription(Twist, topic, hear, 100, raw=True)
    own = [f"nav2_params:={parameters(options.controllers[0], folder)}", "floor:=hall", "trips:=2"]
    run = launch(folder / "cost", domain, [*own, *options.words])
    while len(sent["cmd_vel_smoothed"]) < 20 and run.poll() is None:
        rclpy.spin_once(node, timeout_sec=0.1)
    children = {Path(w).name: c for c in run.children(True) for w in c.cmdline()[:2]}
    before, start = {n: sum(children[n].cpu_times()[:2]) for n in WATCHED}, time.monotonic()
    sent.clear()
    while (seconds := time.monotonic() - start) < 30:
        rclpy.spin_once(node, timeout_sec=0.1)
    print("| process | % of a core | resident, MiB | proportional, MiB |\n" + "|---" * 4 + "|")
    for name in WATCHED:
        share = (sum(children[name].cpu_times()[:2]) - before[name]) / seconds
        memory = children[name].memory_full_info()
        print(f"| {name} | {100 * share:.1f} | {memory.rss >> 20} | {memory.pss >> 20} |")
    for topic in ("cmd_vel_filtered", "cmd_vel"):
        answers = (
            (t, next((a for a in sent[topic] if a > t), 0)) for t in sent["cmd_vel_smoothed"]
        )
        delays = [answer - asked for asked, answer in answers if answer]
        median, worst = statistics.median(delays), statistics.quantiles(delays, n=100)[-1]
        counts = f"{len(sent[topic])} for {len(sent['cmd_vel_smoothed'])} of the smoother's"
        print(f"{topic}: {counts}; after {median:.1f} ms in the median, {worst:.1f} ms at 99 %")
    run.send_signal(2)
    run.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("goals", "cost"))
    parser.add_argument("words", nargs="*", metavar="name:=value")
    parser.add_argument("--goals", type=int, default=10, help="on each floor")
    parser.add_argument("--floors", nargs="+", default=["junction", "canteen", "ward"])
    parser.add_argument("--controllers", nargs="+", default=["pursuit", "mppi"])
    parser.add_argument("--ways", nargs="+", default=list(WAYS), choices=WAYS)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument("--out")
    options = parser.parse_intermixed_args()
    (goals if options.part == "goals" else cost)(options, output_folder(options.out, "nav2"))


if __name__ == "__main__":
    main()
