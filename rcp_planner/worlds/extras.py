"""Simulators written by others, which are optional."""

import importlib
from typing import Any

from rcp_planner.errors import BadInput


def require(module: str, extra: str) -> Any:
    """Import `module`, or raise BadInput that names the `extra` which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise BadInput(
            f"the {extra} scenario needs {package} ({error}); pip install {package}, "
            f"or install rcp_planner with its [{extra}] extra"
        ) from None
