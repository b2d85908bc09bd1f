"""People from a live robot's scanners, and whether those can still be trusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.poses import Poses
from rcp_planner.perception.tracker_frames import header_frame
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import STILL, Frame
from rcp_planner.robot.inputs import Input
from rcp_planner.robot.settings import GuardSettings

SAME_PERSON = 0.5  # m between an outside tracker's agent and one of the scan's
OWN = "scan"  # begins the id of a mover that only the scan has, among an outside tracker's


class ScanIntake:
    """Every scanner and the odometry must be alive. Times are as in `CommandGuard`."""

    def __init__(
        self, scans: Mapping[str, Scan], tree: TransformTree, guard: GuardSettings
    ) -> None:
        self._finder, self._tree, self._twist_frame = PeopleFinder(scans), tree, guard.twist_frame
        self._poses, self._frame = Poses(), ""
        self._odometry: Input[bool] = Input("odometry", guard.odom_timeout, guard.future_tolerance)
        self._inputs: dict[str, Input[bool]] = {
            topic: Input(topic, scan.timeout, guard.future_tolerance)
            for topic, scan in scans.items()
        }

    @property
    def topics(self) -> tuple[str, ...]:
        """Those of the scanners."""
        return tuple(self._inputs)

    def hear_odometry(self, message: Any, now: int, steady: int) -> None:
        """Take the robot's Odometry. If it jumps, everyone must be found anew."""
        stamp = read_stamp(message.header) or now
        try:
            motion = read_motion(message, self._twist_frame)
        except BadInput as error:
            self._odometry.reject(str(error), steady)
            return
        if self._poses.hear(motion, stamp):
            self._finder.clear()
            for topic, entry in self._inputs.items():
                entry.reject(f"{topic}: none since odometry jumped", steady)
        self._odometry.hear(True, stamp, steady, now)
        self._frame = motion.frame

    def hear(self, topic: str, message: Any, now: int, steady: int) -> int | None:
        """Take a LaserScan, and give its stamp if that is new. Raises BadInput."""
        entry, stamp = self._inputs[topic], read_stamp(message.header) or now
        entry.hear(True, stamp, steady, now)
        entry.get(now, steady)
        try:
            self._odometry.get(now, steady)
            view = Viewpoint.find(header_frame(message), stamp, self._poses.at(stamp), self._tree)
            return stamp if self._finder.hear(topic, message, view, stamp) else None
        except BadInput as error:
            entry.reject(fault := f"{topic}: {error}", steady)
            raise BadInput(fault) from None

    def people(self, stamp: int, fixed: str, now: int, steady: int) -> Frame:
        """Movers and still shapes at `stamp`, in the frame `fixed`. Raises BadInput."""
        for entry in (self._odometry, *self._inputs.values()):
            entry.get(now, steady)
        frame = self._finder.people(stamp, still=True)
        assert frame.velocities is not None
        transform = self._tree.lookup(fixed or self._frame, self._frame or fixed, stamp)
        turn, shift = transform.rotation[:2, :2].T, transform.translation[:2]
        return Frame(stamp, frame.ids, frame.positions @ turn + shift, frame.velocities @ turn)


def movers(frame: Frame) -> Frame:
    """A frame of the scan's without its still shapes."""
    return _rows(frame, [row for row, name in enumerate(frame.ids) if not name.startswith(STILL)])


def joined(outside: Frame, scanned: Frame) -> Frame:
    """An outside tracker's agents, and those of the scan's at the same stamp whom it lacks."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    apart = np.linalg.norm(outside.positions[:, None] - scanned.positions, axis=2)
    theirs, ours = linear_sum_assignment(np.minimum(apart, SAME_PERSON))
    known = set(ours[apart[theirs, ours] < SAME_PERSON].tolist())
    more = _rows(scanned, [row for row in range(len(scanned.ids)) if row not in known])
    velocities = [
        np.full_like(part.positions, np.nan) if part.velocities is None else part.velocities
        for part in (outside, more)
    ]
    ids = outside.ids + tuple(name if name.startswith(STILL) else OWN + name for name in more.ids)
    positions = np.concatenate([outside.positions, more.positions])
    return Frame(outside.stamp, ids, positions, np.concatenate(velocities))


def _rows(frame: Frame, rows: list[int]) -> Frame:
    velocities = None if frame.velocities is None else frame.velocities[rows]
    return Frame(frame.stamp, tuple(frame.ids[r] for r in rows), frame.positions[rows], velocities)
