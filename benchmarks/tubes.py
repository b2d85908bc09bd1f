"""How wide the tubes must be round real people, seen through a flawed tracker.

    python benchmarks/tubes.py FOLDER [--tuning]

FOLDER holds eth_ucy/ (Pellegrini et al., 2009; Lerner et al., 2007), navwareset/ (Brayan et al.,
2025) and citr/ (Yang et al., 2019). The tubes' constants were chosen on the sets that --tuning
shows. Where a set has no robot, one that nobody sees shuttles through the middle of the scene.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from rcp_planner.arrays import nanoseconds
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.tubes import GROWTH
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.scorer import RolloutScorer
from rcp_planner.worlds.corridor import sensors

PERIOD, WINDOW, RUNS, COVERAGE = 0.1, 5.0, 3, 0.9  # s, s, draws of the tracker's faults
ROBOT = {"model": "unicycle", "u_max": 0.5, "w_max": 1.5, "a_max": 1.0, "w_accel_max": 3.0}
ROBOT |= {"d_min": 0.55, "avoidance": "brake", "rule": "confirm"}
TUBES = {"predictor": "kalman", "tube": "widening", "keep_lost": 1.0, "agent_speed": 2.0}
TUBES |= {"acceleration_noise": 0.35}
APPROACHES = {"score": "approach"}
LEADS = np.array([0.5, 0.9])  # s from the data to the end of a stop: at a crawl, and at 0.5 m/s
WALKING = 1.3  # m/s

Walk = tuple[np.ndarray, np.ndarray]  # times in s, and (n, 2) positions
Scene = tuple[list[Walk], Walk | None]  # the people and the robot


def _people(ids: np.ndarray, times: np.ndarray, places: np.ndarray) -> list[Walk]:
    return [(times[ids == name], places[ids == name]) for name in np.unique(ids)]


def street(path: Path) -> list[Scene]:
    rows = np.loadtxt(path)
    return [(_people(rows[:, 1], rows[:, 0] / 25, rows[:, 2:4]), None)]


def citr(folder: Path) -> list[Scene]:
    files = sorted(folder.glob("*_ped_*.csv"))
    tables = (np.loadtxt(f, delimiter=",", skiprows=1, usecols=(0, 1, 3, 4)) for f in files)
    return [(_people(rows[:, 0], rows[:, 1] / 29.97, rows[:, 2:]), None) for rows in tables]


def navwareset(files: list[Path]) -> list[Scene]:
    scenes = []
    for file in files:
        rows = np.genfromtxt(file, delimiter=",", names=True)
        times = (rows["timestamp"] - rows["timestamp"][0]) / 1e9
        paths = {}
        for x in (name for name in rows.dtype.names if name[0] == "x" or name == "robot_x"):
            places = np.column_stack([rows[x], rows[x.replace("x", "y")]])
            sound = np.isfinite(places).all(axis=1)
            paths[x] = times[sound], places[sound]
        robot = paths.pop("robot_x")
        scenes.append((list(paths.values()), robot))
    return scenes


def sets(folder: Path, tuning: bool) -> dict[str, list[Scene]]:
    if tuning:
        singles = sorted(folder.glob("navwareset/tracks/*/*.csv"))
        return {
            "ETH Hotel": street(folder / "eth_ucy/biwi_hotel.txt"),
            "NavWareSet, one person": navwareset(singles),
        }
    return {
        "UCY Zara 1": street(folder / "eth_ucy/crowds_zara01.txt"),
        "CITR": citr(folder / "citr"),
        "NavWareSet, five people": navwareset(sorted(folder.glob("navwareset/13_*.csv"))),
    }


def shuttle(people: list[Walk], times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """To and fro at 0.5 m/s along the scene's longest axis, one deviation either way."""
    places = np.concatenate([path for _, path in people])
    spreads, axes = np.linalg.eigh(np.cov(places.T))
    half = np.sqrt(spreads[-1])
    along = np.abs((0.5 * times + rng.uniform(0, 4 * half)) % (4 * half) - 2 * half) - half
    return places.mean(axis=0) + along[:, None] * axes[:, -1]


