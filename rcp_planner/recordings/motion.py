"""Whether tracks move as agents do. A recording that is misread seldom does."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput
from rcp_planner.recordings.tracks import Track

FAST, SLOW = 4.0, 0.2  # m/s: few people go so fast half of the time, or so slowly nearly always
SPRINT = 12.0  # m/s: nobody runs faster
RUN, SLACK = 7.0, 0.5  # m/s, and metres of noise: a longer step is a jump
SPAN = 0.4  # seconds over which speeds are taken, so that noise does not pass for motion
PLACEHOLDERS = (0.0, 1.0, 99.0, 999.0, 1000.0, 9999.0, 99999.0, 999999.0)  # with either sign
LEAST_REACH = 0.01  # metres; in degrees of latitude it is a kilometre
FEWEST = 10  # samples, to tell that an axis never changes
UNITS = "check the units, with --scale, --fps or --time-unit"


class Motion:
    """All the samples of some tracks.

    Attributes:
        speeds: over about `SPAN` from each sample, m/s.
        extents: (tracks, dim), how far each track reaches along each axis, metres.
    """

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._tracks = tracks
        sizes = np.array([len(track.stamps) for track in tracks])
        self._starts = np.cumsum(sizes) - sizes
        self._owners = np.repeat(np.arange(len(tracks)), sizes)
        self._axes = np.concatenate([track.positions for track in tracks]).T.copy()
        self._stamps = np.concatenate([track.stamps for track in tracks])
        self._within, self._moves, self._pauses = self._steps(1)
        pauses = self._pauses[self._within]
        step = np.median(pauses[:: 1 + len(pauses) // 10**4]) if pauses.size else SPAN
        lag = int(np.clip(SPAN / step, 1, max(1, sizes.max() // 2)))
        within, moves, pauses = self._steps(lag)
        self.speeds: Array = moves[within] / pauses[within]
        sample = self.speeds[:: 1 + len(self.speeds) // 10**5]
        ranks = np.percentile(sample, [50, 95]).tolist() if sample.size else [0.0, np.inf]
        self.usual, self.high = float(ranks[0]), float(ranks[1])
        high, low = (f.reduceat(self._axes, self._starts, axis=1) for f in (np.maximum, np.minimum))
        self.extents: Array = (high - low).T

    def warnings(self, advice: str = UNITS) -> list[str]:
        """If the speeds suggest a wrong unit, or many tracks may be things."""
        if not self.speeds.size and len(self._tracks) >= FEWEST:
            return ["no id is seen twice; if the ids only count rows, pass --columns id=none"]
        if self.usual > FAST:
            return [f"agents usually move at {self.usual:.3g} m/s; {advice}"]
        if self.high < SLOW:
            return [f"agents seldom exceed {self.high:.1g} m/s; {advice}"]
        sizes = np.bincount(self._owners)
        still = np.count_nonzero(~self.extents.any(axis=1) & (sizes >= FEWEST))
        found = f"{still} of {len(sizes)} tracks never move; check that they are agents"
        return [found] if 4 * still > len(sizes) else []

    def check_pace(self, unit_known: bool) -> None:
        """Raise BadInput if agents mostly outrun a sprinter, or seem to move in degrees."""
        if not unit_known and 0 < self.extents[:, :2].max() < LEAST_REACH:
            raise BadInput(
                f"no agent moves as far as {LEAST_REACH:g} m; if x and y are degrees, project them "
                "to metres first, and if they are metres, pass --scale 1"
            )
        if self.usual > SPRINT:
            raise BadInput(
                f"agents usually move at {self.usual:.3g} m/s, faster than anyone runs; {UNITS}, "
                "and the ids, or if that is their speed, pass --jumps keep"
            )

    def check_placeholders(self, scale: float) -> None:
        """Raise BadInput if a point such as 0, 0 seems to stand for "lost". `scale`: m per unit."""
        x, y = self._axes[:2]
        rows = np.flatnonzero(x == y)
        rows = rows[np.isin(np.abs(x[rows] / scale).round(6), PLACEHOLDERS)]
        brisk = np.clip(1.5 * self.high, FAST / 2, FAST)
        sudden = self._within & (self._moves > SLACK / 2 + brisk * self._pauses)
        beside = np.append(sudden, False)[rows] | np.append(False, sudden)[rows]
        idle = ~self.extents[:, :2].any(axis=1) & (np.bincount(self._owners) > 1)
        if (suspects := rows[beside | idle[self._owners[rows]]]).size:
            value, who = f"{x[suspects[0]] / scale + 0:g}", self._tracks[self._owners[suspects[0]]]
            raise BadInput(
                f"agent {who.name} jumps to or stays at {value}, {value}, which may stand for "
                f"lost; pass --missing={value} to leave such positions out, or --missing none"
            )

    def check_ground(self, names: Sequence[str], letters: str, others: bool) -> None:
        """Raise BadInput unless the first two axes seem to span the floor.

        Args:
            names: of the axes' columns.
            letters: the same axes for `--ground`; just xy if only `--columns` can change them.
            others: whether the recording has columns that might be meant instead.
        """
        reach = self.extents.mean(axis=0)
        axis, fix = int(reach[:2].argmin()), "--columns x=NAME,y=NAME"
        if len(reach) == 3 and reach[2] > max(3 * reach[axis], 0.5):
            found = f"changes far less than {names[2]}, which is left out"
            fix = (
                f"--ground {''.join(sorted(letters[1 - axis] + letters[2]))}"
                if letters[2:]
                else fix
            )
        elif reach[axis] == 0 < reach[1 - axis] and (others or not np.ptp(self._axes[axis])):
            found = "never changes"
        else:
            return
        if len(self._stamps) >= FEWEST:
            raise BadInput(
                f"column {names[axis]} is taken for an axis of the floor, but {found}; if it is "
                f"the height, pass {fix}, and if not, --ground {letters[:2]}"
            )

    def at_jumps(self, choice: str | None) -> tuple[list[list[Track]], list[str]]:
        """Each track's pieces, and any warning. `choice` is keep or split; None asks."""
        limit = SLACK + max(RUN, 3 * self.usual) * self._pauses
        rows = np.flatnonzero(self._within & (self._moves > limit))
        pieces = [[track] for track in self._tracks]
        if not rows.size:
            return pieces, []
        worst = rows[(self._moves - limit)[rows].argmax()]
        owner = self._owners[worst]
        since = (self._stamps[worst] - self._stamps[self._starts[owner]]) / NANOSECONDS
        found = (
            f"{rows.size} times, an agent jumps faster than anyone runs ({pieces[owner][0].name}: "
            f"{self._moves[worst]:.3g} m in {self._pauses[worst]:.2g} s, {since:.1f} s into its "
            "track)"
        )
        if choice is None:
            raise BadInput(
                f"{found}; pass --jumps keep to score these as the tracker's errors, or --jumps "
                "split to start a new track at each; rows of lost agents go with --where or "
                "--missing"
            )
        for owner in np.unique(self._owners[rows]) if choice == "split" else ():
            track, cuts = self._tracks[owner], rows[self._owners[rows] == owner] + 1
            ends = pairwise([0, *(cuts - self._starts[owner]), None])
            pieces[owner] = [
                Track(f"{track.name} (part {n})", track.stamps[a:b], track.positions[a:b])
                for n, (a, b) in enumerate(ends, 1)
            ]
        return pieces, [
            f"{found}; {'that is scored' if choice == 'keep' else 'a track ends there'}"
        ]

    def _steps(self, lag: int) -> tuple[np.ndarray, Array, Array]:
        """From each sample to the one `lag` later: if both are one track's, metres and seconds."""
        moves = np.sqrt(sum((axis[lag:] - axis[:-lag]) ** 2 for axis in self._axes))
        pauses = (self._stamps[lag:] - self._stamps[:-lag]) / NANOSECONDS
        return self._owners[lag:] == self._owners[:-lag], moves, pauses
