"""Keep a robot clear of agents who react to it, with a statistical guarantee."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from rcp_planner import moved
from rcp_planner.errors import BadInput, InsufficientData, RcpError

if TYPE_CHECKING:
    from rcp_planner.conformal.certificate import Certificate
    from rcp_planner.conformal.quantile import conformal_quantile
    from rcp_planner.conformal.radius import explicit_update
    from rcp_planner.control.obstacles import ObstacleGrid
    from rcp_planner.control.predictive_filter import PredictiveFilter
    from rcp_planner.control.reasons import FilterResult
    from rcp_planner.control.safety_filter import SafetyFilter

# The generated `rcp_planner.msg` may be installed in another folder than these sources.
__path__ = extend_path(__path__, __name__)
__version__ = "0.2.0"
moved.install()

__all__ = [
    "BadInput",
    "Certificate",
    "FilterResult",
    "InsufficientData",
    "ObstacleGrid",
    "PredictiveFilter",
    "RcpError",
    "SafetyFilter",
    "conformal_quantile",
    "explicit_update",
]

# Imported on first use, so that a node which needs only the messages does not load SciPy.
_HOMES = {
    "Certificate": "conformal.certificate",
    "FilterResult": "control.reasons",
    "ObstacleGrid": "control.obstacles",
    "PredictiveFilter": "control.predictive_filter",
    "SafetyFilter": "control.safety_filter",
    "conformal_quantile": "conformal.quantile",
    "explicit_update": "conformal.radius",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
