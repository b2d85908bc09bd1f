"""What happened to the robot, beside what happened to the tubes."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.special import betaincinv

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.footprint import Footprint, as_points
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Forecast
from rcp_planner.scoring.rollout import Outcome, Rollout

MOVING = 0.05  # m/s
NEAR_IN_TIME = nanoseconds(0.25)  # between a sighting and the odometry that is carried to it
ODOMETRY_KEPT = nanoseconds(3.0)
SIGHTINGS_KEPT = 100_000
MOSTLY = 0.5
TIMES = ("driving", "blocked", "best_effort", "leaving", "sidling")


class Approaches:
    """The distance from the moving robot to the nearest agent, at each of the tracker's frames."""

    def __init__(self, transforms: TransformTree, footprint: Footprint) -> None:
        """Distances count from the `footprint`, as `d_min` does."""
        self._transforms, self._footprint = transforms, footprint
        self._motions: deque[tuple[int, Motion]] = deque(maxlen=3000)
        self._distances: deque[tuple[int, float]] = deque(maxlen=SIGHTINGS_KEPT)

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        self._motions.append((stamp, motion))
        while abs(stamp - self._motions[0][0]) > ODOMETRY_KEPT:
            self._motions.popleft()

    def locate(self, stamp: int, frame: str) -> Motion | None:
        """The robot at `stamp`, in the fixed frame `frame`; None if odometry or TF cannot say."""
        if not self._motions:
            return None
        heard, motion = min(self._motions, key=lambda heard: abs(heard[0] - stamp))
        if abs(heard - stamp) > NEAR_IN_TIME:
            return None
        motion = motion.later((stamp - heard) / NANOSECONDS)
        if frame and motion.frame and frame != motion.frame:
            try:
                return motion.moved(self._transforms.lookup(frame, motion.frame, stamp), frame)
            except BadInput:
                return None
        return motion

    def hear_forecast(self, forecast: Forecast, frame: str) -> None:
        """Take the sighting in a forecast, which is in the fixed frame `frame`."""
        if forecast.observed is None or not forecast.ids:
            return
        if (motion := self.locate(forecast.stamp, frame)) is None:
            return
        footprint = self._footprint
        swing = 0.0 if footprint.round else abs(motion.yaw_rate) * footprint.reach
        offsets = forecast.observed - motion.position[: forecast.spec.dim]
        offsets = offsets[np.isfinite(offsets).all(axis=1)]
        if len(offsets) and np.linalg.norm(motion.velocity) + swing >= MOVING:
            if footprint.round:
                gaps = np.linalg.norm(offsets, axis=1) - footprint.reach
            else:
                gaps = footprint.distance(as_points(offsets[:, :2]) * np.exp(-1j * motion.yaw))
            if self._distances and forecast.stamp < self._distances[-1][0]:
                self._distances.clear()
            self._distances.append((forecast.stamp, float(gaps.min())))

    def nearest(self, rollout: Rollout) -> float | None:
        """The least distance in it, metres. Ask in the order of time: the past is forgotten."""
        while self._distances and self._distances[0][0] < rollout.start:
            self._distances.popleft()
        return min((gap for stamp, gap in self._distances if stamp < rollout.end), default=None)


def upper_bound(events: int, count: int, delta: float) -> float:
    """Clopper and Pearson's one-sided bound on a share, at a confidence of 1−δ."""
    return float(betaincinv(events + 1, count - events, 1 - delta)) if events < count else 1.0


def summarise(rollouts: Sequence[Rollout], d_min: float, delta: float) -> dict[str, float]:
    """A certificate's `outcomes`; empty if none are known.

    Of the `measured` rollouts, in which the robot moved among people, `contacts` had a contact,
    and `near` had someone within `d_min` of the moving robot, whichever way it went. The
    `unjudged` are whole ones in which contacts were not counted. The times are in seconds.
    """
    outcomes = [rollout.outcome for rollout in rollouts if rollout.outcome is not None]
    if not outcomes:
        return {}
    nearest = [outcome.nearest for outcome in outcomes if outcome.nearest is not None]
    measured = sum(each.nearest is not None or each.touched(d_min) for each in outcomes)
    contacts = sum(outcome.touched(d_min) for outcome in outcomes)
    whole = (rollout.outcome or Outcome() for rollout in rollouts if not rollout.flaw)
    return {
        "measured": measured,
        "contacts": contacts,
        "contact_bound": upper_bound(contacts, measured, delta),
        "near": sum(distance < d_min for distance in nearest),
        "unjudged": sum(outcome.contacts is None for outcome in whole),
        **({"nearest": min(nearest)} if nearest else {}),
        **{name: sum(getattr(outcome, name) for outcome in outcomes) for name in TIMES},
    }


def outcome_warnings(outcomes: dict[str, float], radius: float | None) -> list[str]:
    """What a user must know of the driving under `radius`, however well its tubes covered."""
    if not outcomes:
        return []
    under = "the recorded radius" if radius is None else f"{radius:.3f} m"
    driving, warnings = outcomes["driving"], []
    if not driving:
        warnings.append("the robot never drove, and people pass a parked robot differently")
    elif (stuck := (outcomes["blocked"] + outcomes["best_effort"]) / driving) > MOSTLY:
        warnings.append(
            f"under {under} the robot was blocked or in best_effort for {stuck:.0%} of its driving"
        )
    if outcomes["contacts"]:
        warnings.append(
            f"under {under} the robot moved towards someone within d_min in "
            f"{outcomes['contacts']} of {outcomes['measured']} rollouts"
        )
    elif outcomes.get("near"):
        warnings.append(
            f"under {under} someone came within d_min of the moving robot in {outcomes['near']} of "
            f"{outcomes['measured']} rollouts, though none of those was counted as a contact"
        )
    if driving and outcomes.get("unjudged"):
        warnings.append(
            f"contacts were not counted in {outcomes['unjudged']} rollouts, which lacked odometry "
            "in the people's frame or come from an earlier release"
        )
    return warnings
