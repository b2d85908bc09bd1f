"""What one scan shows round a track that may be a mover."""

from dataclasses import dataclass, field

import numpy as np

from rcp_planner.control.footprint import Points
from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.arcs import Arcs
from rcp_planner.perception.movers.free_space import DEPTH, SIDEWAYS
from rcp_planner.perception.movers.track import Track

CLUTTER = 0.4  # m round a track


@dataclass(frozen=True, eq=False)
class ScanOutlook:
    """The `Outlook` of a scan. Points are in the fixed frame."""

    arcs: Arcs
    ends: Points  # (n,) of all beams, with an echo or not
    velocity: complex  # of the scanner, m/s
    swing: float
    owners: dict[int, Track] = field(default_factory=dict)  # by arc

    @property
    def origin(self) -> complex:
        return self.arcs.origin

    def is_free(self, place: complex, slack: float) -> bool:
        distance = abs(place - self.origin) + 1e-9
        local = (self.ends - self.origin) * ((place - self.origin).conjugate() / distance)
        fan = max((SIDEWAYS + slack) / distance, self.arcs.step)
        near = local[np.abs(local.imag) < local.real * fan]
        sides = bool((near.imag >= 0).any() and (near.imag <= 0).any())
        return sides and bool(near.real.min() > distance + DEPTH + SIDEWAYS)

    def is_settled(self, track: Track) -> bool:
        return bool(self.arcs.settled[self._own(track)].mean() >= 0.5)

    def wall_under(self, track: Track) -> complex:
        return self.arcs.wall_through(self._own(track))

    def _own(self, track: Track) -> Mask:
        own = np.zeros(len(self.arcs.starts), dtype=bool)
        own[[arc for arc, owner in self.owners.items() if owner is track]] = True
        return self.arcs.each_return(own)

    def is_cluttered(self, track: Track) -> bool:
        others = np.ones(len(self.arcs.starts), dtype=bool)
        others[[arc for arc, owner in self.owners.items() if owner is track or owner.name]] = False
        points = self.arcs.points[self.arcs.each_return(others)]
        return bool(np.count_nonzero(np.abs(points - track.position) < CLUTTER) >= 2)
