"""Count only rollouts that are far enough apart in time to meet different people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.dependence import dependence
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.scoring.flaws import (
    CONTACT,
    FOREIGN,
    NO_TEST,
    SKIPPED_MISS,
    TOO_SOON,
    is_unfinished,
)
from rcp_planner.scoring.rollout import Rollout

# Seconds between windows under the confirm rule, where `spacing` is not given. A trial then lasts
# for hours, so that a crowd which changes over half an hour shows in its scores' correlation.
CAUTIOUS = 300.0
LONGEST = 1800.0  # seconds: the most that the spacing is lengthened to
SLACK = nanoseconds(0.001)
UNSPACED = (
    "back-to-back windows share their crowd, and cannot back a certificate; set spacing to the "
    "seconds in which the crowd changes, or to 0 if the windows are independent"
)


def least_spacing(settings: CalibrationSettings, window: float | None) -> float:
    """The seconds between counted rollouts, before any sign that more are needed."""
    if settings.spacing is not None:
        return settings.spacing
    return CAUTIOUS if window and settings.rule == CONFIRM else 0.0


def with_spacing(
    certificate: Certificate, scores: Sequence[float], given: float | None
) -> tuple[Certificate, bool]:
    """Hold a certificate to the independence of its `scores`, and say whether they are correlated.

    `given` is the setting. With 0 the user vouches for the rollouts, and gets only a warning.
    No test can see a crowd that changes more slowly than a calibration lasts. So the claim of any
    certificate on windows is limited to the crowd of its period, and back-to-back ones that nobody
    vouches for back no radius for a robot. They may still describe a recording.
    """
    c, why = certificate, dependence(scores)
    unspaced = given is None and not c.spacing
    if unspaced and c.window is not None and c.deployed_radius is not None:
        c = c.void(UNSPACED)
    elif why:
        c = c.void(why) if c.window is not None and given != 0 else c.warn(why)
    if not c.certified or c.period is None:
        return c, bool(why)
    span = duration(c.period)
    hurried = c.period[1] - c.period[0] < (c.rollouts - 1) * nanoseconds(CAUTIOUS)
    limit = f"it holds only for a crowd like that of the {span} in which it was earned"
    c = replace(c, reason=f"{c.reason}; {limit}")
    if unspaced and (c.window is not None or hurried):
        how = f"{c.rollouts} tasks" if c.window is None else "back-to-back windows"
        c = c.warn(
            f"it was earned on {how} within {span}, and is wrong far more often than δ if the "
            "crowd changes; set spacing to the time in which it does"
        )
    return c, bool(why)


@dataclass
class Spacing:
    """Whether a rollout counts follows from those before it, and never from how it went."""

    learned: float = 0.0  # seconds that correlated scores have shown to be needed
    last_end: int | None = None  # of the latest counted rollout, nanoseconds

    def admit(self, rollout: Rollout, seconds: float) -> Rollout:
        """The rollout, `SPACED_OUT` if it began under `seconds` after a counted one."""
        if rollout.flaw in FOREIGN or (rollout.flaw in NO_TEST and not rollout_missed(rollout)):
            return rollout
        if seconds and self.last_end is not None:
            since = rollout.start - self.last_end  # further back than its length: a new clock
            if rollout.start - rollout.end <= since < nanoseconds(seconds) - SLACK:
                missed = is_unfinished(rollout.flaw)
                return replace(rollout, flaw=SKIPPED_MISS if missed else TOO_SOON)
        self.last_end = rollout.end
        return rollout

    def adapt(self, seconds: float, window: float, correlated: bool) -> None:
        """Lengthen after a calibration at `seconds` whose scores were `correlated`; else relax."""
        longer = min(LONGEST, max(4 * seconds, 6 * window))
        self.learned = longer if correlated else 0.9 * self.learned * (self.learned > window)


def duration(period: tuple[int, int]) -> str:
    """The time between two stamps, in words."""
    seconds = (period[1] - period[0]) / NANOSECONDS
    for unit, name in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * unit:
            return f"{seconds / unit:.0f} {name}"
    return f"{seconds:.3g} s"


def rollout_missed(rollout: Rollout) -> bool:
    """Whether it is known to have had a contact, or someone outside the tubes in force."""
    return rollout.flaw == CONTACT or (
        rollout.score is not None and rollout.radius is not None and rollout.score > rollout.radius
    )
