"""A person who knows of the robot only once they have seen it."""

import cmath
import math
from dataclasses import dataclass, field

from rcp_planner.worlds.corridor.floor import Door, Flow
from rcp_planner.worlds.corridor.people import (
    PERIOD,
    SIGHT,
    Person,
)
from rcp_planner.worlds.corridor.walls import Walls


@dataclass(frozen=True)
class Attention:
    """How soon someone notices the robot."""

    sight: float  # m
    half_view: float  # rad to each side of their heading
    reaction: tuple[float, float]  # s, least and most, from seeing it to acting on it


ALERT = Attention(SIGHT, math.radians(70), (0.4, 0.8))
ON_THE_PHONE = Attention(1.8, math.radians(40), (0.5, 0.9))
FELT = 0.7  # m between centres, within which they notice the robot on any side
MEMORY = 3.0  # s for which they allow for a robot that they no longer see
ELBOW = 0.35  # m from a wall, nearer than which nobody chooses to walk


@dataclass(eq=False)
class Walker(Person):
    """A person on a flow."""

    attention: Attention = ALERT
    reaction: float = 0.0  # s
    courteous: bool = True
    flow: Flow | None = None
    passed: list[complex] = field(default_factory=list)  # the waypoints behind them
    spot: complex | None = None  # the waypoint at which they stay
    stay: float = 0.0  # s of that still to come
    watched: float = 0.0  # s since they first saw the robot
    unseen: float = math.inf  # s since they last saw it
    closest: float = math.inf  # m, the nearest that they have been to their next waypoint
    stalled: float = 0.0  # s since they last got nearer to it
    turn: tuple[Door, complex] | None = None  # the door that is theirs, and their direction
    queue: tuple[Door, complex] | None = None  # the same, of a door that they wait for
    waited: float = 0.0  # s in that queue

    @property
    def staying(self) -> bool:
        """Whether they stand at their spot."""
        return self.stay > 0 and self.passed[-1] == self.spot

    @property
    def heed(self) -> float:
        """Metres within which they avoid others. Whoever stays somewhere makes way for nobody."""
        return 0.0 if self.staying else super().heed

    def look(self, robot: complex, walls: Walls) -> None:
        """Bring `aware` on by one PERIOD."""
        offset = robot - self.position
        ahead = abs(cmath.phase(offset / self.heading)) < self.attention.half_view
        reach = self.attention.sight if ahead else FELT
        near = abs(offset) < (SIGHT if self.queue else reach)  # whoever waits looks round
        self.unseen = 0.0 if near and walls.in_sight(self.position, robot) else self.unseen + PERIOD
        self.watched = self.watched + PERIOD if self.unseen < MEMORY else 0.0
        self.aware = self.watched > self.reaction
