"""Simulators written by others, which are optional."""

import importlib
from typing import Any

from rcp_planner.errors import BadInput


def require(module: str, extra: str, fix: str | None = None) -> Any:
    """Import `module`, or raise BadInput that names the `extra` which brings it.

    `fix` says what to do instead, for a simulator that no extra can bring.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        fix = fix or f"pip install {package}, or install rcp_planner with its [{extra}] extra"
        raise BadInput(f"the {extra} scenario needs {package} ({error}); {fix}") from None