def track(scene: Scene, rng: np.random.Generator) -> Iterator[Frame]:
    """The scene at 10 Hz with the faults of the corridor's tracker, and then two empty seconds."""
    people, robot = scene
    people = [person for person in people if len(person[0]) > 1]
    times = np.arange(min(t[0] for t, _ in people), max(t[-1] for t, _ in people) + 2, PERIOD)
    truth = np.stack([CubicSpline(t, p, extrapolate=False)(times) for t, p in people], axis=1)
    if robot is None:
        robots = shuttle(people, times, rng)
    else:
        robots = np.column_stack([np.interp(times, robot[0], axis) for axis in robot[1].T])
    count = len(people)
    names, hidden, missed = np.arange(count), np.zeros(count, int), np.zeros(count, bool)
    for tick, (places, here) in enumerate(zip(truth, robots, strict=True)):
        drops = (hidden == 0) & (rng.random(count) < sensors.DROP_OUT)
        hidden[drops] = rng.integers(1, sensors.LONGEST_DROP_OUT + 1, drops.sum())
        chance = np.where(missed, sensors.NEW_ID_AFTER_GAP, sensors.NEW_ID)
        names += count * ((hidden == 0) & (rng.random(count) < chance))
        missed, hidden = hidden > 0, np.maximum(hidden - 1, 0)
        seen = ~missed & np.isfinite(places[:, 0])
        ids, places = [str(name) for name in names[seen]], places[seen]
        if rng.random() < sensors.FALSE_DETECTION:
            ids, places = [*ids, f"false {tick}"], np.vstack([places, here + rng.uniform(-4, 4, 2)])
        noise = rng.normal(0, sensors.TRACKER_NOISE, places.shape)
        yield Frame(tick * nanoseconds(PERIOD), tuple(ids), places + noise, robot=here)


@dataclass(frozen=True)
class Variant:
    """Settings, and a shape to try in place of the built-in one."""

    settings: PredictionSettings
    power: float = GROWTH
    by_speed: float = 0.0  # the share of the growth that is proportional to the agent's speed

    def reshape(self, shape: np.ndarray, speeds: np.ndarray) -> np.ndarray:
        start, factor = self.settings.tube_start, 1 + self.by_speed * (speeds / WALKING - 1)
        grown = ((shape - start) / (1 - start)) ** (self.power / GROWTH)
        return start + (1 - start) * grown * factor[:, None]

    def scores(self, frames: list[Frame]) -> list[float]:
        """Of the windows that put the tubes to the test. An unfinished one is infinite."""
        settings, found = self.settings, []
        forecaster, scorer = Forecaster(settings), RolloutScorer.from_settings(settings, WINDOW)
        for forecast in map(forecaster.update, frames):
            if self != Variant(settings):
                moves = np.linalg.norm(forecast.positions[:, 1] - forecast.positions[:, 0], axis=1)
                shape = self.reshape(forecast.tubes.shape, np.minimum(moves / settings.dt, 1.8))
                forecast = replace(forecast, tubes=replace(forecast.tubes, shape=shape))
            scorer.hear_forecast(forecast)
            found += scorer.collect()
        counted = (r for r in found + scorer.finish() if not r.flaw or is_unfinished(r.flaw))
        return [np.inf if r.flaw else r.score for r in counted]

    def widths(self, radius: float) -> np.ndarray:
        """A settled walker's tube at LEADS."""
        settings = self.settings
        if settings.widening is None:
            return np.full(len(LEADS), radius)
        times = np.append(LEADS, settings.horizon * settings.dt)
        shape = settings.widening.tubes(times, np.full(1, np.inf), np.zeros(1)).shape
        return radius * self.reshape(shape, np.full(1, WALKING))[0, :-1]


def variants(tuning: bool) -> dict[str, Variant]:
    best = robot_prediction(ROBOT | TUBES)
    if tuning:
        return {
            "widening, within reach": Variant(best),
            "growing in a straight line": Variant(best, power=1.0),
            "growing with the square": Variant(best, power=2.0),
            "half of the growth by speed": Variant(best, by_speed=0.5),
            "`acceleration_noise: 0.7`": Variant(replace(best, acceleration_noise=0.7)),
            "`constant_velocity`": Variant(replace(best, predictor="constant_velocity")),
        }
    return {
        "constant, everyone scored": Variant(replace(best, tube="constant", reach=None)),
        "constant, within reach": Variant(replace(best, tube="constant")),
        "widening, everyone scored": Variant(replace(best, reach=None)),
        "widening, within reach": Variant(best),
        "widening, approaches only": Variant(robot_prediction(ROBOT | TUBES | APPROACHES)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tuning", action="store_true", help="use the sets that were tuned on")
    options = parser.parse_args()
    print("| people | tubes | windows | radius, m | tube at 0.5 s, m | at 0.9 s, m |")
    print("|---|---|---|---|---|---|")
    for name, scenes in sets(options.folder, options.tuning).items():
        rng = np.random.default_rng(0)
        streams = [list(track(scene, rng)) for scene in scenes for _ in range(RUNS)]
        for label, variant in variants(options.tuning).items():
            found = sorted(score for frames in streams for score in variant.scores(frames))
            radius = found[int(np.ceil(COVERAGE * len(found))) - 1]
            lengths = (f"{x:.2f}" for x in (radius, *variant.widths(radius)))
            print("|", " | ".join((name, label, str(len(found)), *lengths)), "|", flush=True)


if __name__ == "__main__":
    main()
