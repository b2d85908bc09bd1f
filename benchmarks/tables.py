"""How long `rcp-planner calibrate` takes on a large table.

    python benchmarks/tables.py [--rows 1000000] [--repeats 5]
    python benchmarks/tables.py --release DIR [--rows 2000000]

The first compares it with a process that only imports NumPy and SciPy and runs `loadtxt`. The
second compares `--per window` with the checkout in DIR, and checks that the scores are the same.
Times are the CPU time of whole processes, run in turn.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
AGENTS, RATE, SAMPLES = 20, 10, 200  # people at once, Hz, and the samples of one track
LOADTXT = "import sys, numpy, scipy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def write_table(path: Path, rows: int) -> None:
    """Twenty people at a time, each in a lane for 20 s, after which another enters it."""
    ticks, lanes = np.divmod(np.arange(rows), AGENTS)
    person, age = np.divmod(ticks + lanes * SAMPLES // AGENTS, SAMPLES)
    ids = person * AGENTS + lanes
    wander = np.random.default_rng(0).normal(0, 0.01, (ids.max() + 1, SAMPLES, 2)).cumsum(axis=1)
    places = wander[ids, age] + np.column_stack([1.2 * age / RATE, 3.0 * lanes])
    table = np.column_stack([ticks / RATE, ids, places])
    np.savetxt(path, table, "%.1f,%d,%.3f,%.3f", header="time,id,x,y", comments="")


def run(checkout: Path, *words: object) -> tuple[float, str]:
    """The CPU seconds and the output of Python with that checkout's package."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def against_loadtxt(table: Path, repeats: int) -> None:
    commands = {"loadtxt": ("-c", LOADTXT, table)}
    commands |= {name: ("-m", "rcp_planner", name, table) for name in ("calibrate", "inspect")}
    times = [[run(ROOT, *words)[0] for words in commands.values()] for _ in range(repeats)]
    medians = np.median(times, axis=0)
    print("| process | time, s | × loadtxt |\n|---|---|---|")
    for name, seconds in zip(commands, medians, strict=True):
        print(f"| {name} | {seconds:.2f} | {seconds / medians[0]:.1f} |")


def against_release(table: Path, release: Path) -> None:
    words = ("-m", "rcp_planner", "calibrate", table, "--per", "window", "--json")
    times, outputs = zip(*(run(checkout, *words) for checkout in (release, ROOT)), strict=True)
    old, new = (np.array(json.loads(output)["scores"]) for output in outputs)
    print("| checkout | time, s | windows |\n|---|---|---|")
    print(f"| release | {times[0]:.1f} | {len(old)} |\n| this | {times[1]:.1f} | {len(new)} |")
    if old.shape != new.shape:
        sys.exit("the windows differ")
    print(
        f"{times[0] / times[1]:.1f} times as fast; scores differ by {np.abs(old - new).max():g} m"
    )
    sys.exit(not np.allclose(old, new, rtol=0, atol=1e-9))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, help="a million; with --release, two")
    parser.add_argument("--repeats", type=int, default=5, help="the median is shown")
    parser.add_argument("--release", type=Path, help="a checkout to compare --per window with")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        table = Path(folder, "crowd.csv")
        write_table(table, options.rows or (2 if options.release else 1) * 10**6)
        if options.release:
            against_release(table, options.release.resolve())
        else:
            against_loadtxt(table, options.repeats)


if __name__ == "__main__":
    main()
