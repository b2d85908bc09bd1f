"""Settings as frozen dataclasses: default, description and range in one place.

Groups live beside the code that they configure. Names are unique across groups, so one flat
mapping from a command line, a parameter file or a bag can feed all of them.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Real
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from rcp_planner.errors import BadInput, unknown_name

T = TypeVar("T")
S = TypeVar("S", bound="Settings")


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes."""

    doc: str
    low: float | None = None
    high: float | None = None
    strict: bool = False
    choices: tuple[str, ...] = ()

    @property
    def range(self) -> str:
        """The allowed values in words; empty if any will do."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = ("above", "below") if self.strict else ("at least", "at most")
        bounds = zip(words, (self.low, self.high), strict=True)
        return " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)

    def check(self, name: str, value: object) -> None:
        """Raise BadInput unless `value`, a string or a number, is allowed."""
        if isinstance(value, str) and self.choices and value not in self.choices:
            raise unknown_name(name, value, self.choices)
        if isinstance(value, int | float):
            low = -math.inf if self.low is None else self.low
            high = math.inf if self.high is None else self.high
            if not (low < value < high if self.strict else low <= value <= high):
                raise BadInput(f"{name} must be {self.range}, not {value:g}")


def setting(
    default: T,
    doc: str,
    *,
    low: float | None = None,
    high: float | None = None,
    strict: bool = False,
    choices: Iterable[str] = (),
) -> T:
    """Declare a field of a `Settings` group. `strict` leaves the bounds themselves out."""
    return field(default=default, metadata={"rule": Rule(doc, low, high, strict, tuple(choices))})


@dataclass(frozen=True)
class Settings:
    """A group of settings, converted from text and checked when it is made.

    Fields may be bool, int, float, str, `tuple[float, ...]` or `tuple[str, ...]`, or any of those
    `| None`.
    """

    def __post_init__(self) -> None:
        group: type = type(self)
        for name, rule in self.rules().items():
            value = convert(name, getattr(self, name), _hints(group)[name])
            for item in value if isinstance(value, tuple) else (value,):
                rule.check(name, item)
            object.__setattr__(self, name, value)

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        """Each setting's rule, by name."""
        return {item.name: item.metadata["rule"] for item in fields(cls)}

    @classmethod
    def pick(cls: type[S], values: Mapping[str, object]) -> S:
        """Make the group from those of `values` that belong to it."""
        return cls(**{name: values[name] for name in cls.rules() if name in values})


def check_names(
    given: Iterable[str], groups: Iterable[type[Settings]], kind: str = "argument"
) -> None:
    """Raise BadInput for the first of `given` that no group knows."""
    known = {name for group in groups for name in group.rules()}
    for name in given:
        if name not in known:
            raise unknown_name(kind, name, known)


def parse_assignments(words: Iterable[str]) -> dict[str, str]:
    """Read `name:=value` words, as `ros2 launch` takes them."""
    values = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not (name and separator and value):
            raise BadInput(f"cannot read the argument {word!r}; write it as name:=value")
        values[name] = value
    return values


def convert(name: str, value: object, kind: Any) -> Any:
    """Convert `value`, typed or as text, to the annotation `kind`, or raise BadInput."""
    options = get_args(kind)
    if type(None) in options:
        return None if value is None else convert(name, value, options[0])
    if get_origin(kind) is tuple:
        return tuple(convert(name, item, options[0]) for item in _items(name, value))
    if kind is bool:
        if str(value).strip().lower() not in ("true", "false"):
            raise BadInput(f"{name} must be true or false, not {value!r}")
        return str(value).strip().lower() == "true"
    if kind is str:
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise BadInput(f"{name} must be text, not {value!r}; put it in quotes")
        return str(value)
    return _number(name, value, whole=kind is int)


def _items(name: str, value: object) -> list[object]:
    if isinstance(value, str):
        inner = value.strip().removeprefix("[").removesuffix("]")
        return [item.strip().strip("'\"") for item in inner.split(",")] if inner.strip() else []
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return list(value)
    raise BadInput(f"{name} must be a list such as [1.8,0.5], not {value!r}")


def _number(name: str, value: object, whole: bool) -> float:
    number = math.nan
    if isinstance(value, str | Real) and not isinstance(value, bool):
        try:
            if whole and str(value).strip().isdecimal():
                return int(str(value))
            number = float(value)
        except (ValueError, OverflowError):
            pass
    if not math.isfinite(number) or (whole and not number.is_integer()):
        wanted = "a whole number" if whole else "a finite number such as 0.5"
        raise BadInput(f"{name} must be {wanted}, not {value!r}")
    return int(number) if whole else number


@cache
def _hints(group: type) -> dict[str, Any]:
    return get_type_hints(group)
