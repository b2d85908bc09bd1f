"""Time and peak memory of both studies with their defaults, from start-up to the written report.

python benchmarks/studies.py [--repeats 3]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from statistics import median

STUDIES = ("pedestrian", "quadrotor")


def measure(name: str, workers: int) -> tuple[float, float, float]:
    """Seconds on the clock and on processors, and the largest process's peak megabytes."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "rcp_planner", "study", name]
        start = time.perf_counter()
        child = subprocess.Popen(
            [*command, f"out:={out}", f"workers:={workers}"], stdout=log, stderr=log
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(f"study {name} failed:\n{log.read()}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return seconds, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print("| study | workers | time, s | processor time, s | largest process, MB |")
    print("|---" * 5 + "|")
    for name in STUDIES:
        for workers in (1, 2):
            times, busy, peaks = zip(*(measure(name, workers) for _ in range(repeats)), strict=True)
            cells = (median(times), median(busy), max(peaks))
            print(f"| {name} | {workers} |", *(f"{cell:.0f} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
