"""Random scenes, against the definitions applied to the true paths every 10 ms.

The oracle shares no code with the counter: its robot is a ring of points, and it takes speeds from
positions. A count must lie between those of a stricter and a laxer reading of each threshold.
The strict one goes by the robot's nearest point, and the lax one by any.
"""

import cmath

import numpy as np
import pytest
from support.encounters import CRAWL, MARGIN, Scene, during

DT, SECONDS = 0.01, 14.0
TIMES = np.arange(0, SECONDS, DT)
BODIES = {
    "point": ((), 0.55, np.zeros(1, complex)),
    "box": (
        (0.5, 0.25, -0.3, 0.25, -0.3, -0.25, 0.5, -0.25),
        0.25,
        np.interp(
            np.arange(0, 4, 1 / 40),
            range(5),
            [0.5 + 0.25j, -0.3 + 0.25j, -0.3 - 0.25j, 0.5 - 0.25j, 0.5 + 0.25j],
        ),
    ),
}


def random_scene(seed, body):
    """A robot that weaves, stops and reverses, and four people who cross its way in turn."""
    rng = np.random.default_rng(seed)
    waves = np.sin(rng.uniform(0.3, 1.0, (2, 1)) * TIMES + rng.uniform(0, 6, (2, 1)))
    yaw = np.cumsum(0.7 * waves[0]) * DT
    robot = np.cumsum((0.3 + 0.45 * waves[1]) * np.exp(1j * yaw)) * DT
    people = []
    while len(people) < 4:
        heading, meeting = cmath.rect(1, rng.uniform(0, 2 * np.pi)), 2.5 + 3 * len(people)
        passing = robot[round(meeting / DT)] + 1j * heading * rng.uniform(0.3, 1.0)
        path = passing + heading * rng.uniform(1.0, 1.5) * (TIMES - meeting)
        local = (path - robot) * np.exp(-1j * yaw) - 0.1 * (body == "box")
        inside = (np.abs(local.real) < (0.5 if body == "box" else 0.3)) & (np.abs(local.imag) < 0.3)
        if not inside.any() and all(np.abs(path - other).min() > 0.5 for other in people):
            people.append(path)  # nobody walks through the robot, or through anyone else
    return robot, yaw, people


def spells(flags, pause, shortest):
    times = TIMES[flags.any(axis=1)]
    groups = np.split(times, np.flatnonzero(np.diff(times) > pause) + 1)
    return sum(len(group) * DT >= max(shortest, DT) for group in groups)


def oracle(robot, yaw, people, body, lax, metres):
    """Encounters, close calls and contacts, with each threshold moved out (1) or in (−1)."""
    _, d_min, ring = BODIES[body]
    points = robot[:, None] + ring * np.exp(1j * yaw)[:, None]
    velocities, totals = np.gradient(points, DT, axis=0), []
    shortest, slop = 0.0 if lax > 0 else 0.06, lax * metres
    for person in people:
        way, velocity = person[:, None] - points, velocities
        if lax < 0:
            nearest = np.abs(way).argmin(axis=1)[:, None]
            way, velocity = (np.take_along_axis(each, nearest, 1) for each in (way, velocity))
        gap, towards = np.abs(way) - d_min - slop, (velocity * way.conj()).real / np.abs(way)
        towards += lax * 0.01 + (4 if len(ring) > 1 else 2) * slop * np.abs(velocity)
        met = spells((gap < 1) & (towards >= 0.05), np.inf, shortest)
        call = spells((gap < MARGIN) & (towards > CRAWL + 0.05), 0.5, shortest)
        totals.append((met, call, spells((gap < 0) & (towards >= 0.05), 0.5, shortest)))
    return np.sum(totals, axis=0)


def sampled(values):
    return lambda t: np.interp(t, TIMES, values).item()


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(("noise", "metres"), [(0.0, 0.005), (0.05, 0.07)], ids=["exact", "faulty"])
def test_counts_lie_between_a_strict_and_a_lax_reading(body, noise, metres):
    sure = np.zeros(3, int)
    for seed in range(20):
        robot, yaw, people = random_scene(seed, body)
        tracked = {str(n): sampled(path) for n, path in enumerate(people)}
        if noise:  # each drops out near the robot, and returns under a new id
            cuts = 2.5 + 3 * np.arange(4) + np.random.default_rng(seed).uniform(-1, 1, 4)
            pairs = list(zip(tracked.values(), cuts, strict=True))
            tracked = {f"old {cut}": during(0, cut, path) for path, cut in pairs}
            tracked |= {f"new {cut}": during(cut + 0.2, 99, path) for path, cut in pairs}
        outline, d_min, _ = BODIES[body]
        options = {"yaw": sampled(yaw), "noise": noise, "seed": seed, "d_min": d_min}
        counted = Scene(sampled(robot), tracked, None, outline, **options).totals(SECONDS - DT)
        least, most = (oracle(robot, yaw, people, body, lax, metres) for lax in (-1, 1))
        assert (counted <= most).all(), (seed, counted, most)
        assert (counted >= least)[1:].all(), (seed, counted, least)
        assert noise or counted[0] >= least[0], (seed, counted, least)
        sure += least
    assert (sure >= [40, 4, 1]).all(), sure
