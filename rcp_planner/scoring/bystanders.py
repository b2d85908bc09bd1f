"""Tell people who put a prediction to the test from those who only stand by, or follow."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array, nanoseconds

SETTLED = nanoseconds(30.0)  # in one place, after which someone is a bystander
REMEMBERED = nanoseconds(1800.0)  # a bystander's place, while they are out of view
PLACE = 0.5  # metres: how far someone may stray and still be in one place
MAX_PLACES = 200
COMPANY = 2.5  # metres from the robot, within which someone keeps it company
PARTED = nanoseconds(3.0)  # further off than that, after which they meet it anew


class Bystanders:
    """An hour beside one seated person is one encounter, and not hundreds of fresh rollouts.

    A bystander who comes back into view, under any id, is known by their place.
    """

    def __init__(self) -> None:
        self._tracks: dict[str, tuple[list[float], int]] = {}  # the place, and since when
        self._places: dict[tuple[float, ...], int] = {}  # of bystanders, and when last seen

    def update(self, stamp: int, ids: Sequence[str], positions: Array) -> NDArray[np.bool_]:
        """Take (agents, dim) positions, NaN for the lost. Returns (agents,): who is a bystander."""
        tracks, settled = {}, []
        for name, position in zip(ids, positions.tolist(), strict=True):
            track = self._tracks.get(name)
            if math.isfinite(position[0]):
                if track is None:
                    track = self._recognise(position, stamp)
                elif math.dist(position, track[0]) > PLACE or stamp < track[1]:
                    track = position, stamp
            settled.append(track is not None and stamp - track[1] >= SETTLED)
            if track is not None:
                tracks[name] = track
                if settled[-1]:
                    self._places[tuple(track[0])] = stamp
        self._tracks = tracks
        if len(self._places) > MAX_PLACES:
            del self._places[min(self._places, key=self._places.__getitem__)]
        return np.array(settled, dtype=np.bool_)

    def _recognise(self, position: list[float], stamp: int) -> tuple[list[float], int]:
        for place, seen in self._places.items():
            if stamp - seen <= REMEMBERED and math.dist(position, place) <= PLACE:
                return list(place), stamp - SETTLED
        return position, stamp


class Followers:
    """Someone who walks behind the robot, or along with it, is no new test in each window."""

    def __init__(self) -> None:
        self._company: dict[str, tuple[int, int]] = {}  # since when each is near, and until when

    def update(
        self, stamp: int, ids: Sequence[str], offsets: Array, way: Array
    ) -> NDArray[np.bool_]:
        """Returns (agents,): who is behind the robot, or has been near it for `SETTLED`.

        Args:
            offsets: (agents, dim), metres from the robot; NaN for the lost.
            way: (dim,), the direction in which it last travelled, in the same frame; or zeros.
        """
        company = {k: span for k, span in self._company.items() if 0 <= stamp - span[1] <= PARTED}
        for name, distance in zip(ids, np.linalg.norm(offsets, axis=1).tolist(), strict=True):
            if distance <= COMPANY:
                company[name] = company.get(name, (stamp,))[0], stamp
        self._company = company
        long = [name in company and stamp - company[name][0] >= SETTLED for name in ids]
        following: NDArray[np.bool_] = np.array(long, dtype=np.bool_) | (offsets @ way < 0)
        return following
