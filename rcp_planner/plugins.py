"""Load a user's own code from a `module:name` reference."""

import importlib
import sys
from pathlib import Path
from typing import Any

from rcp_planner.errors import BadInput


def load(reference: str) -> Any:
    """Import `module:name`, looking in the current folder after the installed packages.

    Pass only what the user typed. A name read from a recording must never come here.
    """
    module, _, name = reference.partition(":")
    if not (name.isidentifier() and all(part.isidentifier() for part in module.split("."))):
        raise BadInput(f"cannot read {reference!r}; write it as module:name")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise BadInput(
            f"cannot load {reference}: {error}; check the name, and that the module is in the "
            "current folder or on PYTHONPATH"
        ) from None
