"""CrowdNav's circle crossing (Chen, Liu, Kreiss and Alahi, 2019), written from its settings.

A holonomic robot crosses a circle of 4 m among ORCA people who each go to the opposite side. All
have a radius of 0.3 m and a top speed of 1 m/s; steps take 0.25 s, and a run ends after 25 s.
The filters get the commands of CrowdNav's linear policy: straight at the goal, at full speed.

python benchmarks/crowdnav.py [--runs 500] [--picture FILE]
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyrvo import RVOSimulator

from rcp_planner import PredictiveFilter, SafetyFilter, conformal_quantile
from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.budget import FIRST_SECONDS, Budget, BudgetSettings
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.driving.stances import Stances
from rcp_planner.scoring.scorer import Event, RolloutScorer

DT, STEPS, CIRCLE, BODY, PACE = 0.25, 100, 4.0, 0.3, 1.0
START, GOAL = np.array([0.0, -CIRCLE]), np.array([0.0, CIRCLE])
ORCA = {"range": 10.0, "neighbours": 10, "horizon": 5.0, "radius": BODY + 0.01}
PREDICTION = PredictionSettings(dt=DT, horizon=1)  # the base stops at once, so one step will do
CALIBRATION, TESTS = 10_000, 300_000  # first seeds; the filter was tuned on others
BUDGETED = "steer, on a budget"  # with the tubes of that rule, and a radius that it has set
MARGIN, CRAWL = BudgetSettings.close_margin, DrivingSettings.crawl_speed
R_MAX = 2 * PACE * DT  # nobody can be further from their prediction


@dataclass(frozen=True)
class Run:
    outcome: str  # arrived, touched or late
    time: float  # s
    score: float  # m
    moving: bool  # whether the robot moved in the step of a contact
    paths: np.ndarray  # (steps + 1, 1 + people, 2), the robot first


def towards(goals: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The preferred velocities: full speed, and slower over the last metre."""
    ways = goals - positions
    return ways / np.maximum(np.linalg.norm(ways, axis=-1, keepdims=True), 1.0) * PACE


def place(rng: np.random.Generator, people: int) -> np.ndarray:
    """(people, 2) starts near the circle, 0.2 m clear of every other body's start and goal."""
    taken, tries = [START], 0
    while len(taken) <= people:
        if (tries := tries + 1) % 2000 == 0:  # a large crowd may leave no room for its last
            taken = [START]
        angle = rng.uniform(0, 2 * np.pi)
        start = CIRCLE * np.array([np.cos(angle), np.sin(angle)]) + rng.uniform(-0.5, 0.5, 2)
        others = np.concatenate([taken, np.negative(taken)])
        if np.linalg.norm(others - start, axis=1).min() >= 2 * BODY + 0.2:
            taken.append(start)
    return np.array(taken[1:])


def orca(positions: np.ndarray, velocities: np.ndarray, wishes: np.ndarray) -> np.ndarray:
    """Each body's next velocity."""
    world, (sight, most, horizon, radius) = RVOSimulator(), ORCA.values()
    world.set_time_step(DT)
    for position, velocity, wish in zip(positions, velocities, wishes, strict=True):
        body = world.add_agent(
            position.tolist(), sight, most, horizon, horizon, radius, PACE, velocity.tolist()
        )
        world.set_agent_pref_velocity(body, wish.tolist())
    world.do_step()
    return np.array([(v.x, v.y) for v in map(world.get_agent_velocity, range(len(positions)))])


def make_filter(robot: str) -> PredictiveFilter | SafetyFilter | None:
    common = {"dt": DT, "u_max": PACE, "d_min": 2 * BODY}
    if robot in ("brake", "steer", BUDGETED):
        return PredictiveFilter(avoidance=robot.partition(",")[0], open_space=True, **common)
    return SafetyFilter(**common) if robot == "evade" else None


def cross(seed: int, robot: str, radius: float, people: int = 5, seen: bool = False) -> Run:
    """One run. If the robot is `seen`, people take it for one of themselves."""
    positions = np.vstack([START, place(np.random.default_rng(seed), people)])
    goals, velocities, paths = -positions, np.zeros_like(positions), [positions]
    safety, forecaster = make_filter(robot), Forecaster(PREDICTION)
    scorer, ids = RolloutScorer(PREDICTION.max_gap), tuple(map(str, range(people)))
    scorer.hear_event(Event(0, "start"))
    outcome, stances = "late", Stances(MARGIN, CRAWL)
    for step in range(STEPS + 1):
        frame = Frame(nanoseconds(step * DT), ids, positions[1:], velocities[1:])
        scorer.hear_forecast(forecast := forecaster.update(frame))
        if outcome != "late" or step == STEPS:
            break
        wishes = towards(goals, positions)
        together = orca(positions, velocities, wishes)
        command = together[0] if robot == "ORCA" else wishes[0] / np.linalg.norm(wishes[0]) * PACE
        if robot == BUDGETED:
            shaped, leeway = stances.shape(forecast), stances.leeway
            tubes = shaped.positions, shaped.tube_radii(radius)
            command = safety.step(positions[0], command, *tubes, leeway=leeway).command
        elif safety is not None:
            command = safety.step(positions[0], command, forecast.positions, radius).command
        walk = together[1:] if seen else orca(positions[1:], velocities[1:], wishes[1:])
        velocities = np.vstack([command / max(1.0, np.linalg.norm(command) / PACE), walk])
        if nearest(positions[1:] - positions[0], (velocities[1:] - velocities[0]) * DT) < 2 * BODY:
            outcome = "touched"
        positions = positions + velocities * DT
        paths.append(positions)
        if outcome == "late" and np.linalg.norm(positions[0] - GOAL) < BODY:
            outcome = "arrived"
    scorer.hear_event(Event(frame.stamp, "end"))
    (rollout,) = scorer.finish()
    return Run(outcome, step * DT, rollout.score, bool(velocities[0].any()), np.array(paths))


