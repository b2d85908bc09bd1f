"""A table's positions in order of agent and time, and the checks that they make sense."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput
from rcp_planner.recordings.tracks import Track

SAME_PLACE = 0.5  # metres: two rows for one agent and time that are further apart are two agents
RARE = 0.05  # the share of rows that may repeat a time
FAST, SLOW = 4.0, 0.2  # m/s: few people go so fast half of the time, or so slowly nearly always

Indices = NDArray[np.int64]


class Samples:
    """Rows of agent, time and position. Times are in the table's own unit."""

    def __init__(
        self,
        names: list[tuple[str, str]],
        owners: Indices,
        times: Array,
        positions: Array,
        lines: Indices,
    ) -> None:
        """`names`: each agent's run and id, sorted; `owners` points into it."""
        self._names = names
        self._owners, self.times, self._positions, self._lines = owners, times, positions, lines
        self._keep(np.lexsort((*positions.T, times, owners)))

    def step(self) -> float:
        """The usual time between an agent's samples."""
        steps = np.diff(self.times)[np.diff(self._owners) == 0]
        return float(np.median(steps)) if steps.size else 0.0

    def check_not_swapped(self) -> None:
        """Raise BadInput if paths are far smoother with the times taken as ids."""
        usual = _stride(self._owners, self._positions)
        order = np.lexsort((self._owners, self.times))
        if _stride(self.times[order], self._positions[order]) < usual / 4:
            raise BadInput(
                "it has no header, and its first column looks more like the id than the frame; "
                "pass --columns id,frame,x,y or --columns frame,id,x,y"
            )

    def drop_repeats(self, has_id: bool) -> list[str]:
        """Keep one row for each agent and time, if the others are slips. Returns any warning."""
        repeats = (np.diff(self._owners) == 0) & (np.diff(self.times) == 0)
        apart = np.linalg.norm(np.diff(self._positions, axis=0), axis=1) * repeats
        if apart.max(initial=0) > SAME_PLACE or np.count_nonzero(apart) > RARE * len(self.times):
            row = int(apart.argmax())
            first, second = sorted(self._lines[row : row + 2])
            role = "run" if has_id else "id"
            raise BadInput(
                f"lines {first} and {second} put one agent in two places at one time; if a column "
                f"tells them apart, pass --columns {role}=NAME; if times were rounded, export "
                "them again in full"
            )
        self._keep(np.flatnonzero(np.append(True, ~repeats)))
        count = int(repeats.sum())
        return [f"{count} rows repeat an agent and a time, and are left out"] if count else []

    def tracks(self, stamps: Indices) -> list[list[Track]]:
        """The tracks of each run, given `times` in nanoseconds."""
        fresh = np.append(True, (np.diff(self._owners) != 0) | (np.diff(stamps) > 0))
        owners, stamps, positions = self._owners[fresh], stamps[fresh], self._positions[fresh]
        starts = np.flatnonzero(np.append(True, np.diff(owners) != 0))
        named = [
            (self._names[owners[start]], stamps[start:end], positions[start:end])
            for start, end in zip(starts, [*starts[1:], len(owners)], strict=True)
        ]
        return [
            [Track(name[1] or "1", *samples) for name, *samples in run]
            for _, run in groupby(named, key=lambda entry: entry[0][0])
        ]

    @staticmethod
    def check_speeds(runs: list[list[Track]]) -> list[str]:
        """A warning if the agents' speeds suggest a wrong unit."""
        speeds = np.concatenate([_speeds(track) for run in runs for track in run])
        if not speeds.size:
            return []
        usual, high = np.percentile(speeds, [50, 95])
        if usual <= FAST and high >= SLOW:
            return []
        found = f"usually move at {usual:.3g}" if usual > FAST else f"seldom exceed {high:.1g}"
        return [f"agents {found} m/s; check the units, with --scale, --fps or --time-unit"]

    def _keep(self, rows: NDArray[np.intp]) -> None:
        self._owners, self.times = self._owners[rows], self.times[rows]
        self._positions, self._lines = self._positions[rows], self._lines[rows]


def _speeds(track: Track) -> Array:
    moves = np.linalg.norm(np.diff(track.positions, axis=0), axis=1)
    speeds: Array = moves / np.diff(track.stamps) * NANOSECONDS
    return speeds


def _stride(owners: Array | Indices, positions: Array) -> float:
    """The usual distance between neighbouring rows of one owner; NaN if none has two."""
    moves = np.linalg.norm(np.diff(positions, axis=0), axis=1)[np.diff(owners) == 0]
    return float(np.median(moves)) if moves.size else np.nan
