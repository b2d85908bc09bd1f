"""Whether odometry's twist agrees with its poses. The filter brakes by both."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.check.capture import Topic
from rcp_planner.check.findings import WARNING, Finding
from rcp_planner.check.timing import stamp_of
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import read_motion

STRETCH = nanoseconds(1.0)  # over which the two are compared, so that a smoothed twist passes
LEAST = 0.1  # m or rad in a stretch
APART = 0.3  # of the larger


def judge_odometry(topic: Topic, twist_frame: str) -> Iterator[Finding]:
    """A warning for the speed, and one for the turn rate, if most of the driving shows them off."""
    stretches = _stretches(topic, twist_frame)
    for column, (what, unit) in enumerate((("speed", "m/s"), ("turn rate", "rad/s"))):
        pairs = np.array([stretch[column] for stretch in stretches]).reshape(-1, 2)
        pairs = pairs[np.abs(pairs).max(axis=1) > LEAST]
        off = np.abs(pairs[:, 0] - pairs[:, 1]) > APART * np.abs(pairs).max(axis=1)
        if 2 * off.sum() <= len(off):
            continue
        poses, twist = np.abs(pairs[off]).mean(axis=0)
        why = f"its poses give a {what} of {poses:.2f} {unit}, and its twist {twist:.2f}"
        if abs(poses - twist) < APART * poses:
            why = f"they give the {what} in different directions; see twist_frame and the signs"
        yield Finding(WARNING, f"the twist on {topic.name} disagrees with its poses: {why}")


def _stretches(topic: Topic, twist_frame: str) -> list[list[list[complex]]]:
    """For each: the mean velocity by the poses and by the twist, and then the turn rate alike."""
    motions = []
    for sample in topic.samples:
        try:
            stamp = stamp_of(sample.message) or sample.received
            motions.append((stamp, read_motion(sample.message, twist_frame)))
        except BadInput:
            continue  # the rehearsal names it
    found, sums, span = [], np.zeros((2, 2), dtype=complex), 0
    for (then, a), (now, b) in pairwise(motions):
        if not 0 < now - then <= STRETCH:
            continue
        half = (now - then) / NANOSECONDS / 2
        moved, driven = b.position - a.position, (a.velocity + b.velocity) * half
        turned = math.remainder(b.yaw - a.yaw, math.tau), (a.yaw_rate + b.yaw_rate) * half
        sums += [(complex(*moved[:2]), complex(*driven[:2])), turned]
        if (span := span + now - then) >= STRETCH:
            found.append((sums * (NANOSECONDS / span)).tolist())
            sums, span = np.zeros_like(sums), 0
    return found
