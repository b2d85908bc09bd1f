"""What a filter says of a command: a status, and a reason whose parts have "; " between them."""

from dataclasses import dataclass

from rcp_planner.arrays import Array

PASSED, MODIFIED, BEST_EFFORT, STOPPED = "passed", "modified", "best_effort", "stopped"
# The words in a reason that programs look for.
NOMINAL = "nominal command"  # the controller is silent, or its command cannot be used
IDLE = "idle"
SUSPENDED = "suspended"
# A best effort for one of these reasons still keeps the promise: the robot comes no nearer.
LEAVING, TURNING = "moving away from someone near", "turning on the spot near someone"
SIDLING = "crawling past someone who stands"  # inside their tube, but outside close_margin
WEAK_BASE = "the base stops later than its parameters say"
BYPASSED = "the base does not follow the filter"
BLOCKED = "blocked by"
NO_LATENCY = (
    "the tracker's messages have no stamps, so no radius is certified; stamp them, or set "
    "tracker_latency"
)


@dataclass(frozen=True, eq=False)
class FilterResult:
    """What to send, and what may be claimed for it.

    | status      | the command                                                     |
    |-------------|-----------------------------------------------------------------|
    | passed      | is the nominal one, to the bit, and keeps every barrier         |
    | modified    | was changed to keep the limits and every barrier                |
    | best_effort | escapes best from inside a tube or a corner; nothing is claimed |
    | stopped     | is the stop command, as an input is missing or not finite       |
    """

    command: Array  # (inputs,), finite and within the limits
    status: str
    clearance: float  # m to the nearest tube now: negative inside, inf with nobody, NaN if stopped
    reason: str = ""  # of best effort or a stop


def is_idle(reason: str) -> bool:
    """Whether the robot is stopped for want of a command."""
    return bool(part_of(reason, NOMINAL, IDLE))


def is_suspended(reason: str) -> bool:
    """Whether avoidance is switched off."""
    return bool(part_of(reason, SUSPENDED))


def is_leaving(reason: str) -> bool:
    """Whether a best effort is only a harmless leaving."""
    return bool(part_of(reason, LEAVING, TURNING))


def weak_base(reason: str) -> str:
    """The part that gives the figures of a base that stops late, or that obeys something else."""
    return part_of(reason, WEAK_BASE, BYPASSED)


def part_of(reason: str, *beginnings: str) -> str:
    """The first part with one of those beginnings; empty if there is none."""
    return next((part for part in reason.split("; ") if part.startswith(beginnings)), "")
