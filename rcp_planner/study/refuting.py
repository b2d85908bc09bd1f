"""What an episode's own rollouts say against the explicit and the implicit rule.

`Probe.audit` tries each step on a few rollouts, always the same, and so can miss a reaction that
one rollout in five has. The episode that follows cannot. The radii stay the paper's: only the
claims made for them change.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from rcp_planner.arrays import Array
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.refutation import too_many_misses
from rcp_planner.study.record import Record


def checked(record: Record, scores: Array, alpha: float) -> Record:
    """Take back the record's certificate if too many of its (n,) calibration `scores` missed."""
    misses = int((scores > record.radius).sum())
    if not too_many_misses(misses, len(scores), alpha, record.delta):
        return record
    why = f"refuted: {misses} of the {len(scores)} rollouts under it missed"
    reason = why if record.certified else record.reason
    return replace(record, certified=False, reason=reason, misses=misses)


def limited(issued: Certificate, records: Sequence[Record]) -> Certificate:
    """Once a step down has failed, claim nothing below the least radius seen to cover above it.

    `records` are all so far, each of them `checked`.
    """
    failed = [
        now.radius for was, now in pairwise(records) if now.misses and now.radius < was.radius
    ]
    if not failed or not issued.certified:
        return issued
    covered = (r.radius for r in records if r.radius > max(failed) and r.quantile <= r.radius)
    if issued.radius >= min(covered, default=math.inf):
        return issued
    return issued.void(
        f"refuted: the step down to {max(failed):.3f} m did not cover, so the agents react more "
        "than the rule allows for"
    )
