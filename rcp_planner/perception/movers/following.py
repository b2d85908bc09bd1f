"""Give each scan's arcs to tracks, start tracks on the rest, and let go of those that have gone."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from rcp_planner.control.obstacles import Mask
from rcp_planner.perception.movers.arcs import WIDEST_LEG, Arcs
from rcp_planner.perception.movers.fixtures import Fixtures
from rcp_planner.perception.movers.outlook import ScanOutlook
from rcp_planner.perception.movers.track import ANKLE, Sighting, Track

MOST_ARCS, MOST_TRACKS = 200, 100  # the nearest; all others are obstacles
STRIDE = 0.75  # m between a walker's shins, at the most
BODY = 0.3  # m from a person's centre, within which every arc is theirs
GATE, WIDEST_GATE = 0.4, 1.0  # m from where a track is expected to its arcs: if sure, and at most
LEAST_RETURNS = 3  # of a solid sighting
FACING = 0.6  # of a body's width, which lies across the beams

PROBATION = 1.2  # s in which a new track must enter free space,
SLOWEST = 5.0  # and in which it must be found to move
MISSED = 0.45  # s unseen, after which a track is lost, and a new one is dropped
HIDDEN_WALKING, HIDDEN_STANDING = 1.5, 10.0  # s for which a lost person is looked for

_ROUND_A_BODY = np.add.outer(*np.outer([1, 1j], np.linspace(-BODY, BODY, 7))).ravel()


class _Part(NamedTuple):
    arc: int
    centre: complex
    width: float
    returns: int
    arrived: bool
    girth: float
    cut: bool
    taken: bool  # by something that has stood there, and is no known person
    middle: complex  # one of its returns


class Following:
    """The tracks of all scanners together, in the fixed frame. Times are in s.

    Attributes:
        tracks: those with a name are people.
        fixed: (arcs,) those of the last scan that are walls or furniture.
    """

    def __init__(self, named: int = 0) -> None:
        """`named`: how many names have been given out before."""
        self.tracks: list[Track] = []
        self.named, self.fixed = named, np.zeros(0, dtype=bool)
        self._fixtures = Fixtures()
        self._sitting = Fixtures()  # of a person's size, so followed in case they set off

    def update(self, outlook: ScanOutlook, now: float) -> Mask:
        """Take a scan, and tell which of its arcs are people's."""
        arcs, owners = outlook.arcs, outlook.owners
        self.tracks = [track for track in self.tracks if _lives(track, now)]
        arrived = arcs.share(arcs.moved) >= 0.5
        self.fixed = ~arrived & (arcs.share(self._fixtures.hold(arcs.points, now)) >= 0.5)
        taken = ~arrived & (arcs.share(self._sitting.hold(arcs.points, now)) >= 0.5)
        parts = _parts(arcs, arrived, taken, arrived | ~(arcs.long | self.fixed))
        recent = [track for track in self.tracks if now - track.seen <= MISSED]
        lost = [track for track in self.tracks if now - track.seen > MISSED]
        for tracks in (recent, lost):
            _share_out(parts, tracks, owners, now)
            parts = [part for part in parts if part.arc not in owners]
        self._start(parts, outlook, now)
        self._join(now)
        sighted = {track for track in owners.values() if track.seen >= now}
        for track in self.tracks:
            if track not in sighted:
                continue
            if track.name:
                track.review(outlook)
            elif track.has_moved(outlook):
                self.named += 1
                track.name = str(self.named)
                self._sitting.remove(track.birthplace + _ROUND_A_BODY)

        followed, people = np.zeros((2, len(arrived)), dtype=bool)
        followed[list(owners)] = True
        people[[arc for arc, track in owners.items() if track.name]] = True
        trodden = arcs.points[arcs.each_return(people) & arcs.moved]
        self._fixtures.remove(trodden)
        self._sitting.remove(trodden)
        self._sitting.add(arcs.points[arcs.each_return(followed & ~people) & arcs.settled], now)
        self._fixtures.add(arcs.points[arcs.each_return(~followed)], now)
        return people

    def _start(self, parts: list[_Part], outlook: ScanOutlook, now: float) -> None:
        owners = outlook.owners
        for part in parts:
            if part.arc in owners or part.returns < 2:
                continue
            if len(self.tracks) >= MOST_TRACKS:
                farthest = max(self.tracks, key=lambda t: abs(t.position - outlook.origin))
                if abs(farthest.position - outlook.origin) < abs(part.centre - outlook.origin) + 1:
                    return
                self.tracks.remove(farthest)
            others = (p for p in parts if p.arc not in owners and p is not part and _pair(part, p))
            other = min(others, key=lambda p: abs(p.centre - part.centre), default=None)
            own = (part,) if other is None else (part, other)
            if _is_solid(own):
                self.tracks.append(Track(_sighting(own), now, outlook))
                owners |= {p.arc: self.tracks[-1] for p in own}

    def _join(self, now: float) -> None:
        """Of two tracks on one person, as on a leg each, the one with the longer claim stays."""
        seen = [track for track in self.tracks if track.seen >= now]
        seen.sort(key=lambda track: (not track.name, track.born))
        places = np.array([track.position for track in seen])
        twice = np.triu(np.abs(places[:, None] - places) < BODY, 1).any(axis=0)
        for index in np.flatnonzero(twice).tolist():
            self.tracks.remove(seen[index])


