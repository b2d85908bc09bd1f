"""A table's positions in order of agent and time, and the checks that they make sense."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.recordings.motion import Motion
from rcp_planner.recordings.tracks import Track

SAME_PLACE = 0.5  # metres: two rows for one agent and time that are further apart are two agents
RARE = 0.05  # the share of rows that may repeat a time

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
        self._owners, self.times, self._positions, self.lines = owners, times, positions, lines
        # Rows mostly come in the order of time, and then one stable sort is enough.
        self._keep(np.argsort(owners.astype(np.min_scalar_type(len(names))), kind="stable"))
        if (self.steps(self.times) <= 0).any():
            self._keep(np.lexsort((self.times, self._owners)))
            if (self.steps(self.times) == 0).any():  # which repeat is kept must not hang on order
                self._keep(np.lexsort((*self._positions.T, self.times, self._owners)))

    def steps(self, values: Array) -> Array:
        """From each row's value to the next row's; NaN where that is another agent's."""
        return np.where(np.diff(self._owners) == 0, np.diff(values), np.nan)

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
        repeats = self.steps(self.times) == 0
        if not repeats.any():
            return []
        apart = np.linalg.norm(np.diff(self._positions, axis=0), axis=1) * repeats
        if apart.max(initial=0) > SAME_PLACE or np.count_nonzero(apart) > RARE * len(self.times):
            row = int(apart.argmax())
            first, second = sorted(self.lines[row : row + 2])
            role = "run" if has_id else "id"
            raise BadInput(
                f"lines {first} and {second} put one agent in two places at one time; if a column "
                f"tells them apart, pass --columns {role}=NAME; if times were rounded, export "
                "them again in full"
            )
        self._keep(np.flatnonzero(np.append(True, ~repeats)))
        return [f"{repeats.sum()} rows repeat an agent and a time, and are left out"]

    def tracks(self, stamps: Indices) -> list[list[Track]]:
        """The tracks of each run, given `times` in nanoseconds."""
        fresh = np.append(True, (np.diff(self._owners) != 0) | (np.diff(stamps) > 0))
        rows = slice(None) if fresh.all() else fresh
        owners, stamps, positions = self._owners[rows], stamps[rows], self._positions[rows]
        starts = np.flatnonzero(np.append(True, np.diff(owners) != 0))
        runs: dict[str, list[Track]] = {}
        for start, end in pairwise([*starts.tolist(), len(owners)]):
            run, who = self._names[owners[start]]
            track = Track(who or "1", stamps[start:end], positions[start:end])
            runs.setdefault(run, []).append(track)
        return list(runs.values())

    @staticmethod
    def check_speeds(runs: list[list[Track]]) -> list[str]:
        """A warning if the agents' speeds suggest a wrong unit."""
        return Motion([track for run in runs for track in run]).warnings()

    def _keep(self, rows: NDArray[np.intp]) -> None:
        self._owners, self.times = self._owners[rows], self.times[rows]
        self._positions, self.lines = self._positions.take(rows, 0), self.lines[rows]


def _stride(owners: Array | Indices, positions: Array) -> float:
    """The usual distance between neighbouring rows of one owner; NaN if none has two."""
    moves = np.linalg.norm(np.diff(positions, axis=0), axis=1)[np.diff(owners) == 0]
    return float(np.median(moves)) if moves.size else np.nan
