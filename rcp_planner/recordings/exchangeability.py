"""Signs that rollouts are not exchangeable, as the guarantee assumes them to be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rcp_planner.conformal.bounds import share_interval
from rcp_planner.conformal.dependence import order_correlations
from rcp_planner.conformal.quantile import conformal_quantile, rollouts_needed

LEVEL = 2.576  # standard deviations: each test raises a false alarm in about 1 % of calibrations
MIN_LATER = 10  # rollouts


@dataclass(frozen=True)
class Holdout:
    """A calibration on the earlier rollouts, checked on the later ones."""

    earlier: int
    later: int
    quantile: float  # metres, of the earlier
    coverage: float  # the share of the later that it covers
    low: float  # the ends of that share's 95 % interval
    high: float


def order_warnings(scores: Sequence[float]) -> list[str]:
    """Test (n,) scores, in the order of time, for drift and for serial correlation."""
    drift, serial = order_correlations(scores)
    bar = LEVEL / math.sqrt(max(1, len(scores) - 1))
    warnings = []
    if abs(drift) > bar:
        warnings.append(
            f"scores drift {'up' if drift > 0 else 'down'} over time (ρ = {drift:.2f}), and the "
            "guarantee assumes that they do not; calibrate on data like that of the deployment"
        )
    if abs(serial) > bar:
        warnings.append(
            f"scores are serially correlated (ρ = {serial:.2f}), so the confidence may be less "
            "than stated; use longer windows or separate runs"
        )
    return warnings


def hold_out(scores: Sequence[float], alpha: float, delta: float, method: str) -> Holdout | None:
    """Calibrate on the first half, or on as many as are needed. None if too few are left."""
    earlier = max(len(scores) // 2, rollouts_needed(alpha, delta, method))
    later = np.asarray(scores[earlier:])
    if len(later) < MIN_LATER:
        return None
    quantile = conformal_quantile(scores[:earlier], alpha, delta, method)
    share = float(np.mean(later <= quantile))
    return Holdout(earlier, len(later), quantile, share, *share_interval(share, len(later)))
