"""Our two rules beside five other ways to choose the radius, on the ORCA crowd and the pedestrian.

pip install pyrvo
python benchmarks/comparison.py [--workers 2] [--seed 0] [--rules confirm naive]
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from rcp_planner.conformal.settings import ALPHA
from rcp_planner.parallel import ParallelSettings, Pool, open_pool
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import first_state
from rcp_planner.study.batches import Job, run_job, spread
from rcp_planner.study.confirming import ConfirmEpisode
from rcp_planner.study.gains import Probe, calibration_settings, for_confirming
from rcp_planner.study.rollouts import Batch
from rcp_planner.study.rules import Updater
from rcp_planner.worlds import orca, pedestrian
from rcp_planner.worlds.protocols import CALIBRATION, EVALUATION, WITHOUT_EGO
from rcp_planner.worlds.registry import load_scenario

EPISODES, ROLLOUTS, HOEFFDING_ROLLOUTS = 5, 60, 150  # the last is the least that its rule takes
ACI_STEP = 0.05
SCENES = {"orca": (orca.GOAL, 100), "pedestrian": (pedestrian.SCENE.ego_goal, 1000)}  # evaluations


@dataclass(frozen=True)
class Course:
    """What a rule deployed."""

    radii: list[list[float]]  # for each episode: one radius, or one for each of its rollouts
    rollouts: int  # that it took to choose them
    certified: int = 0  # episodes after the first whose radius had a certificate


class Bench:
    """One scene. Every rule meets the same noise, and is measured on rollouts it has not seen."""

    def __init__(self, name: str, seed: int, pool: Pool) -> None:
        self.name, self.seed, self.pool = name, seed, pool
        self.scenario = load_scenario(name, {})
        values = {**self.scenario.study, "seed": seed}
        self.updater = Updater(Probe(self.scenario, values))
        self.settings = calibration_settings(self.scenario, values, self.updater.probe)
        self.goal, self.evaluations = SCENES[name]
        self._batches: dict[tuple, Batch] = {}

    def job(self, episode: int, stream: int, radius: float, indices: range) -> Job:
        return Job(self.name, {}, self.seed, episode, stream, radius, indices)

    def batch(self, episode: int, stream: int, radius: float, count: int) -> Batch:
        key = (episode, stream, radius, count)
        if key not in self._batches:
            self._batches[key] = spread(self.job(*key[:3], range(count)), self.pool)
        return self._batches[key]

    def episodic(self, rule: str, method: str = "exact", count: int = ROLLOUTS) -> Course:
        settings = replace(self.settings, quantile=method)
        radii, certified = [self.scenario.r_max], 0
        for episode in range(EPISODES - 1):
            scores = self.batch(episode, CALIBRATION, radii[-1], count).agent_scores
            issued = self.updater.update(rule, scores, settings, radii[-1], episode)
            radii.append(issued.radius)
            certified += issued.certified
        return Course([[radius] for radius in radii], (EPISODES - 1) * count, certified)

    def confirm(self) -> Course:
        settings, spec = for_confirming(self.settings), self.scenario.make_predictor().spec
        loop = CalibrationLoop(first_state(settings, spec), settings, ROLLOUTS, spec=spec)
        offers = [loop.state.offer]
        for episode in range(EPISODES - 1):
            job = self.job(episode, CALIBRATION, offers[-1].radius, range(0))
            ConfirmEpisode(loop).run(
                lambda indices, job=job: spread(replace(job, indices=indices), self.pool).scores
            )
            offers.append(loop.state.offer)
        certified = sum(offer.certified for offer in offers)
        return Course([[offer.radius] for offer in offers], loop.state.journal.whole, certified)

    def split(self) -> Course:
        r_max = self.scenario.r_max
        scores = self.batch(0, WITHOUT_EGO, r_max, ROLLOUTS).agent_scores
        radius = self.updater.update("split", scores, self.settings, r_max, 0).radius
        return Course([[r_max]] + [[radius]] * (EPISODES - 1), ROLLOUTS)

    def adaptive(self) -> Course:
        """Adaptive conformal inference (Gibbs and Candès, 2021), after every rollout:

        α ← α + step (target − miss), and the radius is the conformal 1−α quantile of the last
        ROLLOUTS scores, within the scene's range.
        """
        level, scores, radii = ALPHA, [], []
        for episode in range(EPISODES):
            radii.append([])
            for index in range(ROLLOUTS):
                recent = [0.0, *sorted(scores[-ROLLOUTS:]), math.inf]
                rank = min(max(0, math.ceil((len(recent) - 1) * (1 - level))), len(recent) - 1)
                radius = min(max(recent[rank], self.scenario.r_min), self.scenario.r_max)
                job = self.job(episode, CALIBRATION, radius, range(index, index + 1))
                scores.append(float(run_job(job).scores[0]))
                level += ACI_STEP * (ALPHA - (scores[-1] > radius))
                radii[-1].append(radius)
        return Course(radii, len(scores))

    def evaluate(self, radii: list[float]) -> tuple[Batch, np.ndarray]:
        """The evaluation rollouts, shared out in order among `radii`, and the radius of each."""
        count = self.evaluations
        each = [radii[index * len(radii) // count] for index in range(count)]
        if len(radii) == 1:
            return self.batch(0, EVALUATION, radii[0], count), np.array(each)
        runs = (list(run) for _, run in groupby(range(count), key=each.__getitem__))
        jobs = [self.job(0, EVALUATION, each[run[0]], range(run[0], run[-1] + 1)) for run in runs]
        return Batch.join(list(self.pool.map(run_job, jobs))), np.array(each)

    def rows(self, chosen: list[str] | None) -> Iterator[str]:
        rules = {
            "confirm": self.confirm,
            "explicit": lambda: self.episodic("explicit"),
            "the paper's quantile": lambda: self.episodic(
                "explicit", "hoeffding", HOEFFDING_ROLLOUTS
            ),
            "naive": lambda: self.episodic("naive"),
            "split": self.split,
            "adaptive conformal": self.adaptive,
            "fixed worst case": lambda: Course([[self.scenario.r_max]] * EPISODES, 0),
        }
        for name, rule in rules.items():
            if chosen and name not in chosen:
                continue
            course = rule()
            episodes = [self.evaluate(radii) for radii in course.radii]
            nearest = [batch.distances.min(axis=1) for batch, _ in episodes]
            times = [
                np.median(orca.time_to_goal(batch.ego[..., :2], self.goal, self.scenario.dt))
                for batch, _ in episodes
            ]
            cells = [
                self.name,
                name,
                f"{np.mean(course.radii[-1]):.2f}",
                f"{min(np.mean(batch.scores <= radii) for batch, radii in episodes):.2f}",
                f"{np.mean(np.array(nearest) < self.scenario.filter.d_min):.1%}",
                f"{np.mean(times):.1f} / {times[-1]:.1f}",
                f"{episodes[-1][0].costs.mean():.3g}",
                str(course.rollouts),
                f"{course.certified} of {EPISODES - 1}",
            ]
            yield f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rules", nargs="+", help="only these rows")
    given = parser.parse_args()
    print(
        "| scene | rule | last radius, m | coverage, worst episode | collisions "
        "| time to goal, s: all episodes / last | last cost | rollouts used | certified |"
    )
    print("|---" * 9 + "|")
    with open_pool(ParallelSettings(workers=given.workers)) as pool:
        for name in SCENES:
            for row in Bench(name, given.seed, pool).rows(given.rules):
                print(row, flush=True)


if __name__ == "__main__":
    main()
