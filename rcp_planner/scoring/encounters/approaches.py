"""Joins the instants at which the robot is too near and too fast into incidents."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from rcp_planner.scoring.encounters.closing import Closing, Yardstick
from rcp_planner.scoring.encounters.events import CLOSE_CALL, CONTACT, Incident
from rcp_planner.scoring.encounters.hindsight import SAME, Track
from rcp_planner.scoring.encounters.meetings import TWIN

PAUSE = 0.5  # s without a close call, or without a contact, after which the next is another


@dataclass(eq=False)
class _Approach:
    incident: Incident
    owner: Track | None  # None if only a scan showed them
    place: complex
    latest: dict[str, float] = field(default_factory=dict)  # the time of each kind


class Approaches:
    """Those that are under way. Times are seconds, and points x + iy in odometry's frame."""

    def __init__(self, yardstick: Yardstick) -> None:
        self._yardstick = yardstick
        self._open: list[_Approach] = []

    def kinds(self, closing: Closing) -> list[str]:
        """What that is: CLOSE_CALL, CONTACT, both or neither."""
        call, contact = self._yardstick.is_close_call(closing), self._yardstick.is_contact(closing)
        return [CLOSE_CALL] * call + [CONTACT] * contact

    def note(
        self,
        time: float,
        owner: Track | None,
        place: complex,
        closing: Closing,
        describe: Callable[[], Incident],
    ) -> Iterator[tuple[str, Incident]]:
        """Take an instant that has a kind, and give those that begin, each with its incident."""
        self._open = [each for each in self._open if time - max(each.latest.values()) <= PAUSE]
        approach = self._find(time, owner, place)
        if approach is None:
            self._open.append(approach := _Approach(describe(), owner, place))
        approach.owner, approach.place = owner or approach.owner, place
        kinds, latest = self.kinds(closing), approach.latest
        begun = [kind for kind in kinds if kind not in latest or time - latest[kind] > PAUSE]
        latest |= dict.fromkeys(kinds, time)
        incident = approach.incident
        if (incident.close_call and CLOSE_CALL in begun) or (incident.contact and CONTACT in begun):
            incident = approach.incident = describe()
        incident.speed = max(incident.speed, closing.speed)
        incident.gap = min(incident.gap, closing.gap)
        incident.close_call |= CLOSE_CALL in begun
        incident.contact |= CONTACT in begun
        return ((kind, incident) for kind in begun)

    def _find(self, time: float, owner: Track | None, place: complex) -> _Approach | None:
        def may_be(other: _Approach) -> bool:
            if not (owner and other.owner):
                return abs(other.place - place) < SAME
            # Someone who has been seen to go on is not the next person to come to that place.
            seen = other.owner.latest.at(time) if other.owner.latest.times[-1] >= time else None
            return abs((seen.place if seen else other.place) - place) < TWIN

        own = [each for each in self._open if each.owner and each.owner.latest is owner]
        return own[0] if own else next(filter(may_be, self._open), None)
