"""What a certificate promises, in words. That depends on its rule, and on what was scored."""

import math

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.prediction.tubes import WIDENING
from rcp_planner.prediction.types import PredictorSpec

WITHIN, OVER, LAPSED, EARLY = "within budget", "over budget", "lapsed", "too early"
Facts = list[tuple[str, str]]


def is_plain(predictor: PredictorSpec) -> bool:
    """Whether a covered rollout has everyone within the radius itself of their prediction."""
    return not (_has(predictor, WIDENING) or _has(predictor, "reach"))


def covered(predictor: PredictorSpec, who: str = "everyone") -> str:
    """What holds in a covered rollout, as a clause."""
    if _has(predictor, "reach"):
        who += " within reach of the robot"
    if _has(predictor, "approach"):
        return f"{who} comes no nearer to it than their tube allows"
    return f"{who} stays inside their tube"


def certificate_verdict(c: Certificate) -> str:
    """Where a certificate of any rule stands, in a sentence or a few."""
    if c.budget:
        return budget_verdict(c)
    return f"The radius is {c.radius:.3f} m, {'' if c.certified else 'NOT '}certified: {c.reason}."


def certificate_facts(c: Certificate) -> Facts:
    """Its figures, by name."""
    if not c.budget:
        promise = (
            f"with confidence {1 - c.delta:.4g}, {covered(c.predictor, _who(c))} throughout a "
            f"rollout with probability {1 - c.alpha:.4g} or more"
        )
        if c.deployed_radius is None:
            promise += ", but only while the robot drives as it did in the recording"
        facts = [("rule", c.rule), ("rollouts", str(c.rollouts)), ("predictor", c.predictor.name)]
        return [*facts, ("promise", promise if c.certified else "none")]
    names = ("hours", "encounters", "close_calls", "contacts", "close_call_budget", "slack")
    hours, encounters, calls, contacts, share, slack = (_figure(c, name) for name in names)
    limit, reserve = c.budget["speed_limit"], f"{math.ceil(10 * slack) / 10:.1f}"
    promise = (
        f"over any stretch, at most {100 * share:.3g} close calls for each 100 encounters, plus a "
        f"reserve of {reserve}, as long as people are seen and the base obeys"
    )
    return [
        ("driven", driving_time(hours)),
        ("encounters", f"{encounters:.0f}"),
        ("close calls", f"{calls:.0f}{against_budget(calls, encounters, share)}"),
        ("contacts", f"{contacts:.0f}{contact_rate(contacts, hours, _bound(c), c.delta)}"),
        ("radius", f"{c.radius:.2f} m of extra room, out of {c.r_min:g} to {c.r_max:g} m"),
        ("speed limit", "none" if limit is None else f"{limit:.2f} m/s"),
        ("promise", promise if c.certified else "none at present"),
    ]


def encounters_needed(c: Certificate) -> int:
    """Those before which the budget rule certifies nothing."""
    return math.ceil(1 / _figure(c, "close_call_budget") - 1e-9)


def standing(c: Certificate) -> str:
    """WITHIN, OVER, LAPSED or EARLY, for a certificate of the budget rule."""
    if c.certified:
        return WITHIN
    if c.budget["speed_limit"] is not None:
        return OVER
    return LAPSED if lapse_in(c.reason) else EARLY


def lapse_in(reason: str) -> str:
    """What a reason for no certificate says, beyond too few encounters and too many close calls."""
    parts = reason.split("; ")
    counts = (("over budget", "within budget"), "encounters are counted")
    return "; ".join(p for p in parts if not (p.startswith(counts[0]) or p.endswith(counts[1])))


def budget_verdict(c: Certificate) -> str:
    """Where a robot stands under the budget rule, for someone who has not read of it."""
    state, lapse = standing(c), lapse_in(c.reason)
    encounters, calls = _figure(c, "encounters"), _figure(c, "close_calls")
    so_far = f"{several(calls, 'close call')} in {several(encounters, 'encounter')}"
    if contacts := _figure(c, "contacts"):
        so_far += f", and {several(contacts, 'contact')}"
    if state == WITHIN:
        ahead = calls > _figure(c, "close_call_budget") * encounters
        reserve = " That is more than the budget's share so far, and draws on its reserve." * ahead
        return f"Within budget, and certified: {so_far}.{reserve}"
    lapsed = f"{lapse}. While that lasts, close calls may go uncounted."
    if state == OVER:
        return (
            f"OVER BUDGET, and not certified: {so_far}. More room did not help, so the robot has "
            f"slowed itself to {c.budget['speed_limit']:.2f} m/s. It speeds up again as it meets "
            "people without a close call."
        ) + f" The count has also lapsed: {lapsed}" * bool(lapse)
    if state == LAPSED:
        return f"LAPSED, and not certified: {lapsed} So far: {so_far}."
    return (
        f"Too early to say, and not certified: {so_far}. A certificate takes "
        f"{encounters_needed(c)} encounters."
    )


def against_budget(calls: float, encounters: float, share: float) -> str:
    """What follows a number of close calls."""
    if not encounters:
        return ""
    return (
        f", or {100 * calls / encounters:.1f} for each 100 encounters, against a budget of "
        f"{100 * share:.3g}"
    )


def contact_rate(contacts: float, hours: float, bound: float | None, delta: float) -> str:
    """What follows a number of contacts. The `bound` is rounded up."""
    if bound is None or not hours:
        return ""
    step = 10.0 ** (math.floor(math.log10(bound)) - 2)
    rate = f", or {contacts / hours:.{1 if contacts > hours else 3}f} an hour" * bool(contacts)
    return (
        f"{rate}; at most {math.ceil(bound / step) * step:g} an hour, with {percent(1 - delta)} "
        "confidence, if the rate is steady"
    )


def driving_time(hours: float) -> str:
    """In the unit that suits it."""
    if hours >= 1:
        return f"{hours:.1f} hours"
    return f"{hours * 60:.1f} minutes" if hours >= 2 / 60 else f"{hours * 3600:.0f} s"


def percent(share: float) -> str:
    """To three figures."""
    return f"{100 * share:.3g} %" if share < 1 else f"{100 * share:.0f} %"


def several(count: float, thing: str) -> str:
    """A number of things."""
    return f"{count:.0f} {thing}{'s' * (count != 1)}"


def _figure(c: Certificate, name: str) -> float:
    if (value := c.budget[name]) is None:
        raise KeyError(name)
    return value


def _bound(c: Certificate) -> float | None:
    return c.budget["contacts_per_hour_bound"]


def _who(c: Certificate) -> str:
    return "everyone" if c.scope == "joint" else "any one person"


def _has(predictor: PredictorSpec, setting: str) -> bool:
    return f" {setting}(" in predictor.name
