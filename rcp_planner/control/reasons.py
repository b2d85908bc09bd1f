"""The words in a FilterStatus's reason that programs look for. Its parts have "; " between them."""

NOMINAL = "nominal command"  # the controller is silent, or its command cannot be used
IDLE = "idle"
SUSPENDED = "suspended"
WEAK_BASE = "the base stops later than its parameters say"


def is_idle(reason: str) -> bool:
    """Whether the robot is stopped for want of a command."""
    return _has(reason, NOMINAL) or _has(reason, IDLE)


def is_suspended(reason: str) -> bool:
    """Whether avoidance is switched off."""
    return _has(reason, SUSPENDED)


def weak_base(reason: str) -> str:
    """The part that gives the measured figures of a base that is worse than its parameters."""
    return next((part for part in reason.split("; ") if part.startswith(WEAK_BASE)), "")


def _has(reason: str, beginning: str) -> bool:
    return any(part.startswith(beginning) for part in reason.split("; "))
