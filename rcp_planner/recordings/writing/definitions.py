"""A message class's definition, as a bag carries it, so that it is read where it is not built."""

import importlib
import re
from typing import Any

from rcp_planner.files import share_path

IDL_NAMES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


def definition(name: str) -> str:
    """The ros2msg text of the installed type `pkg/msg/Name`, followed by the types inside it.

    It is written from the generated classes, which are what is on the wire, and so needs no .msg
    file. Only this package's own types keep their comments and constants.
    """
    texts: dict[str, str] = {}
    needed = [name.replace("/msg/", "/")]
    while needed:
        if (kind := needed.pop()) in texts:
            continue
        package, short = kind.split("/")
        message: Any = getattr(importlib.import_module(f"{package}.msg"), short)
        fields = {key: _field(idl) for key, idl in message.get_fields_and_field_types().items()}
        texts[kind] = "".join(f"{written} {key}\n" for key, written in fields.items())
        if package == "rcp_planner":
            texts[kind] = share_path("msg", f"{short}.msg").read_text("utf-8")
        needed += [written.partition("[")[0] for written in fields.values() if "/" in written]
    (_, own), *inner = texts.items()
    return own + "".join(f"{'=' * 80}\nMSG: {kind}\n{text}" for kind, text in inner)


def _field(idl: str) -> str:
    """`sequence<string<8>, 3>` as `string<=8[<=3]`."""
    if found := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", idl):
        return _field(found[1]) + (f"[<={found[2]}]" if found[2] else "[]")
    if found := re.fullmatch(r"(.+)(\[\d+\])", idl):
        return _field(found[1]) + found[2]
    if found := re.fullmatch(r"(w?string)<(\d+)>", idl):
        return f"{found[1]}<={found[2]}"
    return IDL_NAMES.get(idl, idl)
