"""The commands among which `brake` chooses: the controller's own, at lower and lower speed."""

from rcp_planner.control.predictive.twists import REST, Twist, TwistLimits, scaled

CHOICES = 8


def slower_and_slower(
    limits: TwistLimits, previous: Twist, target: Twist, seconds: float
) -> list[Twist]:
    """Twists that can be reached from `previous` in `seconds`, the nearest to `target` first.

    They are on the arc of `target` whenever the acceleration limits allow that. If the controller
    has changed its arc too abruptly, they lead to it along the shortest way.
    """
    scales = limits.on_arc(previous, target, seconds)
    if scales is None:
        shares = (1 - step / CHOICES for step in range(CHOICES))
        return [limits.onto_arc(previous, scaled(target, share), seconds) for share in shares]
    low, high = scales
    twists = [scaled(target, high - (high - low) * step / CHOICES) for step in range(CHOICES + 1)]
    return [twist for twist in twists if twist != REST]
