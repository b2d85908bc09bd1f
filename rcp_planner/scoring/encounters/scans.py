"""A scanner as a witness of close calls: it shows what no tracker had reported yet."""

from collections.abc import Mapping
from typing import Any

from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.movers.free_space import FreeSpace, origin_of
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.poses import Poses
from rcp_planner.perception.transforms import TransformTree, frame_name
from rcp_planner.scoring.encounters.counter import EncounterCounter
from rcp_planner.scoring.encounters.hindsight import Sweep


class ScanWitness:
    """Hands each scan to a counter, with the returns near the robot that are new."""

    def __init__(
        self, scanners: Mapping[str, Scan], counter: EncounterCounter, tree: TransformTree
    ) -> None:
        """`scanners`: what reads each topic."""
        self.scanners, self._counter, self._tree = scanners, counter, tree
        self._poses, self._spaces = Poses(), {topic: FreeSpace() for topic in scanners}

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        if self.scanners and self._poses.hear(motion, stamp):
            for topic, space in self._spaces.items():
                space.clear()
                self.scanners[topic].forget()

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take a LaserScan. Raises BadInput if it is broken, or cannot be placed."""
        stamp = read_stamp(message.header) or now
        frame = frame_name(message.header.frame_id)
        view = Viewpoint.find(frame, stamp, self._poses.at(stamp), self._tree)
        beams = self.scanners[topic].beams(message, view)
        moved = self._spaces[topic].movers(beams, view, stamp, self._counter.near)
        sweep = Sweep(origin_of(view), view.to_fixed(beams.ends), beams.returned, moved)
        self._counter.hear_sweep(stamp, sweep)
