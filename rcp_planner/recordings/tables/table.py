"""A table's rows as tracks: the same whatever the order of the rows."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.recordings.motion import Motion
from rcp_planner.recordings.sources import NoAgents, natural
from rcp_planner.recordings.tables.agents import Selection, lookalikes
from rcp_planner.recordings.tables.cells import Texts, Times, to_number
from rcp_planner.recordings.tables.clock import Clock
from rcp_planner.recordings.tables.contents import Contents
from rcp_planner.recordings.tables.filters import Mask, lost_rows
from rcp_planner.recordings.tables.names import LENGTHS
from rcp_planner.recordings.tables.samples import Indices, Samples
from rcp_planner.recordings.tables.settings import TableSettings
from rcp_planner.recordings.tracks import Track
from rcp_planner.recordings.understanding import Understanding

MAX_SAMPLES = 20_000_000  # positions in one table


class Table:
    """Reads a whole table. Errors do not name the file.

    Attributes:
        rows: the number of rows of data.
        warnings: what was left out or assumed.
        understood: what was taken for what; `runs` completes it.
        stride: of a table of footsteps, the longest one, in seconds; otherwise 0.
    """

    def __init__(self, path: Path, settings: TableSettings, ego_id: str = "") -> None:
        self._path, self._settings, self._ego_id = path, settings, ego_id
        self._contents = contents = Contents(path, settings, MAX_SAMPLES)
        self._left_out: Counter[str] = Counter()
        self._axes = next(iter(contents.axes.values()))  # the first agent's stand for all
        self.layout, self.warnings = contents.layout, contents.warnings
        self.rows, self.stride = len(contents.lines), 0.0
        about = (self.layout.declared.format, self.layout.describe(2), self._units())
        self.understood = Understanding(*about)

    def runs(self, dim: int | None = None) -> list[list[Track]]:
        """The tracks of each run; most tables hold one. Call it once.

        They have a z if the table has one and `dim` is not 2. Raises BadInput with a question
        about anything that is in doubt.
        """
        layout, contents, samples = self.layout, self._contents, self._samples()
        if layout.names[layout.time].isdecimal() and not layout.given and layout.id is not None:
            samples.check_not_swapped()
        self.warnings += samples.drop_repeats(layout.id is not None)
        clock = Clock(layout, self._settings, contents.time, samples.step)
        stamps = contents.time.stamps(samples.times, clock.unit, clock.fps)
        for index, unit in layout.clocks.items():
            if isinstance(other := contents.columns.get(index), Times):
                theirs = contents.values(index)[np.searchsorted(contents.lines, samples.lines)]
                clock.compare(samples.steps(samples.times), other, samples.steps(theirs), unit)
        if contents.ends is not None and clock.unit == "s":
            strides = contents.values(contents.ends) - contents.values(layout.time)
            self.stride = float(np.fmax.reduce(strides, initial=0.0))
        self.warnings += clock.warnings
        self.understood = replace(self.understood, clock=str(clock))
        return self._checked(samples.tracks(stamps), dim)

    def _samples(self) -> Samples:
        layout, contents = self.layout, self._contents
        times = contents.values(layout.time)
        if layout.nanoseconds is not None:
            fractions = contents.values(layout.nanoseconds) / 1e9
            if ((fractions >= 1) | ((fractions > 0) & (times % 1 > 0))).any():
                raise BadInput(
                    f"column {layout.names[layout.nanoseconds]} does not hold the nanoseconds of "
                    f"whole seconds in {contents.time.name}; pass --columns nanosec=none"
                )
            times = times + fractions
        selection = Selection(layout, self._path.stem, self._settings.labels, self._ego_id)
        names: dict[tuple[str, str], int] = {}  # by run and id: a new label makes no new track
        parts, lacking, timed = [], np.zeros(self.rows, dtype=bool), np.isfinite(times)
        for agent, own in layout.own.items():
            ids, labels = contents.texts(own.id), contents.texts(own.label)
            seen = self._seen(agent)
            rows = selection.select(agent, ids, labels, seen & timed)
            positions = contents.positions(agent, rows)
            usable = rows & np.isfinite(sum(positions.T))
            if ids and "" in ids.distinct:
                usable &= ids.codes != ids.distinct[""]
            lacking |= (rows & ~usable) | (seen & ~timed)
            part = (self._owners(agent, ids, names), times, positions, contents.lines)
            parts.append(part if usable.all() else tuple(array[usable] for array in part))
        self.warnings += [f"{n} positions are left out: {why}" for why, n in self._left_out.items()]
        if lacking.any():
            self.warnings.append(
                f"{lacking.sum()} rows lack a time, an id or a position, which is left out; the "
                f"first is line {contents.lines[lacking][0]}"
            )
        left_out = selection.left_out + self._left_out + Counter(incomplete=int(lacking.sum()))
        self.understood = replace(self.understood, kept=selection.kept, left_out=left_out)
        self.warnings += selection.conclude() + lookalikes({who for _, who in names})
        owners, *rest = (np.concatenate(part) for part in zip(*parts, strict=True))
        if not len(owners):
            causes = "".join(f"; {count} are left out: {why}" for why, count in left_out.items())
            raise NoAgents(f"no row has a time and an agent's position{causes}")
        key = cache(natural)
        ordered = sorted(names, key=lambda name: (key(name[0]), key(name[1]), name))
        return Samples(ordered, np.argsort([names[name] for name in ordered])[owners], *rest)

    def _owners(self, agent: str, ids: Texts | None, names: dict[tuple[str, str], int]) -> Indices:
        """(rows,): the number in `names` of each row's run and id. New ones are added to it."""
        runs = self._contents.texts(self.layout.run)
        who, where = list(ids.distinct if ids else [agent]), list(runs.distinct if runs else [""])
        pairs = np.arange(len(who))
        keys: Indices = ids.codes.astype(int) if ids else np.zeros(self.rows, int)
        if runs and len(where) > 1:
            pairs, keys = np.unique(keys + runs.codes.astype(int) * len(who), return_inverse=True)
        found = ((where[pair // len(who)], who[pair % len(who)]) for pair in pairs.tolist())
        return np.array([names.setdefault(name, len(names)) for name in found])[keys]

    def _seen(self, agent: str) -> Mask:
        """(rows,): those that meet `--where`, and in which `agent` is not marked as lost."""
        layout, contents = self.layout, self._contents
        x, y = (contents.values(column) for column in contents.axes[agent][:2])
        rows = np.isfinite(x) | np.isfinite(y) | (not agent)  # a wide table has room for the absent
        causes = {f"not {''.join(c)}": ~c.test(contents.columns[i]) for c, i in contents.where}
        for index, kind in layout.own[agent].flags.items():
            if all(index != i for _, i in contents.where) and (flags := contents.texts(index)):
                name = layout.names[index]
                causes[f"marked as lost in column {name}"] = lost_rows(name, kind, flags)
        for value in self._settings.missing or layout.declared.missing:
            causes[f"lost, at {value}, {value}"] = (x == to_number(value)) & (x == y)
        for cause, gone in causes.items():
            self._left_out += Counter({cause: int(np.count_nonzero(rows & gone))})
            rows = rows & ~gone
        return np.asarray(rows)

    def _checked(self, runs: list[list[Track]], dim: int | None) -> list[list[Track]]:
        """Ask about tracks that do not move as agents do, and drop a z that is not wanted."""
        settings, contents, tracks = self._settings, self._contents, list(chain(*runs))
        names, motion = [self.layout.names[column] for column in self._axes], Motion(tracks)
        if not contents.letters:
            raise BadInput(
                "its positions are in a camera's optical frame, where y points down, and which "
                "moves with the camera; if that stood still and level, pass --ground xz"
            )
        if not settings.missing:
            motion.check_placeholders(contents.scale(self._axes[0])[0])
        flat = contents.planar or dim == 2 or not motion.extents[:, 2].any()
        if flat and not settings.ground:
            unread = len(self.layout.names) > len(contents.columns)
            motion.check_ground(names, contents.letters, unread)
        if len(names) == 3 and (contents.planar or dim == 2):
            tracks = [Track(track.name, track.stamps, track.positions[:, :2]) for track in tracks]
            motion = Motion(tracks)
        elif not flat and dim is None:
            self.warnings.append(
                f"column {names[2]} varies, so errors are measured in 3-D; for people on a floor "
                "pass --dim 2"
            )
        if settings.jumps != "keep":
            motion.check_pace(bool(settings.scale or contents.scale(self._axes[0])[1]))
        pieces, warnings = motion.at_jumps(settings.jumps)
        self.warnings += warnings + motion.warnings()
        self.understood = self.understood.with_tracks(list(chain(*pieces)), motion)
        self.understood = replace(self.understood, dim=dim or (2 if flat else 3))
        each = iter(pieces)
        return [list(chain(*islice(each, len(run)))) for run in runs]

    def _units(self) -> str:
        scale, stated = self._contents.scale(self._axes[0])
        unit = next((name for name, size in LENGTHS.items() if size == scale), f"{scale:g} m")
        if not self._settings.scale:
            return "m, as the file names no unit" if stated is None else f"{unit}, as the file says"
        if stated and stated != scale:
            self.warnings.append(f"--scale {scale:g} is used, though the file says {stated:g}")
        return f"{unit}, by --scale"
