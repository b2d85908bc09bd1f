"""Go on from a saved state, under settings that may have changed since."""

from rcp_planner.robot.calibration.adoption import differences, reviewed
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.scoring.flaws import OTHER_SETTINGS, RESTARTED


def resume(loop: CalibrationLoop, saved: LoopState, now: int) -> bool:
    """Put `saved` in a new loop at `now`, nanoseconds. Returns whether a rollout was cut off."""
    conditions, loop.state = loop.state.conditions, saved
    saved.journal.stamp = now or saved.journal.stamp
    if (
        saved.certificate is not None
        and (checked := reviewed(saved.certificate)) != saved.certificate
    ):
        pending = saved.pending
        loop.deploy(checked, saved.offer.episode)
        saved.pending = pending
    if saved.pending is not None:
        saved.pending = reviewed(saved.pending)

    changed, saved.conditions = differences(saved.conditions, conditions), conditions
    interrupted, saved.running = saved.running, False
    loop.rule.begin()
    if changed:
        loop.distrust(OTHER_SETTINGS, f"it was made with {changed}")
    elif interrupted:
        loop.lose(RESTARTED)
    r_max = loop.calibration.r_max
    if r_max is not None and r_max > saved.offer.radius:
        loop.rule.widen(r_max)
    return interrupted
