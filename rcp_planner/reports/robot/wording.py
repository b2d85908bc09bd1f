"""A robot's state in sentences, for the page and for the terminal."""

from collections.abc import Iterator
from datetime import datetime, timezone

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.conformal.certificate import CONFIRMED, COUNTED, NO_BASIS, TRANSFERRED
from rcp_planner.reports.robot.figures import CALENDAR
from rcp_planner.reports.robot.folder import RobotFolder
from rcp_planner.scoring.flaws import FOREIGN, NO_TEST
from rcp_planner.scoring.spacing import duration

VERDICTS = {
    CONFIRMED: "certified",
    COUNTED: "certified",
    TRANSFERRED: "certified only as far as κ holds",
    NO_BASIS: "NOT certified",
}


def verdict(folder: RobotFolder) -> str:
    """The radius in force, and what it rests on."""
    now = folder.now
    return f"The radius is {now.radius:.3f} m, {VERDICTS[now.basis]} ({now.reason})."


def next_steps(folder: RobotFolder) -> Iterator[str]:
    """What the calibrator is waiting for."""
    (count, needed), trials, pending = folder.progress, folder.trials, folder.state.pending
    if pending is not None:
        yield f"{pending.radius:.3f} m awaits approve_radius ({pending.reason})."
    if trials is None:
        size = "as many as the parameter `rollouts` says" if needed is None else needed
        yield f"This episode has {count} whole rollouts, and the next radius takes {size}."
    elif (trial := trials.trial) is not None:
        yield (
            f"The radius is on trial: {trial.misses} of {count} rollouts have missed, and "
            f"{trials.remaining} more without a miss would confirm it."
        ) + _time(folder, trials.remaining)
    else:
        aim = "a smaller radius" if trials.held else "another trial of r_max"
        yield f"The calibrator considers {aim} after {max(1, trials.wait)} more rollouts."
    if trials is not None and trials.setback:
        yield f"Failed trials so far: {trials.failures}. In the latest, {trials.setback}."
    if trials is not None and trials.floor is not None:
        yield f"No radius under {trials.floor.radius:.3f} m is tried until there is new evidence."


def treatment(flaw: str) -> str:
    """What a rollout with this flaw does to a calibration."""
    if flaw in FOREIGN:
        return "never"
    return "only if it is known to have missed" if flaw in NO_TEST else "always, as a miss"


def when(stamp: int) -> str:
    """Nanoseconds of ROS time as a date or, from a simulator's clock, as seconds."""
    if stamp < CALENDAR:
        return f"{stamp / NANOSECONDS:.1f} s" if stamp else "unknown"
    return f"{datetime.fromtimestamp(stamp // NANOSECONDS, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"


def _time(folder: RobotFolder, rollouts: int) -> str:
    window, certificate = folder.settings.get("window"), folder.state.certificate
    if window is None or certificate is None:
        return ""
    seconds = rollouts * window + (rollouts - 1) * (certificate.spacing or 0.0)
    return f" That takes {duration((0, nanoseconds(seconds)))} or more among people."
