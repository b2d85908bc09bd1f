"""The tubes as points for a costmap's obstacle layer.

Such a layer keeps a mark until a ray to some later point passes through it. So a ring of points,
too far away to be marked themselves, goes with the tubes and clears the ones before.
"""

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import as_points
from rcp_planner.perception.odometry import Motion
from rcp_planner.robot.driving.tubes import TubesAhead

SPACING = 0.05  # m between points
MARKED = 6.0  # m from the robot, up to which tubes are given
RING = 8.0  # m
HEIGHT = 0.5  # m, of all points
MOST_AGENTS = 30  # the nearest
DISCS = 8  # along each tube

_SIDE = round(MARKED / SPACING)
_ALONG = np.arange(-_SIDE, _SIDE + 1) * SPACING
_LATTICE = _ALONG[:, None] + 1j * _ALONG
_WITHIN = np.abs(_LATTICE) <= MARKED
_RING = RING * np.exp(2j * np.pi * np.arange(2048) / 2048)


def tube_points(motion: Motion, tubes: TubesAhead, body: float) -> Array:
    """(n, 3) in the body frame: all that the agents may cover within the horizon, then the ring.

    `body`: how far an agent reaches beyond its tube, m. A costmap adds the robot's own size.
    """
    steps = np.unique(np.linspace(0, tubes.radii.shape[1] - 1, DISCS).round().astype(int))
    centres = as_points(tubes.centres[:, steps, :2]) - complex(*motion.position[:2])
    centres, radii = centres * np.exp(-1j * motion.yaw), tubes.radii[:, steps] + body
    covered = np.zeros(_LATTICE.shape, dtype=bool)
    for agent in np.argsort((np.abs(centres) - radii).min(axis=1))[:MOST_AGENTS]:
        path, widths = centres[agent], radii[agent]
        part = _span(path.real, widths), _span(path.imag, widths)
        across = (_ALONG[part[0]] - path.real[:, None]) ** 2
        room = widths[:, None] ** 2 - (_ALONG[part[1]] - path.imag[:, None]) ** 2
        covered[part] |= (across[:, :, None] <= room[:, None]).any(axis=0)
    points = np.concatenate([_LATTICE[covered & _WITHIN], _RING])
    return np.stack([points.real, points.imag, np.full(len(points), HEIGHT)], axis=1)


def _span(centres: Array, radii: Array) -> slice:
    return slice(*np.searchsorted(_ALONG, [(centres - radii).min(), (centres + radii).max()]))
