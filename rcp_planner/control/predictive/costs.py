"""What a plan costs: time lost, depth in soft tubes round people, and nearness to walls.

A soft tube is at least as wide as the certified one, and grows with time. Nothing is claimed for
it. It is there so that the robot gives way early, and the stop check seldom has to step in.
"""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Points
from rcp_planner.control.predictive.plans import SLOWEST, Way
from rcp_planner.control.predictive.scene import Scene, Tubes

MAX_AGENTS = 12  # who are planned round; the stop check heeds all
WALKING = 0.5  # m/s; under half of this, someone stands
FOLLOWING = 0.15  # m/s; someone behind who closes in more slowly is following

BERTH = 0.1  # m by which a soft tube is wider than the certified one
WIDEST_TUBE = 0.6  # m; a new track's wide tube is a reason to slow down, and not to swerve
# A slow robot cannot get out of a walker's way, and trying only makes it dawdle.
TOP_SPEEDS = (0.0, 0.5, 1.0)  # m/s, of robots
SPACES = (0.3, 0.3, 0.37)  # m that each of them gives a walker at least
GROWTH, MOST_GROWTH = 0.3, 0.5  # m/s by which that grows, and m at which it stops growing
FORWARD = 0.7  # the share of that growth by which the soft tube is also moved ahead
STANDING_SPACE, STEADIED_SPACE = 0.4, 0.25  # m; the second with leeway, as their place is surer
DISCOUNT = 1.0  # m of the robot's way over which a walker's weight falls by a factor of e

# Costs, against 1 for each second that the robot lags on average.
LEAD = 2.0  # m ahead on the way, towards which progress is measured
ASIDE_COST = 0.6  # of distance from the way, against 1 for progress lost
WALKER_COSTS = (0.0, 3.75, 18.0)  # per m² of depth in a walker's soft tube, at TOP_SPEEDS
STANDING_COST = 80.0  # per m² for someone who stands
CORE_COST = 4.0  # times as much again, for depth in the core
WALL_BERTH = 0.15  # m
WALL_COST = 60.0  # per m² within that
UNSEEN_COST = 0.3


@dataclass(frozen=True, eq=False)
class SoftTubes:
    """Round the people who matter to a plan. Arrays are (agents, points), at the way's times."""

    centres: Points
    radii: Array  # m from one of the robot's circles
    cores: Array  # m, within which the robot would be touched, or could not go on
    weights: Array
    walking: Array  # (agents,), from 0 to 1

    @staticmethod
    def of(tubes: Tubes, way: Way, contact: float, stop_time: float, top: float) -> "SoftTubes":
        """The soft tubes for a robot that must keep `contact` metres, and stops in `stop_time` s.

        `top` is its top speed, m/s.
        """
        times, velocities = way.times, tubes.velocities
        centres, _ = tubes.at(times)
        _, certified = tubes.at(np.minimum(times, stop_time))  # no stop check looks further
        speeds = np.abs(velocities)
        walking = np.clip(2 * speeds / WALKING - 1, 0.0, 1.0)[:, None]
        grown = np.minimum(GROWTH * times, MOST_GROWTH) * walking
        space = STANDING_SPACE if tubes.leeway is None else STEADIED_SPACE
        wanted = space + (np.interp(top, TOP_SPEEDS, SPACES) - space) * walking + grown
        certified = np.minimum(certified, WIDEST_TUBE)
        radii = contact + np.maximum(certified + BERTH, wanted)
        cores = contact + certified * (1 - walking)

        # Someone who keeps their distance behind the robot is no reason to leave its way.
        now, apart = tubes.centres[:, 0], np.abs(centres - way.points)
        follows = (now * way.ahead.conjugate()).real < -0.7 * np.abs(now)
        follows &= (apart >= np.abs(now)[:, None] - FOLLOWING * times).all(axis=1)
        radii[follows], grown[follows] = np.minimum(radii[follows], apart[follows]), 0.0
        # People speed up more readily than they turn, and dislike being cut in front of.
        centres = centres + (velocities / (speeds + 1e-9))[:, None] * (FORWARD * grown)

        fading = np.exp(-times * (max(way.pace, 0.5) / DISCOUNT))
        weights = np.interp(top, TOP_SPEEDS, WALKER_COSTS) * walking * fading / fading.sum()
        weights += STANDING_COST * (1 - walking) / len(times)
        depths = radii + way.pace * times - np.abs(centres)  # the most that any plan can have
        threats = (weights * np.maximum(depths, 0.0)).sum(axis=1)
        rows = np.argsort(-threats)[: min(MAX_AGENTS, np.count_nonzero(threats))]
        return SoftTubes(centres[rows], radii[rows], cores[rows], weights[rows], walking[rows, 0])

    def block(self, way: Way, walkers: bool = False) -> bool:
        """Whether the controller's way leads through any, or through those of any `walkers`."""
        entered = np.abs(self.centres - way.points) < self.radii
        return bool(entered[self.walking > 0.5 if walkers else ...].any())

    def cost(self, points: Points, part: slice) -> tuple[Array, Array]:
        """The (n,) costs of (times, n) points, and their (times, n) distances from any walker."""
        x = _single(self.centres[:, part].real)[..., None] - _single(points.real)
        y = _single(self.centres[:, part].imag)[..., None] - _single(points.imag)
        x *= x
        y *= y
        x += y
        distances = np.sqrt(x, out=x)
        gaps = distances[self.walking > 0.5].min(axis=0, initial=np.inf)
        weights = _single(self.weights[:, part]).ravel()
        cost = np.zeros(points.shape[1])
        for edge, share in ((self.radii, 1.0), (self.cores, CORE_COST)):
            depths = np.maximum(
                np.subtract(_single(edge[:, part, None]), distances, out=y), 0, out=y
            )
            depths *= depths
            cost += share * (weights @ depths.reshape(len(weights), len(cost)))
        return cost, gaps


def lag_cost(way: Way, points: Points, part: slice) -> Array:
    """(n,) for (times, n) points. A step aside loses little time, and costs less than lagging."""
    errors = way.points[part, None] - points
    lag = np.abs(np.abs(errors + LEAD * way.directions[part, None]) - LEAD)
    scale = (1 + ASIDE_COST) * len(way.times) * max(way.pace, SLOWEST)
    cost: Array = (lag + ASIDE_COST * np.abs(errors)).sum(axis=0) / scale
    return cost


def wall_cost(scene: Scene, way: Way, points: Points, radius: float) -> Array | float:
    """(n,) for (times, n) centres of a circle of `radius` metres."""
    if scene.grid is None:
        return 0.0
    walls, free = scene.grid.survey(scene.to_fixed(points))
    depths = np.maximum(radius + WALL_BERTH - walls, 0.0)
    stuck = walls < 0.8 * radius
    for step in range(1, len(stuck)):  # it does not come out behind a wall
        stuck[step] |= stuck[step - 1]
    cost: Array = (WALL_COST * (depths * depths + stuck / 4) + UNSEEN_COST * ~free).sum(axis=0)
    return cost / len(way.times)


def _single(values: Array) -> Array:
    """In single precision, which is several times quicker."""
    return values.astype(np.float32)
