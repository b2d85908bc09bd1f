"""The words in a FilterStatus's reason that programs look for. Its parts have "; " between them."""

NOMINAL = "nominal command"  # the controller is silent, or its command cannot be used
IDLE = "idle"
SUSPENDED = "suspended"
# A best effort for one of these reasons still keeps the promise: the robot comes no nearer.
LEAVING, TURNING = "moving away from someone near", "turning on the spot near someone"
SIDLING = "crawling past someone who stands"  # inside their tube, but outside close_margin
WEAK_BASE = "the base stops later than its parameters say"
BYPASSED = "the base does not follow the filter"
BLOCKED = "blocked by"


def is_idle(reason: str) -> bool:
    """Whether the robot is stopped for want of a command."""
    return _has(reason, NOMINAL) or _has(reason, IDLE)


def is_suspended(reason: str) -> bool:
    """Whether avoidance is switched off."""
    return _has(reason, SUSPENDED)


def is_leaving(reason: str) -> bool:
    """Whether a best effort is only a harmless leaving."""
    return _has(reason, LEAVING) or _has(reason, TURNING)


def weak_base(reason: str) -> str:
    """The part that gives the figures of a base that stops late, or that obeys something else."""
    return part_of(reason, WEAK_BASE, BYPASSED)


def part_of(reason: str, *beginnings: str) -> str:
    """The first part with one of those beginnings; empty if there is none."""
    return next((part for part in reason.split("; ") if part.startswith(beginnings)), "")


def _has(reason: str, beginning: str) -> bool:
    return any(part.startswith(beginning) for part in reason.split("; "))
