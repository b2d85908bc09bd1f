"""The columns of a table that are needed, read once, with what its side files add."""

from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.prediction.forecaster import MAX_AGENTS, MAX_DISTANCE
from rcp_planner.recordings.sources import NoAgents
from rcp_planner.recordings.tables.cells import Numbers, Texts, Times, check_marks
from rcp_planner.recordings.tables.columns import Layout
from rcp_planner.recordings.tables.filters import Condition, Mask
from rcp_planner.recordings.tables.formats import side_files
from rcp_planner.recordings.tables.formats.sheets import Sheet
from rcp_planner.recordings.tables.names import column_named, some, words
from rcp_planner.recordings.tables.positions import third_axes
from rcp_planner.recordings.tables.settings import TableSettings


class Contents:
    """Holds at most `limit` positions.

    Attributes:
        axes: each agent's columns, those of the floor first. If `planar`, a third is only compared.
        letters: the same axes, as `--ground` names them; empty if the floor is not known.
        lines: (rows,), where each row stands in the file.
        where: the conditions, each with its column.
        ends: in a table of footsteps, the column of the times at which they end.
    """

    def __init__(self, path: Path, settings: TableSettings, limit: int) -> None:
        self._settings = settings
        self._conditions = [Condition.parse(text) for text in settings.where]
        sheet, batches = Sheet(settings, self._choose), [np.empty(0, np.int64)]
        with closing(sheet.read(path)) as reading:
            for lines in reading:
                batches.append(lines)
                if sum(map(len, batches)) * len(self.axes) > limit:
                    raise BadInput(f"it has over {limit} positions, the limit; split it")
        self.lines, self.warnings = np.concatenate(batches), sheet.warnings
        if not len(self.lines):
            raise NoAgents("it has no rows")
        numbers = [c for c in self.columns.values() if isinstance(c, Numbers) and not c.optional]
        check_marks(numbers, sheet.delimiter, settings.decimal)
        self._join_side_files(path)
        self.where: list[tuple[Condition, int]] = []
        for condition in self._conditions:
            if (index := column_named(condition.column, self.layout.names)) is None:
                among = some(list(self.layout.names), 30)
                raise BadInput(f"--where {condition.column}: no such column among {among}")
            self.where.append((condition, index))

    def values(self, index: int) -> Array:
        """(rows,), NaN where a cell is empty. Times count from their column's `origin`."""
        column = self.columns[index]
        return np.asarray(column.values) if isinstance(column, Numbers) else column.numbers()

    def texts(self, index: int | None) -> Texts | None:
        """A column of names, if there is one."""
        column = None if index is None else self.columns[index]
        return column if isinstance(column, Texts) else None

    def scale(self, index: int) -> tuple[float, float | None]:
        """A column's metres per unit: as used, and as the file states it. 0 stands for pixels."""
        stated = self.layout.scales.get(index, self.layout.declared.scale)
        return self._settings.scale or (1.0 if stated is None else stated), stated

    def positions(self, agent: str, rows: Mask) -> Array:
        """(rows, 2 or 3), metres; only `rows` are checked. A z that is not used has no gaps."""
        axes: list[Array] = []
        for index in self.axes[agent]:
            values, name, scale = self.values(index), self.layout.names[index], self.scale(index)[0]
            if index in self.layout.box:
                role, other = self.layout.box[index]
                values = values + (self.values(other) - values * (role in ("right", "bottom"))) / 2
            if not scale:
                raise BadInput(f"column {name} is in pixels; pass --scale with metres per pixel")
            near = np.abs(values) < MAX_DISTANCE / scale
            if len(axes) == 2 and (self.planar or np.isnan(values).all()):
                values = np.where(near, values, np.median(values[near]) if near.any() else 0.0)
            elif (far := np.flatnonzero(~near & ~np.isnan(values) & rows)).size:
                raise BadInput(f"line {self.lines[far[0]]}, column {name}: it is out of all range")
            axes.append(values * scale)
        return np.column_stack(axes)

    def _find_ground(self, layout: Layout) -> Layout:
        spare = {} if layout.box else third_axes(layout.positions, layout.names)
        first = next(iter(layout.positions.values()))
        placed, self.planar = first[1] in layout.given, len(first) == 2
        ground = self._settings.ground or ("xy" if placed else layout.declared.ground)
        fixed = self.planar and (placed or not spare)
        if fixed and ground not in ("", "xy"):
            raise BadInput(f"--ground {ground} needs columns of x, y and z; see --columns")
        order = sorted(range(3), key=lambda axis: "xyz"[axis] not in (ground or "xy"))
        self.letters = ground and ("xy" if fixed else "".join("xyz"[axis] for axis in order))
        whole = {a: (*c, spare[a]) if spare else c for a, c in layout.positions.items()}
        self.axes = {a: tuple(c[i] for i in order[: len(c)]) for a, c in whole.items()}
        return replace(layout, positions={a: c[: len(first)] for a, c in self.axes.items()})

    def _choose(self, layout: Layout) -> dict[int, Numbers | Texts]:
        if len(layout.positions) > MAX_AGENTS:
            raise BadInput(f"it has {len(layout.positions)} agents; the limit is {MAX_AGENTS}")
        self.layout = layout = self._find_ground(layout)
        names = layout.names
        steps = "start" in words(names[next(iter(self.axes.values()))[0]])
        ends = (i for i, name in enumerate(names) if steps and words(name) == ["end", "time"])
        self.time, self.ends = Times(names[layout.time]), next(ends, None)
        needed = [*chain(*layout.positions.values(), (c for _, c in layout.box.values()))]
        naming = [layout.run, *(c for o in layout.own.values() for c in (o.id, o.label, *o.flags))]
        rated = self._settings.fps or layout.declared.fps
        clocks = [self.ends, *(c for c, unit in layout.clocks.items() if rated or unit != "frame")]
        self.columns: dict[int, Numbers | Texts] = {
            **{c: Numbers(names[c], optional=True) for c in chain(*self.axes.values())},
            **{c: Times(names[c], optional=True) for c in clocks if c is not None},
            **{c: Texts() for c in naming if c is not None},
            **{c: Numbers(names[c]) for c in (*needed, layout.nanoseconds) if c is not None},
            layout.time: self.time,
        }
        for column, sign, _ in self._conditions:
            if (index := column_named(column, names)) is not None and index not in self.columns:
                self.columns[index] = Numbers(names[index]) if sign[0] in "<>" else Texts()
        return self.columns

    def _join_side_files(self, path: Path) -> None:
        """Take the rate, the labels and what `--where` asks for, where the table lacks them."""
        layout, (rates, fps) = self.layout, side_files.frame_rate(path)
        used = [rates] if fps and not layout.declared.fps else []
        names, ids = list(layout.names), self.texts(layout.id)
        file, facts = side_files.track_facts(path) if ids else ("", {})
        label = side_files.role_among("label", list(facts)) if layout.label is None else None
        wanted = {c.lower() for c, _, _ in self._conditions if column_named(c, names) is None}
        for name, by_id in facts.items():
            if ids and (name == label or name.lower() in wanted):
                column = self.columns[len(names)] = Texts()
                cells = np.array([by_id.get(who, "") for who in ids.distinct], dtype=object)
                column.add_cells(cells[ids.codes])
                layout = layout.with_label(len(names)) if name == label else layout
                names, used = [*names, name], [*used, file]
        if "trackLifetime" in names and layout.label is None and not self._settings.labels:
            raise BadInput(
                "its tracks' classes are in a tracksMeta.csv, which is not beside it; put it "
                "there, or if all are agents, pass --labels all"
            )
        what = " with ".join([layout.declared.format, *dict.fromkeys(used)])
        declared = replace(layout.declared, format=what, fps=layout.declared.fps or fps)
        self.layout = replace(layout, names=tuple(names), declared=declared)
