"""Whether the rollouts since a radius was proposed speak against it."""

from collections.abc import Sequence

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.refutation import too_many_misses
from rcp_planner.conformal.settings import CONFIRM


def speak_against(pending: Certificate, scores: Sequence[float | None], false_alarm: float) -> bool:
    """Whether it must not be deployed, given the `scores` since, None for the unfinished.

    A refusal costs only time, so it needs no proof: more than a share α beyond the radius will do.
    So will too many beyond the quantile that the radius came from, overall or lately.
    """
    beyond = sum(score is None or score > pending.radius for score in scores)
    if beyond > max(1, pending.alpha * len(scores)):
        return True
    if pending.rule == CONFIRM:  # its trial is the test
        return False
    above = [score is not None and score > pending.quantile for score in scores]
    monitor = Monitor(pending.alpha, false_alarm)
    for missed in above:
        if (monitor := monitor.observe(missed)).alarmed:
            return True
    return too_many_misses(sum(above), len(above), pending.alpha, pending.delta)
