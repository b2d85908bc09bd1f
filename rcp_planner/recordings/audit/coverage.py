"""The parts of a drive in which a close call could have gone unseen. Times are in seconds."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.sensors import Moved, Scanned
from rcp_planner.scoring.encounters.hindsight import LONGEST_LAG, NOISE

GAP = 0.5  # of driving without a usable message, beyond which all of it is unseen
EDGE = 2.0  # by which topics may begin and end apart, as a recorder finds them one by one
RELEARNING = 1.0  # after a jump of odometry, until people are followed again
AHEAD = np.array([yaw_turn(angle) for angle in np.radians([-60, 0, 60])])  # of the way it drives


class Watch:
    """Some inputs that must all keep arriving while the robot drives.

    Attributes:
        watched: the driving during which they did.
        unseen: the rest, by cause.
    """

    def __init__(self, topics: Iterable[str]) -> None:
        self._topics = set(topics)
        self._awaited, self._since, self._cause = set(self._topics), 0.0, ""
        self.watched, self.unseen = 0.0, defaultdict[str, float](float)

    def hear(self, topic: str, driven: float) -> None:
        """Take a usable message, once the robot has `driven` for so long in all."""
        if self._awaited == {topic}:
            self.close(driven)
        else:
            self._awaited.discard(topic)

    def blame(self, cause: str) -> None:
        """Say why a message that did arrive is of no use."""
        self._cause = cause

    def close(self, driven: float) -> None:
        """Book the driving since all inputs were last heard."""
        if (seconds := driven - self._since) > GAP:
            silent = f"the robot drove with nothing usable on {', '.join(sorted(self._awaited))}"
            self.unseen[self._cause or silent] += seconds
        else:
            self.watched += seconds
        self._awaited, self._since, self._cause = set(self._topics), driven, ""


class OdometryWatch:
    """Finds the gaps and jumps of odometry, and holds other topics to its clock.

    Attributes:
        last: its latest message.
        driven: the time for which it shows the robot to move, gaps apart.
        unseen: the time for which the robot's motion is unknown, by cause.
    """

    def __init__(self, bag: Bag, topic: str, sensors: Iterable[str]) -> None:
        """`sensors`: topics that show the robot to be running, even where `topic` is silent."""
        self._silent = f"there is no odometry on {topic}, and the robot may have moved"
        self._jumped = f"people had to be found anew, as the odometry on {topic} jumped"
        self.last: Moved | None = None
        self.driven, self.unseen = 0.0, defaultdict[str, float](float)
        running = [bag.topics[name] for name in (topic, *sensors)]
        self._first, self._last = min(t.first for t in running), max(t.last for t in running)
        self._end = max(each.last for each in bag.topics.values())

    def hear(self, event: Moved) -> None:
        """Take odometry."""
        last, self.last = self.last, event
        if last is None:
            self._edge(event.logged - self._first)
            return
        span, waited = (event.stamp - last.stamp) / NANOSECONDS, event.logged - last.logged
        if -GAP <= span <= 0:  # repeated, or overtaken
            self.last = last
            return
        before, motion = last.motion, event.motion
        if not (_moves(before) or _moves(motion) or _apart(before, motion) > NOISE * min(span, 1)):
            return
        if span > GAP:  # a clock that is set forwards makes a gap in the stamps alone
            self.unseen[self._silent] += min(span, max(waited / NANOSECONDS, RELEARNING))
        elif event.jumped:
            self.unseen[self._jumped] += RELEARNING
        else:
            self.driven += span

    def check(self, stamp: int, logged: int) -> None:
        """Raise BadInput unless odometry places the robot at another message's stamp."""
        if self.last is None:
            raise BadInput("there is no odometry from the time of its stamp")
        ahead = ((stamp - logged) - (self.last.stamp - self.last.logged)) / NANOSECONDS
        if abs(ahead) > LONGEST_LAG:
            raise BadInput(
                f"its stamp is {ahead:+.1f} s from odometry's clock; check the clocks and "
                "use_sim_time"
            )
        if abs(stamp - self.last.stamp) / NANOSECONDS > LONGEST_LAG:
            raise BadInput("there is no odometry from the time of its stamp")

    def close(self) -> None:
        """Book what the bag holds after the last message."""
        if self.last is not None:
            self._edge((self._end if _moves(self.last.motion) else self._last) - self.last.logged)

    def _edge(self, span: int) -> None:
        if span / NANOSECONDS > EDGE:
            self.unseen[self._silent] += span / NANOSECONDS


class Outlook:
    """Where the scanners look, all together."""

    def __init__(self) -> None:
        self._fans: dict[str, tuple[Array, float, float]] = {}  # rotation, first angle and width

    def covers(self, scan: Scanned) -> bool:
        """Take a scan. Say whether the way that the robot drives is in view, and 60° each side."""
        message, motion = scan.message, scan.view.motion
        sweep = message.angle_increment * len(message.ranges)
        first = message.angle_min + min(sweep, 0.0)
        self._fans[scan.topic] = scan.view.to_body.rotation, first, abs(sweep)
        if abs(sweep) > 6.2 or np.hypot(*motion.velocity[:2]) < NOISE:
            return True
        ways, seen = AHEAD @ (motion.velocity @ motion.rotation), np.zeros(len(AHEAD), dtype=bool)
        for rotation, start, width in self._fans.values():
            x, y, _ = (ways @ rotation).T
            seen |= (np.arctan2(y, x) - start) % (2 * np.pi) <= width
        return bool(seen.all())


def _moves(motion: Motion) -> bool:
    return abs(complex(*motion.velocity[:2])) >= NOISE or abs(motion.yaw_rate) >= 2 * NOISE


def _apart(a: Motion, b: Motion) -> float:
    """Metres, and the turn at half a metre from the centre."""
    turn = abs(math.remainder(a.yaw - b.yaw, math.tau))
    return max(abs(complex(*(a.position - b.position)[:2])), turn / 2)
