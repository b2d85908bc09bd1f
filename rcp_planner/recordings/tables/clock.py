"""A table's clock: its unit, and whether the table's other clocks agree with it."""

from collections.abc import Callable

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import TICKS, Times
from rcp_planner.recordings.tables.columns import Layout
from rcp_planner.recordings.tables.settings import TableSettings

DRIFT = 0.02  # by which two clocks may differ, as 29.97 and 30 frames a second do


class Clock:
    """`unit` is one of `TICKS`, or frame. `warnings` say which options were not used."""

    def __init__(
        self, layout: Layout, settings: TableSettings, time: Times, step: Callable[[], float]
    ) -> None:
        """`step` gives the usual one between an agent's samples, in the column's own unit."""
        self._layout, self._name = layout, time.name
        given, stated, named = settings.fps, layout.declared.fps, layout.unit
        self.fps = given or (None if settings.time_unit and named == "frame" else stated)
        unit = "s" if time.dates else settings.time_unit or named
        unit = "frame" if named == "frame" and self.fps else unit
        self.unit = unit or time.guess_unit(step(), self.fps if time.name.isdecimal() else given)
        self.warnings: list[str] = []
        if given and self.unit != "frame":
            self.warnings.append(f"--fps is not used, as the times are in {self.unit}")
        elif given and stated and abs(given / stated - 1) > DRIFT:
            self._disagree(f"--fps is {given:g}, and the file gives {stated:g}", "leave --fps out")
        if settings.time_unit not in (None, self.unit):
            self.warnings.append(f"--time-unit is not used, as the clock is {self}")

    def __str__(self) -> str:
        unit = f"frames at {self.fps or 0:g} a second" if self.unit == "frame" else self.unit
        return f"column {self._name}, in {unit}"

    def compare(self, steps: Array, other: Times, its_steps: Array, unit: str | None) -> None:
        """Ask which is right if `other` runs at another rate. Steps are within tracks."""
        known = np.isfinite(its_steps)
        if (unit == "frame" and not self.fps) or not (its_steps[known] > 0).any():
            return
        units = ["s"] if other.dates else [unit] if unit else list(TICKS)
        ours, theirs = steps[known].sum() * self._tick(self.unit), its_steps[known].sum()
        # A coarse clock stands still between its ticks, and may be a tick short in each track.
        coarse = its_steps[its_steps > 0].min() * (its_steps == 0).any() * ((~known).sum() + 1)
        ratios = [theirs * self._tick(u) / ours for u in units if ours > 0]
        if ratios and all(abs(r - 1) > DRIFT + r * coarse / abs(theirs or 1) for r in ratios):
            ratio = min(ratios, key=lambda r: abs(np.log(abs(r) + 1e-30)))
            found = f"the clocks disagree: {other.name} runs {ratio:.3g} times as fast as {self}"
            role = "frame" if unit == "frame" else "time"
            self._disagree(found, f"pass --columns {role}={other.name} for that one")

    def _tick(self, unit: str) -> float:
        return 1 / (self.fps or 1) if unit == "frame" else TICKS[unit] / NANOSECONDS

    def _disagree(self, found: str, other: str) -> None:
        if self._layout.time not in self._layout.given:
            role = "frame" if self.unit == "frame" else "time"
            raise BadInput(f"{found}; {other}, or confirm with --columns {role}={self._name}")
        self.warnings.append(f"{found}; the options are followed")
