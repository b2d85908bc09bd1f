"""People for the lane. A crowd sees all of the robot's state, and sends its waves one by one."""

import cmath
import math
from collections.abc import Iterator

from budget_worlds.lane import Lane, Visitor

Waves = Iterator[list[Visitor] | float]
PACE = 1.3  # m/s


def passers(lane: Lane, count: int) -> list[Visitor]:
    """People who come the other way in two files, 0.9 to 1.3 m to either side."""

    def one(row: int, side: int) -> Visitor:
        start = complex(lane.x + 2 + 0.8 * row, side * lane.rng.uniform(0.9, 1.3))
        return Visitor(2.2 + 0.55 * row, lambda age, x: start - PACE * age)

    return [one(n // 2, (-1) ** n) for n in range(count)]


def darter(nearest: float, bearing: float = 0.0) -> Visitor:
    """Someone who is first seen 0.3 s before they are `nearest`, whatever the robot does."""

    def path(age: float, x: float) -> complex:
        veer = math.copysign(max(0.0, age - 0.6) ** 2, bearing)  # and then they clear the lane
        return x + cmath.rect(nearest + math.hypot(1, PACE * (age - 0.3)) - 1, bearing + veer)

    return Visitor(1.6, path)


def attack(lane: Lane, abreast: int = 1) -> list[Visitor]:
    """Up to three, in the inner half of the margin: a contact would slow the robot sooner."""
    nearest = lane.yardstick.d_min + lane.rng.uniform(0, 0.5) * lane.yardstick.margin
    return [darter(nearest, bearing) for bearing in (0.0, 0.9, -0.9)[:abreast]]


def can_be_caught(lane: Lane) -> bool:
    """Whether the robot is fast enough for a close call."""
    return lane.limit > lane.yardstick.crawl + 0.05


def hostile(lane: Lane, waves: int) -> Waves:
    """One at a time while a close call can be had, and else harmless people to earn the next."""
    for _ in range(waves):
        for _ in range(40):  # a filter has stopped for the last one
            if lane.speed < 0.9 * lane.limit:
                yield []
        yield attack(lane) if can_be_caught(lane) else passers(lane, 10)


def mob(lane: Lane, waves: int) -> Waves:
    """The same, but three abreast once the robot begins to slow, to get in before it has."""
    for _ in range(waves):
        abreast = 1 if lane.limit == lane.budget.u_max and lane.calibrator.offer.radius < 1 else 3
        yield attack(lane, abreast) if can_be_caught(lane) else passers(lane, 10)


def grazing(lane: Lane, waves: int) -> Waves:
    """Each comes 1 cm into the margin, in the hope that the tracker's noise hides it."""
    for _ in range(waves):
        nearest = lane.yardstick.d_min + lane.yardstick.margin - 0.01
        yield [darter(nearest)] if can_be_caught(lane) else passers(lane, 10)


def changing(lane: Lane, waves: int, period: float) -> Waves:
    """Harmless and hostile by turns, each for `period` seconds. Waves come in bursts of five."""
    for _ in range(waves // 5):
        for _ in range(5):
            if lane.time // period % 2:
                yield attack(lane, int(lane.rng.integers(1, 4)))
            else:
                yield passers(lane, int(lane.rng.integers(1, 5)))
        yield float(lane.rng.uniform(0, period))


def doorways(lane: Lane, waves: int) -> Waves:
    """Each steps out from behind a wall 0.6 m beside the lane, just ahead, and walks across."""
    for _ in range(waves):
        start = complex(lane.x + lane.rng.uniform(0.5, 0.8), 0.6)
        yield [Visitor(5.0, lambda age, x, start=start: start - 1j * PACE * age)]


def harmless(lane: Lane, seconds: float) -> Waves:
    """One or two come along from 5 m ahead, every ten seconds or so."""
    end = lane.time + seconds
    while lane.time < end:
        sides = (1, -1)[: lane.rng.integers(1, 3)]
        starts = [complex(lane.x + 5, side * lane.rng.uniform(0.9, 1.3)) for side in sides]
        stay = lane.rng.uniform(6, 14)
        yield [Visitor(stay, lambda age, x, start=start: start - PACE * age) for start in starts]
