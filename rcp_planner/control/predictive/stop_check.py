"""The stop check: the last word on every command of `brake` and `steer`.

A twist passes if the robot can hold it for one period, and for its base's delay, and then brake
along the same arc, with its footprint `d_min` from every tube until it is at rest. The check is
made at samples, and is sound between them: if both ends of a segment of length h are at least d
from a convex set, all of it is at least √(d² − h²/4) from that set.
"""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Footprint, Points, assumed_radius
from rcp_planner.control.obstacles import Mask
from rcp_planner.control.predictive.lag import Lag
from rcp_planner.control.predictive.scene import Scene
from rcp_planner.control.predictive.twists import Twist, TwistLimits, arc, speed
from rcp_planner.control.settings import FilterSettings

WALL_MARGIN = 0.02  # m between the footprint and a wall
WALL_STEP = 0.08  # m that the footprint moves from one sample of a wall check to the next
MAX_WALL_STEPS = 32
SHORT_RUN = 0.5  # s
RECEDING = 0.3  # the share of its speed at which a polygon must draw away from someone behind


class Verdict(IntEnum):
    """What the check says of a twist. From `PERSON` on, it is refused."""

    SIDLING = -1  # clear, but for someone who stands, from whom this crawl keeps the margin
    CLEAR = 0
    LEAVING = 1  # clear, but for someone whom the robot moves away from or turns on the spot beside
    PERSON = 2
    HORIZON = 3  # the stop would end after the predictions do
    WALL = 4
    UNSEEN = 5


class Stops:
    """Several twists, each held and then braked on its arc. Arrays are (twists, 1).

    Attributes:
        hold: the latest time at which braking begins, s.
        rest: the time by which the base stands, s.
        progress: how far the stop goes, in seconds at the full twist.
        stray: how far any point of the robot may be from where the arc puts it, m.
    """

    def __init__(self, twists: Sequence[Twist], rows: list[tuple[float, ...]]) -> None:
        """`rows`: the hold, braking time, rest, progress and stray of each twist."""
        table = np.array([(*t, *row) for t, row in zip(twists, rows, strict=True)]).T[:, :, None]
        self.velocity, self.turn = table[0] + 1j * table[1], table[2]
        self.hold, self.braking, self.rest, self.progress, self.stray = table[3:]
        self.duration = max(row[2] for row in rows)
        self.travel = max(speed(t) * row[3] + row[4] for t, row in zip(twists, rows, strict=True))

    def poses(self, times: Array, hold: Array) -> tuple[Points, Points]:
        """Positions and headings at `times`, if braking begins at `hold`."""
        braked = np.minimum(np.maximum(times - hold, 0.0), self.braking)
        seconds = np.minimum(times, hold) + braked - braked * braked / (2 * self.braking + 1e-12)
        return arc(self.velocity, self.turn, seconds)

    def path(self, steps: int) -> tuple[Points, Points]:
        """(twists, steps + 1) positions and headings, evenly from here to the end of the stop."""
        return arc(self.velocity, self.turn, self.progress * (np.arange(steps + 1) / steps))


