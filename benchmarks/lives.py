"""How often a robot's whole life holds any false certificate.

./run python benchmarks/lives.py [--lives 500] [--rule confirm|explicit]

Each life drives the robot's own `CalibrationLoop` with scores whose true miss rate is known at
every radius, so a certificate can be told true or false exactly.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import NormalDist, median
from unittest import mock

import numpy as np
from scipy.special import bdtrc

from rcp_planner.conformal.confirm import Trial
from rcp_planner.conformal.settings import ALPHA, DELTA
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.scoring.spacing import CAUTIOUS

WINDOW = 10  # seconds
UNSET_STRIDE = round(CAUTIOUS / WINDOW) + 1  # the next window that counts, if spacing is unset
NORMAL = NormalDist()
SPREAD = 0.35  # of a score's logarithm


@dataclass(frozen=True)
class Scene:
    """A score is `scale`(radius) · exp(SPREAD · z), where z is standard normal.

    `share` of z's variance is the crowd's, which forgets its past over `memory` windows.
    """

    scale: Callable[[float], float]
    memory: float = 0.0
    share: float = 0.0

    def miss_rate(self, radius: float) -> float:
        """In the long run, over all crowds."""
        return 1 - NORMAL.cdf(math.log(radius / self.scale(radius)) / SPREAD)


def missing(rate: float, radius: float) -> float:
    """The scale at which `radius` has that miss rate."""
    return radius * math.exp(-SPREAD * NORMAL.inv_cdf(1 - rate))


SMOOTH = Scene(lambda radius: 0.15 + 0.1 * radius)
# Under 0.45 m people step aside, and 30 % of rollouts miss.
CLIFF = Scene(lambda radius: 0.15 if radius >= 0.45 else missing(0.3, radius))
# r_max covers. Every smaller radius looks good from there, and then misses 10.5 % of the time.
MARGINAL = Scene(lambda radius: 0.15 if radius >= 1 else missing(1.05 * ALPHA, radius))
# The same with 15 %, in a crowd that changes over 5 or 30 minutes.
CHANGING = {
    minutes: Scene(
        lambda radius: 0.15 if radius >= 1 else missing(1.5 * ALPHA, radius),
        minutes * 60 / WINDOW,
        0.6,
    )
    for minutes in (5, 30)
}


@dataclass
class Life:
    """What one robot was told, and what was true."""

    certified: list[bool] = field(default_factory=list)  # each certificate: whether it covers
    failures: int = 0
    radius: float = 0.0  # the last certified


def live(scene: Scene, values: dict, rollouts: int, seed: tuple[int, ...], every: int = 1) -> Life:
    """`rollouts` windows, one in `every` of all that pass: the others have nobody in them."""
    rng = np.random.default_rng(seed)
    loop, _ = make_robot_loop({"r_max": 1.0, "r_min": 0.05, "window": WINDOW, **values})
    life, issued = Life(), None
    keep = math.exp(-every / scene.memory) if scene.memory else 0.0
    crowd = rng.normal()
    for index, (own, change) in enumerate(rng.normal(size=(rollouts, 2)).tolist()):
        crowd = keep * crowd + math.sqrt(1 - keep**2) * change
        z = math.sqrt(scene.share) * crowd + math.sqrt(1 - scene.share) * own
        _book(loop, index * every, scene.scale(loop.state.offer.radius) * math.exp(SPREAD * z))
        certificate = loop.state.certificate
        if certificate is not None and certificate.certified and certificate is not issued:
            issued, life.radius = certificate, certificate.radius
            life.certified.append(scene.miss_rate(certificate.radius) <= ALPHA)
    life.failures = loop.state.trials.failures if loop.state.trials else 0
    return life


def live_on_encounters(together: bool, seed: tuple[int, ...], count: int = 400) -> Life:
    """`count` encounters of 2 to 10 windows, with lulls between, so that only the first counts.

    That one never misses, and 12 % of all windows do, at any radius: each on its own or, if
    `together`, all the later ones of an encounter at once.
    """
    rng, life, window = np.random.default_rng(seed), Life(), 0
    values = {"rule": "confirm", "rollouts": 30, "kappa": 0.1, "spacing": 10.0 * WINDOW}
    loop, _ = make_robot_loop({"r_max": 1.0, "window": WINDOW, **values})
    for later in rng.integers(1, 10, count).tolist():  # five on average, after the first
        misses = np.resize(rng.random(1 if together else later) < 1.2 * ALPHA * 6 / 5, later)
        for index, missed in enumerate([False, *misses.tolist()]):
            _book(loop, window + index, 2.0 if missed else rng.uniform(0.1, 0.2))
            if loop.state.offer.certified:
                return Life([False], loop.state.trials.failures, loop.state.offer.radius)
        window += 20
    life.failures = loop.state.trials.failures
    return life


def encounter_lives(together: bool, lives: int, count: int = 400) -> list[Life]:
    return [live_on_encounters(together, (2, index), count) for index in range(lives)]


def _book(loop: CalibrationLoop, window: int, score: float) -> None:
    start, offer = window * WINDOW * 10**9, loop.state.offer
    loop.add(Rollout(start, start + WINDOW * 10**9, score, "", offer.radius, offer.episode))


@contextmanager
def without_spending() -> Iterator[None]:
    """Every trial at a level of δ, however many have failed."""
    with mock.patch("rcp_planner.conformal.trials.trial_level", lambda delta, failures: delta):
        yield


@contextmanager
def without_weighing() -> Iterator[None]:
    """The skipped windows only veto a trial, when more than α of all have missed."""
    with mock.patch.object(Trial, "among", lambda trial, misses, count: trial):
        yield


@contextmanager
def impatient() -> Iterator[None]:
    """Floors lapse at once, so that a life holds many trials and only δ stands in the way."""
    with mock.patch("rcp_planner.conformal.trials.CALMER", math.inf):
        yield


def false_lives(lives: list[Life]) -> tuple[int, float]:
    """Those with any false certificate, and the chance of so many if each had probability δ."""
    count = sum(not all(life.certified) for life in lives)
    return count, float(bdtrc(count - 1, len(lives), DELTA)) if count else 1.0


def confirm_lives(
    scene: Scene, count: int, rollouts: int, spacing: float | None = 0.0, every: int = 1
) -> list[Life]:
    values = {"rule": "confirm", "rollouts": 30, "kappa": 0.1, "spacing": spacing}
    return [live(scene, values, rollouts, (0, index), every) for index in range(count)]


def confirm_table(count: int) -> None:
    print("| scene | spacing | lives with a false confirmation | p | consistent with δ ", end="")
    print("| failed trials | last radius, m |\n|---|---|---|---|---|---|---|")

    def row(name: str, spacing: str, lives: list[Life]) -> None:
        false, p = false_lives(lives)
        share = f"{false} of {count} ({false / count:.1%})"
        failures = median(life.failures for life in lives)
        radius = median(life.radius for life in lives)
        last = f"{radius:.2f}" if radius else "none"
        verdict = "yes" if p >= 0.01 else "**no**"
        cells = (name, spacing, share, f"{p:.2f}", verdict, f"{failures:g}", last)
        print("|", " | ".join(cells), "|", flush=True)

    row("smooth", "0", confirm_lives(SMOOTH, count, 1000))
    row("cliff", "0", confirm_lives(CLIFF, count, 1000))
    row("just above α", "0", confirm_lives(MARGINAL, count, 1000))
    with impatient():
        row("just above α, no floors", "0", confirm_lives(MARGINAL, count, 1000))
        with without_spending():
            row("the same, δ not spent", "0", confirm_lives(MARGINAL, count, 1000))
    for together, name in ((False, "calm first window"), (True, "the same, misses in runs")):
        row(name, "100 s", encounter_lives(together, count))
    with without_weighing():
        row("the same, skipped only veto", "100 s", encounter_lives(True, count))
    for minutes, scene in CHANGING.items():
        name, span = f"crowd changes over {minutes} min", round(scene.memory)
        # Only two of the windows between counted ones are simulated, to save time.
        stride = span // 3
        row(
            name, f"{minutes} min", confirm_lives(scene, count, 1000, minutes * 60 - WINDOW, stride)
        )
        row(name, "unset", confirm_lives(scene, count, 1000, None, UNSET_STRIDE))
        row(name, "20 s", confirm_lives(scene, count, 1000, 20.0))
        row(name, "0", confirm_lives(scene, count, 1000))


def explicit_table(count: int) -> None:
    print("\n| scene | spacing | certified radii that under-cover |\n|---|---|---|")
    scenes = [("cliff", CLIFF, "0", 0.0, 1)]
    for minutes in (5, 30):
        name = f"crowd changes over {minutes} min"
        scene = Scene(lambda radius: 0.2, minutes * 60 / WINDOW, 0.5)
        spaced = (f"{minutes} min", minutes * 60 - WINDOW, round(scene.memory))
        scenes += [(name, scene, *how) for how in (spaced, ("unset", None, 1), ("0", 0.0, 1))]
    for name, scene, label, spacing, every in scenes:
        values = {"kappa": 0.25, "rollouts": 60, "spacing": spacing}
        lives = [live(scene, values, 2000, (1, index), every) for index in range(count // 5)]
        verdicts = [covers for life in lives for covers in life.certified]
        false = verdicts.count(False)
        share = f"{false} of {len(verdicts)} ({false / len(verdicts):.1%})" if verdicts else "none"
        print(f"| {name} | {label} | {share} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=500)
    parser.add_argument("--rule", choices=("confirm", "explicit"), help="only this one's table")
    arguments = parser.parse_args()
    for rule, table in (("confirm", confirm_table), ("explicit", explicit_table)):
        if arguments.rule in (None, rule):
            table(arguments.lives)