def _lives(track: Track, now: float) -> bool:
    unseen = now - track.seen
    if not track.name:
        return unseen <= MISSED and now <= min(track.stirred + PROBATION, track.born + SLOWEST)
    return not track.mistaken and unseen <= (HIDDEN_WALKING if track.walks else HIDDEN_STANDING)


def _parts(arcs: Arcs, arrived: Mask, taken: Mask, chosen: Mask) -> list[_Part]:
    """The `chosen` arcs, the nearest first."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(np.abs(arcs.centres[rows] - arcs.origin))[:MOST_ARCS]]
    middles = arcs.points[arcs.starts[rows] + arcs.counts[rows] // 2]
    columns = (rows, arcs.centres[rows], arcs.widths[rows], arcs.counts[rows], arrived[rows])
    girths = arcs.counts[rows] * arcs.step * np.abs(middles - arcs.origin)
    more = (girths, arcs.long[rows], taken[rows], middles)
    return list(map(_Part, *(column.tolist() for column in (*columns, *more))))


def _share_out(
    parts: list[_Part], tracks: list[Track], owners: dict[int, Track], now: float
) -> None:
    """Offer each part to the nearest track, which takes those that make the likeliest body."""
    if not (parts and tracks):
        return
    places, gates = zip(*(_search(track, now) for track in tracks), strict=True)
    apart = np.abs(np.array([part.centre for part in parts])[:, None] - np.array(places))
    # A leg that swings out is its walker's, though a new track may have started on it.
    named = [bool(track.name) for track in tracks]
    favoured = np.outer([part.arrived for part in parts], named)
    barred = np.outer([part.taken for part in parts], named)
    costs = np.where((apart <= gates) & ~barred, apart - BODY * favoured, np.inf)
    offers: dict[int, list[_Part]] = {}
    for part, nearest, cost in zip(
        parts, costs.argmin(axis=1).tolist(), costs.min(axis=1).tolist(), strict=True
    ):
        if cost < np.inf:
            offers.setdefault(nearest, []).append(part)
    for index, offered in offers.items():
        track, place = tracks[index], places[index]
        own = _likeliest(offered, place)
        if now - track.seen > MISSED and not _may_resume(track, own):
            continue
        sighting = _sighting(own)
        if now - track.seen > HIDDEN_WALKING:
            track.velocity = 0j
        if sighting.solid or now - track.sure <= MISSED:  # a chair's leg keeps nobody for long
            track.update(sighting, now)
        for part in offered:
            if part in own or abs(part.centre - sighting.centre) < BODY:
                owners[part.arc] = track


def _search(track: Track, now: float) -> tuple[complex, float]:
    """Where to look for a track's arcs, and how far round."""
    if track.name and not track.walks and now - track.seen > MISSED:
        return track.position, GATE
    return track.at(now), min(GATE + 1.5 * track.doubt(now), WIDEST_GATE)


def _may_resume(track: Track, own: tuple[_Part, ...]) -> bool:
    """A lost walker must not pass on to something that has merely come into view."""
    if not _is_solid(own):
        return False
    return not track.walks or any(part.arrived for part in own)


def _likeliest(parts: list[_Part], place: complex) -> tuple[_Part, ...]:
    """The part, or the pair of them, that is nearest to `place`. One leg alone counts less."""
    if len(parts) == 1:
        return (parts[0],)
    parts = sorted(parts, key=lambda part: abs(part.centre - place))[:4]
    options: list[tuple[_Part, ...]] = [(part,) for part in parts]
    options += [pair for pair in combinations(parts, 2) if _pair(*pair)]

    def cost(own: tuple[_Part, ...]) -> float:
        width = min(sum(part.width for part in own), WIDEST_LEG)
        return abs(_centre(own) - place) + 1.5 * (WIDEST_LEG - width)

    return min(options, key=cost)


def _pair(one: _Part, other: _Part) -> bool:
    """Whether they can be one person's: two legs, or a torso and an arm."""
    narrow, wide = sorted((one.width, other.width))
    apart = abs(one.centre - other.centre)
    return apart <= (STRIDE if wide <= WIDEST_LEG + 0.06 else 0.45 if narrow < WIDEST_LEG else BODY)


def _centre(own: tuple[_Part, ...]) -> complex:
    if len(own) == 1:
        return own[0].centre
    one, other = own
    # A leg that is half hidden is still a leg, but an arm is not half a body.
    share = (
        0.5 if max(one.width, other.width) <= WIDEST_LEG else one.width / (one.width + other.width)
    )
    return one.centre * share + other.centre * (1 - share)


def _is_solid(own: tuple[_Part, ...]) -> bool:
    """Whether it faces the scanner with some width, as a wall or a railing end on does not."""
    wide = any(p.returns > 1 and p.girth >= max(ANKLE, FACING * p.width) for p in own)
    return wide and sum(part.returns for part in own) >= LEAST_RETURNS


def _sighting(own: tuple[_Part, ...]) -> Sighting:
    whole = len(own) == 2 or own[0].width > WIDEST_LEG
    arrived = own[0].arrived or own[-1].arrived
    girth, middles = sum([part.girth for part in own]), tuple([part.middle for part in own])
    return Sighting(_centre(own), whole, arrived, _is_solid(own), girth, own[0].cut, middles)
