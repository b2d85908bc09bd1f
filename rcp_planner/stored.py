"""Hold what was read from JSON to the types that its dataclass declares."""

import sys
from collections import Counter
from dataclasses import is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from rcp_planner.errors import BadInput

WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    list: "a list",
    tuple: "a list",
}

_hints = cache(get_type_hints)


def check_types(value: Any, kind: Any, name: str = "") -> None:
    """Raise BadInput unless `value` is a `kind` throughout. To Python, the text "false" is true."""
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if kind is Any or (origin is UnionType and value is None):
        return
    if origin is UnionType:  # always `something | None`
        check_types(value, parts[0], name)
    elif not _is(value, origin):
        raise BadInput(f"{name} must be {WORDS.get(origin, 'a mapping')}, not {value!r:.40}")
    elif is_dataclass(value):
        for field, hint in _hints(origin).items():
            check_types(getattr(value, field), hint, f"{name}.{field}" if name else field)
    elif isinstance(value, dict):
        for key, item in value.items():
            check_types(item, int if origin is Counter else parts[1], f"{name}.{key}")
    elif parts:
        for index, item in enumerate(value):
            check_types(item, parts[0], f"{name}[{index}]")


def _is(value: Any, kind: type) -> bool:
    if kind is float:
        return type(value) in (int, float) and abs(value) <= sys.float_info.max
    return type(value) is kind