def nearest(offsets: np.ndarray, moves: np.ndarray) -> float:
    """The least distance at any instant of a step."""
    shares = np.clip(-(offsets * moves).sum(axis=1) / ((moves**2).sum(axis=1) + 1e-12), 0, 1)
    return np.linalg.norm(offsets + shares[:, None] * moves, axis=1).min()


def calibrate(robot: str, **scene) -> float:
    """The radius from 60 runs at R_MAX, and then again from 60 runs at that radius."""
    if robot == BUDGETED:
        return spend_budget(**scene)
    radius = R_MAX
    for first in (CALIBRATION, CALIBRATION + 60):
        scores = [cross(first + run, robot, radius, **scene).score for run in range(60)]
        radius = conformal_quantile(scores, alpha=0.1, delta=0.05)
    return radius


def spend_budget(**scene) -> float:
    """The budget rule's radius after 120 runs, each of which is counted on its true paths."""
    budget = Budget(BudgetSettings.close_call_budget, 0.2, 1.8, PACE, CRAWL)
    caution = budget.start(FIRST_SECONDS * PACE)
    for seed in range(CALIBRATION, CALIBRATION + 120):
        paths = cross(seed, BUDGETED, budget.radius(caution), **scene).paths @ [1, 1j]
        offsets, velocity = (paths[:, 1:] - paths[:, :1])[1:], np.diff(paths[:, :1], axis=0) / DT
        gaps, closing = np.abs(offsets) - 2 * BODY, (offsets * velocity.conj()).real / abs(offsets)
        for _ in range(((gaps < 1) & (closing > 0.05)).any(axis=0).sum()):
            caution = budget.after_encounter(caution)
        for _ in range(((gaps < MARGIN) & (closing > CRAWL + 0.05)).any(axis=0).sum()):
            caution = budget.after_close_call(caution)
    return budget.radius(caution)


def row(label: str, robot: str, count: int, **scene) -> list[Run]:
    radius = calibrate(robot, **scene) if make_filter(robot) else np.nan
    runs = [cross(TESTS + run, robot, radius, **scene) for run in range(count)]
    times = [run.time for run in runs if run.outcome == "arrived"]
    touched = [run.moving for run in runs if run.outcome == "touched"]
    covered = np.mean([run.score <= radius for run in runs])
    cells = [
        label,
        robot,
        *(
            ("", "")
            if np.isnan(radius)
            else (f"{radius:.2f}", f"{covered:.2f}" * (robot != BUDGETED))
        ),
        f"{len(times) / count:.3f}",
        f"{len(touched)} ({sum(touched)})",
        f"{count - len(times) - len(touched)}",
        f"{np.mean(times):.1f}" if times else "",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return runs


def draw(runs: dict[str, list[Run]], path: Path) -> None:
    """The first runs of each robot, with everyone's place at the robot's nearest approach."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figure = Figure(figsize=(12, 2.6 * len(runs)), layout="constrained")
    grid = figure.subplots(len(runs), 5, squeeze=False)
    for panels, (robot, some) in zip(grid, runs.items(), strict=True):
        for axes, run in zip(panels, some, strict=False):
            gaps = np.linalg.norm(run.paths[:, 1:] - run.paths[:, :1], axis=2).min(axis=1)
            for body, track in enumerate(run.paths.swapaxes(0, 1)):
                colour = "0.65" if body else "tab:blue"
                axes.plot(*track.T, ".-", color=colour, markersize=2, linewidth=0.7)
                axes.add_patch(Circle(track[gaps.argmin()], BODY, color=colour, alpha=0.6))
            axes.set(xlim=(-4.8, 4.8), ylim=(-4.8, 4.8), aspect=1, xticks=[], yticks=[])
            axes.set_title(f"{robot}: {run.outcome}, {run.time:.1f} s", fontsize=9)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="a fifth of it among 20 people")
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--robots", nargs="+", help="only these rows")
    arguments = parser.parse_args()
    print("| people | robot | radius, m | in the tubes | arrived untouched ", end="")
    print("| touched (while moving) | out of time | mean time, s |\n" + "|---" * 8 + "|")
    for people, seen in ((5, False), (5, True), (20, False), (20, True)):
        label = f"{people}, {'who see it' if seen else 'blind to it'}"
        robots = ("no filter", "ORCA", "evade", "brake", "steer", BUDGETED)
        robots = [robot for robot in robots if robot in (arguments.robots or robots)]
        count = arguments.runs if people == 5 else arguments.runs // 5
        runs = {r: row(label, r, count, people=people, seen=seen) for r in robots}
        if arguments.picture and (people, seen) == (5, False):
            draw({robot: runs[robot] for robot in ("evade", "steer")}, arguments.picture)


if __name__ == "__main__":
    main()