class StopCheck:
    """Judges twists for one robot."""

    def __init__(
        self, settings: FilterSettings, limits: TwistLimits, footprint: Footprint, dt: float
    ) -> None:
        self._limits, self._dt, self.footprint = limits, dt, footprint
        self.keep = settings.d_min + settings.tracking_error  # m from the footprint to a tube
        self.body = footprint if footprint.reach else Footprint([assumed_radius(self.keep) + 1e-9])
        self._wall_margin = WALL_MARGIN + (settings.tracking_error if footprint.reach else 0.0)
        self._lever = 0.0 if footprint.round else footprint.reach  # m moved by a turn of 1 rad

    def stops(self, twists: Sequence[Twist], lag: Lag, spare: Sequence[float]) -> Stops:
        """The stops of `twists`, each held for its `spare` seconds longer than is needed."""
        rows: list[tuple[float, ...]] = []
        rolling = lag.braking_time - self._dt
        for twist, more in zip(twists, spare, strict=True):
            hold, braking = self._dt + self._limits.delay + more, self._limits.braking_time(twist)
            progress, (linear, angular) = hold + braking / 2, lag.stray(twist)
            stray = linear + angular * (speed(twist) * progress + linear + self._lever)
            rows.append((hold, braking, hold + max(braking, rolling), progress, stray))
        return Stops(twists, rows)

    def judge(
        self, twists: Sequence[Twist], spare: Sequence[float], scene: Scene, lag: Lag, seen: bool
    ) -> list[Verdict]:
        """The verdict on each twist. With `seen`, a stop may not reach into unseen space."""
        stops = self.stops(twists, lag, spare)
        verdicts = self._among_people(stops, scene)
        horizon = scene.tubes.horizon + 1e-9
        for row, (rest, more) in enumerate(zip(stops.rest[:, 0].tolist(), spare, strict=True)):
            if rest - more > horizon:
                verdicts[row] = Verdict.HORIZON
        within = stops.travel + self.body.reach + self._wall_margin
        frontier = scene.frontier(within) if seen else None
        if frontier is not None and scene.grid is not None:
            lost = ~scene.grid.is_free(scene.to_fixed(stops.path(4)[0][:, 1:])).all(axis=1)
            lost |= self._touches(stops, frontier, 0.0)
            verdicts = [Verdict.UNSEEN if u else v for u, v in zip(lost, verdicts, strict=True)]
        walls, blur = scene.walls(within)
        if len(walls):
            hit = self._touches(stops, walls, self._wall_margin + blur)
            verdicts = [Verdict.WALL if h else v for h, v in zip(hit, verdicts, strict=True)]
        return verdicts

    def hindered_by_walkers(self, twist: Twist, spare: float, scene: Scene) -> bool:
        """Whether anyone but those who stand would be in the way of `twist`, from rest."""
        stops = self.stops([twist], Lag(self._limits), [spare])
        return self._among_people(stops, scene, walkers_only=True)[0] == Verdict.PERSON

    def lead_into_walls(self, velocities: Points, scene: Scene) -> Mask:
        """(n,): whether a short straight run at each velocity, without turning, meets a wall.

        A polygon that must turn to where it goes cannot be judged so, and is never said to.
        """
        if not (self.body.round or self._limits.holonomic):
            return np.zeros(len(velocities), dtype=bool)
        twists = [(velocity.real, velocity.imag, 0.0) for velocity in velocities.tolist()]
        runs = Stops(twists, [(SHORT_RUN, 0.0, SHORT_RUN, SHORT_RUN, WALL_MARGIN)] * len(twists))
        walls, blur = scene.walls(runs.travel + self.body.reach + self._wall_margin)
        return self._touches(runs, walls, self._wall_margin + blur)

    def _among_people(
        self, stops: Stops, scene: Scene, walkers_only: bool = False
    ) -> list[Verdict]:
        clear = [Verdict.CLEAR] * len(stops.rest)
        if not len(scene.tubes.centres):
            return clear
        dt, footprint = self._dt, self.footprint
        steps = math.ceil(stops.duration / dt - 1e-9)
        centres, radii, standing = scene.tubes.avoided(steps)
        stride = np.abs(centres[:, 1:] - centres[:, :-1]).max(axis=1)
        gaps = (np.abs(centres) - radii).min(axis=1) - stride
        near = gaps < stops.travel + footprint.reach + self.keep + 1e-6
        near &= ~standing if walkers_only else True
        if not near.any():
            return clear
        centres, radii = centres[near, None, None], radii[near, None]

        # The base begins to brake at any time from the earliest to the latest. Braking commands
        # come in steps, which is like a ramp that begins half a period early.
        holds = np.array([np.full_like(stops.hold, dt / 2), stops.hold])
        holds[0][stops.braking == 0] = dt
        times = np.arange(steps + 1, dtype=np.float64) * dt
        positions, headings = stops.poses(times, holds)  # (2, twists, steps + 1)
        offsets = centres - positions  # (agents, 2, twists, steps + 1)
        if not footprint.round:
            offsets = offsets * headings.conj()
        # From here on all is (agents, twists, steps): a value for each span between two samples.
        nearest = _over_spans(np.minimum, footprint.distance(offsets).min(axis=1))
        length = np.abs(offsets[..., 1:] - offsets[..., :-1]).max(axis=1)
        length += _over_spans(np.maximum, np.abs(offsets[:, 1] - offsets[:, 0]))
        # The true motion bends away from the chords as the robot turns and brakes.
        rate, pace = np.abs(stops.turn), np.abs(stops.velocity) + np.abs(stops.turn) * self._lever
        bend = rate * (stops.hold + dt / 2) * length / 4
        bend += pace * np.minimum(dt, stops.braking) * dt / (8 * stops.braking + 1e-12)
        shift = footprint.reach if footprint.round else 0.0  # a circle's centre is the convex set
        room = np.sqrt(np.maximum(np.maximum(nearest + shift, 0) ** 2 - length**2 / 4, 0.0))
        room -= shift + bend + stops.stray + self.keep + 1e-9
        moving = times[:-1] < stops.rest - 1e-9
        inside = (room < _over_spans(np.maximum, radii)) & moving
        met = inside.any(axis=(1, 2))
        if not met.any():
            return clear

        inside, room = inside[met], room[met]
        bearings = offsets[met, 1] * (headings[1].conj() if footprint.round else 1)
        nearing = inside & ~self._leaving(stops, bearings, room)
        verdicts = np.where(inside.any(axis=(0, 2)), Verdict.LEAVING, Verdict.CLEAR)
        if (leeway := scene.tubes.leeway) is not None:
            verdicts[nearing.any(axis=(0, 2))] = Verdict.SIDLING
            crawls = pace <= leeway.crawl * (1 + 1e-9)
            nearing &= ~(standing[near][met, None, None] & crawls & (room >= leeway.margin))
        verdicts[nearing.any(axis=(0, 2))] = Verdict.PERSON
        return [Verdict(verdict) for verdict in verdicts.tolist()]

    def _leaving(self, stops: Stops, offsets: Points, room: Array) -> Mask:
        """(agents, twists, steps): the spans in which the robot does not come nearer to an agent.

        `offsets` are in the body frame of their time. Someone who follows in the robot's track
        stays behind it, even if their prediction passes through it. Someone who overtakes counts
        again from where they draw level.
        """
        footprint, pace = self.footprint, np.abs(stops.velocity)
        along = offsets * stops.velocity.conj() / (pace + 1e-12)
        behind = along.real < 0
        if not footprint.round and behind[..., 0].any():
            # Nor may they be beside it, or a corner swing towards them.
            nudge = 1e-3 * (stops.velocity + 1j * stops.turn * offsets)
            gain = footprint.distance(offsets - nudge) - footprint.distance(offsets)
            behind &= gain > RECEDING * np.abs(nudge)
        track, now = (self.keep + footprint.reach) / 2, along[..., :1]
        follows = behind[..., :1] & (now.real < -track) & (np.abs(now.imag) < track)
        spins = (pace == 0) & (room > 0) & footprint.round
        leaving: Mask = _over_spans(np.logical_and, behind) & behind[..., :1] | follows | spins
        return leaving

    def _touches(self, stops: Stops, points: Points, margin: float) -> Mask:
        """(twists,): whether a stop comes within `margin` of (n,) points, and nearer than now."""
        body = self.body
        sweep = (np.abs(stops.velocity) + np.abs(stops.turn) * self._lever) * stops.progress
        if not body.round:  # which is costly, and far smaller than the circle round it
            points = points[body.distance(points) < (sweep + stops.stray).max() + margin]
        if not len(points):
            return np.zeros(len(stops.rest), dtype=bool)
        steps = min(MAX_WALL_STEPS, math.ceil(float(sweep.max()) / WALL_STEP + 1e-9))
        positions, headings = stops.path(steps)
        offsets = points - positions[..., None]
        if not body.round:
            offsets *= headings.conj()[..., None]
        distances = body.distance(offsets)  # (twists, steps + 1, n)
        shift = body.reach if body.round else 0.0
        needed = np.hypot(margin + stops.stray + shift, sweep / steps / 2) - shift
        touches, within = np.zeros(len(needed), dtype=bool), distances[0, 0] < 0
        # A point under the robot is no leave to drive as deep into a wall.
        for group in (
            (distances[..., within], distances[..., ~within]) if within.any() else (distances,)
        ):
            nearest = group.min(axis=2, initial=np.inf)
            touches |= (nearest < np.minimum(needed, nearest[:, :1] - 1e-9)).any(axis=1)
        return touches


def _over_spans(combine: np.ufunc, samples: Array | Mask) -> Array:
    """(..., steps + 1) values at the samples as (..., steps) values for the spans between them."""
    combined: Array = combine(samples[..., :-1], samples[..., 1:])
    return combined
