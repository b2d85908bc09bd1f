"""Keep a robot clear of agents who react to it, with a statistical guarantee."""

from pkgutil import extend_path

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.quantile import conformal_quantile
from rcp_planner.conformal.radius import explicit_update
from rcp_planner.errors import BadInput, InsufficientData, RcpError

# The generated `rcp_planner.msg` may be installed in another folder than these sources.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

__all__ = [
    "BadInput",
    "Certificate",
    "InsufficientData",
    "RcpError",
    "conformal_quantile",
    "explicit_update",
]
