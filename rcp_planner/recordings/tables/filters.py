"""Rows that are left out by `--where`, or by a column that says that the agent was lost."""

import operator
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcp_planner.errors import BadInput
from rcp_planner.recordings.tables.cells import Numbers, Texts, to_number
from rcp_planner.recordings.tables.names import some

Mask = NDArray[np.bool_]
_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_TRUTH = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)
_LOST = re.compile("lost|missing|invalid|untracked|not.?tracked|searching|occluded|coast", re.I)


class Condition(NamedTuple):
    """One `--where`: a column, a comparison, and a value or several with bars between."""

    column: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read a condition such as `score>=0.5`."""
        match = re.fullmatch(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", text)
        if not match or (match[2] in _ORDERS and np.isnan(to_number(match[3]))):
            raise BadInput(f"cannot read --where {text!r}; write NAME=a|b, NAME!=a or NAME>=NUMBER")
        return cls(*match.groups())

    def test(self, column: Numbers | Texts) -> Mask:
        """(rows,): which meet the condition. Case does not count, and 1 equals 1.0."""
        wanted = [value.strip().lower() for value in self.value.split("|")]
        if isinstance(column, Texts):
            numbers = column.numbers()
            spelt = np.array([cell.lower() in wanted for cell in column.distinct])[column.codes]
        else:
            numbers = np.asarray(column.values) + float(getattr(column, "origin", 0) or 0)
            spelt = np.isnan(numbers) & ("" in wanted)
        if self.sign in _ORDERS:
            met = _ORDERS[self.sign](numbers, to_number(self.value))
        else:
            met = (spelt | np.isin(numbers, list(map(to_number, wanted)))) ^ (self.sign == "!=")
        return np.asarray(met)


def lost_rows(name: str, kind: str, column: Texts) -> Mask:
    """(rows,): where a flag of a `kind` in `FLAGS` says that the agent was lost, or else ask."""
    values = [value.lower() for value in column.distinct]
    filled = set(values) - {""}
    if kind != "unsure" and filled <= set(_TRUTH):
        return np.array([_TRUTH.get(value) is (kind == "lost") for value in values])[column.codes]
    varies = len(filled) > 1 and (kind != "unsure" or filled <= set(_TRUTH))
    if varies or any(map(_LOST.search, filled)):
        raise BadInput(
            f"column {name} holds {some(sorted(filled))}, and may mark rows in which an agent was "
            f"lost; pass --where '{name}=VALUE' to keep the good rows, or --columns lost=none"
        )
    return np.zeros(len(column.codes), dtype=bool)
