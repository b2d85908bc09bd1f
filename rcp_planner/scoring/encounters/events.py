"""What is counted, and the running totals. Points are [x, y] in metres, and stamps nanoseconds."""

from dataclasses import dataclass, field

from rcp_planner.conformal.budget import rate_bound

ENCOUNTER, CLOSE_CALL, CONTACT = "encounter", "close call", "contact"
TRACKER, SCAN, DOUBT = "tracker", "scan", "doubt"
MOST_INCIDENTS, MOST_PICTURES, MOST_CELLS = 500, 40, 4000
CELL = 0.5  # m, of the map of where the robot has driven

Path = list[list[float]]


@dataclass(eq=False)
class Incident:
    """One unbroken approach to someone: a close call, a contact, or one and then the other."""

    stamp: int
    source: str  # what showed the person: TRACKER, SCAN, or DOUBT where data were missing
    frame: str  # of `place`: "map" where TF has one, and else odometry's
    place: list[float]  # the robot's
    speed: float  # m/s towards them, the most
    gap: float  # m beyond d_min, the least
    close_call: bool = False
    contact: bool = False
    # The last seconds, in the robot's body frame at `stamp`.
    robot: Path = field(default_factory=list)
    person: Path = field(default_factory=list)
    walls: Path = field(default_factory=list)


@dataclass(frozen=True)
class Event:
    """One thing to count."""

    kind: str  # ENCOUNTER, CLOSE_CALL or CONTACT
    stamp: int
    incident: Incident | None = None


@dataclass
class Counts:
    """Totals, with the latest incidents and a coarse map, in a bounded size."""

    encounters: int = 0
    close_calls: int = 0
    contacts: int = 0
    seconds: float = 0.0  # for which the robot moved
    incidents: list[Incident] = field(default_factory=list)  # oldest first
    frame: str = ""  # of `visited`
    visited: list[list[int]] = field(default_factory=list)  # [i, j] of cells that are CELL wide

    def __post_init__(self) -> None:
        self._cells = {tuple(cell) for cell in self.visited}

    @property
    def hours(self) -> float:
        """Of driving."""
        return self.seconds / 3600

    def contact_bound(self, delta: float) -> float | None:
        """Contacts an hour, at a confidence of 1−δ, if their rate is steady."""
        return rate_bound(self.contacts, self.hours, delta)

    def add(self, event: Event) -> None:
        """Count one."""
        self.encounters += event.kind == ENCOUNTER
        self.close_calls += event.kind == CLOSE_CALL
        self.contacts += event.kind == CONTACT
        if event.incident is not None and event.incident not in self.incidents[-20:]:
            self.incidents = [*self.incidents[1 - MOST_INCIDENTS :], event.incident]
            for old in self.incidents[-MOST_PICTURES - 1 : -MOST_PICTURES]:
                old.robot, old.person, old.walls = [], [], []

    def drive(self, seconds: float, frame: str, place: complex) -> None:
        """Count time in which the robot moved, to `place` in `frame`."""
        self.seconds += seconds
        if frame != self.frame:
            self.frame, self.visited, self._cells = frame, [], set()
        cell = round(place.real / CELL), round(place.imag / CELL)
        if cell not in self._cells and len(self._cells) < MOST_CELLS:
            self._cells.add(cell)
            self.visited.append(list(cell))
