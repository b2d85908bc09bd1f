"""From the scans of one robot to the people round it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.control.footprint import as_pairs
from rcp_planner.perception.movers.arcs import find_arcs
from rcp_planner.perception.movers.following import MISSED, Following
from rcp_planner.perception.movers.free_space import FreeSpace, origin_of
from rcp_planner.perception.movers.outlook import ScanOutlook
from rcp_planner.perception.movers.standing import Standing
from rcp_planner.perception.obstacles.beams import LEVEL
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.source import Viewpoint
from rcp_planner.prediction.types import Frame

RANGE = 8.0  # m from a scanner, within which people are looked for
BLINK = 0.11  # s for which someone who gave no return is still reported
RESET = 1.0  # s by which stamps go back when the clock is reset


class PeopleFinder:
    """Follows whatever moves, in odometry's frame. Call `clear` when odometry jumps.

    Attributes:
        scans: what reads each topic.
        unsettled: the part of the last scan's walls that is not where walls were before.
    """

    def __init__(self, scans: Mapping[str, Scan]) -> None:
        self.scans, self._following = scans, Following()
        self.clear()

    def clear(self) -> None:
        """Forget all that was seen. No id is given out twice."""
        self._spaces = {topic: FreeSpace() for topic in self.scans}
        self._following, self._standing = Following(self._following.named), Standing()
        for scan in self.scans.values():
            scan.forget()
        self._latest: dict[str, float] = {}  # s, of each topic's last scan
        self.unsettled = 0.0

    def hear(self, topic: str, message: Any, view: Viewpoint, stamp: int) -> bool:
        """Take a LaserScan, unless it is no newer than its topic's last. Raises BadInput."""
        now, scan = stamp / NANOSECONDS, self.scans[topic]
        if now <= (last := self._latest.get(topic, -np.inf)):
            if last - now <= RESET:
                return False
            self.clear()
        beams = scan.beams(message, view)
        self._latest[topic] = now
        moved = self._spaces[topic].movers(beams, view, stamp)
        ends, origin = view.to_fixed(beams.ends), origin_of(view)
        low = min(scan.settings.min_obstacle_height, view.sensor[2] - LEVEL)
        kept = beams.returned & (beams.heights >= low) & (np.abs(ends - origin) <= RANGE)
        settled = self._spaces[topic].settled[kept]
        arcs = find_arcs(ends[kept], moved[kept], settled, origin, abs(message.angle_increment))
        swing = sum(space.swing for space in self._spaces.values()) / len(self._spaces)
        velocity = complex(*view.motion.velocity[:2])
        velocity += 1j * view.motion.yaw_rate * (origin - view.position)
        outlook = ScanOutlook(arcs, ends, velocity, swing)
        people = self._following.update(outlook, now)
        self._standing.update(arcs, people, now)
        walls = arcs.counts * arcs.long
        self.unsettled = float(walls[~self._following.fixed].sum() / max(walls.sum(), 1))
        return True

    def people(self, stamp: int, still: bool = False) -> Frame:
        """Those in view, at `stamp`: in or near the time of the last scans. Arrays are (n, 2).

        Args:
            still: add the shapes near the robot that have never moved, under ids that begin
                with `STILL`.
        """
        now, newest = stamp / NANOSECONDS, max(self._latest.values(), default=0.0)
        since = min(newest - BLINK, *(t for t in self._latest.values() if t > newest - MISSED), now)
        tracks = [t for t in self._following.tracks if t.name and t.seen >= since]
        places = {track.name: track.at(now) for track in tracks}
        if still:
            places |= self._standing.places(list(places.values()))
        velocities = np.zeros(len(places), dtype=complex)
        velocities[: len(tracks)] = [track.velocity for track in tracks]
        positions = np.array(list(places.values()), dtype=complex)
        return Frame(stamp, tuple(places), as_pairs(positions), as_pairs(velocities))
