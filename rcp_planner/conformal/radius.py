"""The explicit radius update, which allows for the agents' reaction to a new radius."""

import math
from numbers import Real

from rcp_planner.errors import BadInput


def explicit_update(radius: float, quantile: float, kappa: float) -> float:
    """The smallest r′ with r′ ≥ q + κ|r′ − r|.

        r′ = (q + κr) / (1 + κ)   if q ≤ r
        r′ = (q − κr) / (1 − κ)   otherwise

    Args:
        radius: r, deployed while the scores were collected, metres.
        quantile: q, of those scores, metres.
        kappa: κ in [0, 1), the most that an agent's path moves per metre of change in the radius.
    """
    check_length("radius", radius)
    check_length("quantile", quantile)
    check_kappa(kappa)
    if quantile <= radius:
        return float((quantile + kappa * radius) / (1 + kappa))
    return float((quantile - kappa * radius) / (1 - kappa))


def project(radius: float, r_min: float, r_max: float | None) -> float:
    """Clip to [r_min, r_max]. Raising a radius keeps the inequality above; lowering breaks it."""
    return min(math.inf if r_max is None else r_max, max(r_min, radius))


def check_length(name: str, value: float) -> None:
    """Raise BadInput unless `value` is a finite, non-negative number."""
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise BadInput(f"{name} must be a finite length of at least 0 m, not {value!r}")


def check_kappa(kappa: float) -> None:
    """Raise BadInput unless the explicit rule has an answer for `kappa`."""
    if not (isinstance(kappa, Real) and 0 <= float(kappa) < math.inf):
        raise BadInput(f"kappa must be a number in [0, 1), not {kappa!r}")
    if kappa >= 1:
        raise BadInput(
            f"kappa = {kappa:g}: the explicit rule needs κ < 1; use the implicit rule "
            "(rcp-planner study ... rules:=implicit), which does not"
        )
