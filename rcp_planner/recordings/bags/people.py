"""The people in a bag's scans, found as `tracker: scan` finds them on a robot."""

from collections.abc import Iterator

from rcp_planner.control.footprint import Footprint
from rcp_planner.errors import BadInput
from rcp_planner.perception.movers.finder import PeopleFinder
from rcp_planner.perception.obstacles.scan import Scan
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.bags.sensors import Moved, Scanned, Sensors

BODY = 0.15  # m; a bag gives no footprint, and returns as near as this are on any robot
UNSETTLED = 0.3  # of a scan's walls, which are not where walls were
SHAKEN = 0.1  # of the scans, which may be so in a room that stands
SETTLING = 10  # scans that may be so in any case, as the walls are new at the start


class ScannedPeople:
    """Streams one frame for each stamp of a scan, in odometry's frame or else the scanner's.

    Attributes:
        count: of the scans that have been used.
    """

    def __init__(self, sensors: Sensors) -> None:
        self._sensors, self.count, self._unsettled = sensors, 0, 0

    @property
    def warnings(self) -> list[str]:
        """What was assumed or left out, so far."""
        found = self._sensors.warnings
        if self._sensors.odometry:
            return found
        if self._unsettled > SETTLING + SHAKEN * self.count:
            return [
                *found,
                f"the room seems to move in {self._unsettled / self.count:.0%} of the scans, so "
                "the scanner did not stand, and furniture is taken for people; record the odometry",
            ]
        return found

    def frames(self) -> Iterator[Frame]:
        """Raises BadInput at the end if no scan could be used."""
        sensors, body = self._sensors, Footprint([BODY])
        finder = PeopleFinder({topic: Scan(ObstacleSettings(), body) for topic in sensors.scans})
        frame = None  # held back, as another scanner may have the same stamp
        for event in sensors.events():
            if isinstance(event, Moved) and event.jumped:
                finder.clear()
            if not isinstance(event, Scanned):
                continue
            try:
                if not finder.hear(event.topic, event.message, event.view, event.stamp):
                    raise BadInput("its stamp is no later than the one before")
            except BadInput as error:
                sensors.lose(event.topic, error)
                continue
            self.count += 1
            self._unsettled += finder.unsettled > UNSETTLED
            if frame is not None and frame.stamp != event.stamp:
                yield frame
            frame = finder.people(event.stamp)
        if frame is None:
            raise BadInput("; ".join(["no scan could be used", *sensors.warnings]))
        yield frame
