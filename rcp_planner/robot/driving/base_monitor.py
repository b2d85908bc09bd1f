"""Whether the base really stops as soon and as hard as `reaction_time` and `a_max` say."""

import math
from collections import deque

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.reasons import BYPASSED, WEAK_BASE
from rcp_planner.perception.odometry import Motion

OVERRUN = 0.03  # m beyond where the parameters would have it stop
SLACK, NOISE = 1.05, 0.01  # of the speed, and m/s, for wheels that run a little fast
AT_REST = 0.03  # m/s
GOOD_STOPS = 3  # from at least half the speed, after which the base is believed again
HISTORY = nanoseconds(5.0)
GAP = nanoseconds(0.5)  # in odometry, across which nothing is measured
FASTER, FOR, REMEMBERED = 0.1, nanoseconds(1.0), nanoseconds(30.0)  # m/s over all that was sent
UNMOVED = nanoseconds(3.0)  # at rest under a command to drive
_STEP = 0.02  # s, of the fit
_DELAYS = np.arange(76) * _STEP
_BRAKING = np.geomspace(0.03, 3.0, 61)  # times a_max


class BaseMonitor:
    """Holds odometry against the slowest base that the parameters allow, under the same commands.

    The overrun must show in the poses and in the twist, as the first are noisy and the second is
    often smoothed. Only the linear speed is judged. Times are nanoseconds by the ROS clock.

    Attributes:
        warning: with the measured figures, while the base is worse than its parameters.
        bypassed: likewise, if of late it has driven faster than anything that it was sent.
        unmoved: likewise, while it stands though it is told to drive.
    """

    def __init__(self, delay: float, braking: float) -> None:
        """`delay` in s and `braking` in m/s², as the stop check takes them."""
        self._delay, self._braking, self.warning = delay, braking, ""
        self._commands: deque[tuple[int, float]] = deque()  # each speed that was sent, from when
        self._track: deque[tuple[int, float, float]] = deque()  # stamp, metres driven, speed
        self._position, self.bypassed, self.unmoved = 0j, "", ""
        self._followed = self._caught = self._moved = 0  # when each was last so
        self._doubted, self._good = 0.0, 0  # the speed of the last bad stop, and good ones since
        # Since it last stood: the speed that it may have now, the most that it was asked for, and
        # the most from which it was told to brake hard; its overruns, and the last one reported.
        self._allowed = self._top = self._firm = self._by_pose = self._by_twist = self._told = 0.0

    def send(self, speed: float | None, now: int) -> None:
        """Note a command's speed in m/s; None if the base is left to others."""
        commands = self._commands
        if speed is None or (commands and now < commands[-1][0]):
            commands.clear()
            self._rest()
        elif not commands or speed != commands[-1][1]:
            commands.append((now, speed))
            while len(commands) > 1 and commands[1][0] < now - HISTORY:
                commands.popleft()

    def hear(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        position, velocity = complex(*motion.position[:2]), complex(*motion.velocity[:2])
        moved, self._position, speed = position - self._position, position, abs(velocity)
        if not self._track or not 0 < stamp - self._track[-1][0] < GAP or abs(moved) > 1:
            self._track = deque([(stamp, 0.0, speed)])
            self._followed = self._moved = stamp
            self._rest()
            return
        self._watch_obedience(speed, stamp)
        then, driven, before = self._track[-1]
        step = (moved * velocity.conjugate()).real / speed if speed else 0.0
        self._track.append((stamp, driven + step, speed))
        while stamp - self._track[0][0] > HISTORY:
            self._track.popleft()

        seconds, asked = (stamp - then) / NANOSECONDS, self._asked(then)
        self._top = max(self._top, asked)
        if not self._top or speed > 1.25 * self._top + 0.05:  # something else drives it
            self._rest()
            return
        allowed = self._allowed
        self._allowed = max(asked, self._allowed - self._braking * seconds)
        if self._allowed > asked:  # it is meant to be braking at its hardest
            self._firm = max(self._firm, before)
        allowed = (SLACK * max(allowed, self._allowed) + NOISE) * seconds
        self._by_pose = max(0.0, self._by_pose + step - allowed)
        self._by_twist = max(0.0, self._by_twist + (before + speed) / 2 * seconds - allowed)
        overrun = min(self._by_pose, self._by_twist)
        stopped = speed < AT_REST and self._allowed < AT_REST
        if overrun > max(OVERRUN, 1.3 * self._told) and asked < 0.8 * self._top:
            self._told = overrun
            self._warn()
        if stopped:
            self._judge()

    def _rest(self) -> None:
        self._allowed = self._top = self._firm = self._by_pose = self._by_twist = self._told = 0.0

    def _watch_obedience(self, speed: float, stamp: int) -> None:
        """No delay or weak brake explains a speed that does not come down for seconds."""
        commands, earlier = self._commands, stamp - FOR
        sent = self._asked(earlier) if commands and commands[0][0] <= earlier else math.inf
        before = next((v for then, _, v in reversed(self._track) if then <= earlier), speed)
        if speed <= 1.25 * sent + FASTER or speed < 0.8 * before:
            self._followed = stamp
        elif stamp - self._followed >= FOR:
            self._caught = stamp
            self.bypassed = (
                f"{BYPASSED}: it drove at {speed:.2f} m/s when {sent:.2f} was sent, so something "
                "else commands it and nobody is avoided. Run rcp-planner check"
            )
        if abs(stamp - self._caught) > REMEMBERED:
            self.bypassed = ""
        if speed > AT_REST or not commands or commands[-1][1] < 2 * AT_REST:
            self._moved = stamp
        self.unmoved = (
            ""
            if stamp - self._moved < UNMOVED
            else (
                "the base stands though it is told to drive: look at what follows the filter, "
                "and at the emergency stop"
            )
        )

    def _asked(self, stamp: int) -> float:
        """The highest speed that was in force within the delay before `stamp`, or since."""
        highest, since = 0.0, stamp - nanoseconds(self._delay)
        for sent, speed in reversed(self._commands):
            highest = max(highest, speed)
            if sent <= since:
                break
        return highest

    def _judge(self) -> None:
        """The base has come to rest."""
        if self._told:
            self._warn()
        elif self.warning and max(self._firm, self._lately()) >= self._doubted / 2:
            self._good += 1
            self.warning = "" if self._good >= GOOD_STOPS else self.warning
        self._rest()

    def _lately(self) -> float:
        """The speed from which it has just come down about as fast as it must be able to."""
        since = self._track[-1][0] - nanoseconds(self._delay + self._doubted / self._braking)
        return max(speed for stamp, _, speed in self._track if stamp >= since)

    def _warn(self) -> None:
        delay, braking = self._fit()
        self._doubted, self._good = max(each[2] for each in self._track), 0
        self.warning = (
            f"{WEAK_BASE}: it obeyed after {delay:.2f} s and braked at {braking:.2f} m/s², where "
            f"reaction_time is {self._delay:g} and a_max {self._braking:g}, so no radius is "
            "certified until they are set to that"
        )

    def _fit(self) -> tuple[float, float]:
        """The delay and braking that best give the way driven since it was last at its fastest."""
        stamps, driven, speeds = np.array(self._track).T
        end = self._track[-1][0]
        sent, asked = np.array([(stamp - end, speed) for stamp, speed in self._commands]).T
        sent, stamps = (
            sent / NANOSECONDS,
            np.array([t - end for t, _, _ in self._track]) / NANOSECONDS,
        )
        cruising = stamps[speeds >= 0.9 * speeds.max()][-1]
        start = max(
            stamps[0], min(cruising, sent[asked >= 0.9 * min(asked.max(), speeds.max())][-1])
        )
        times = np.arange(start, 0.0, _STEP)
        way = np.interp(times + _STEP, stamps, driven) - np.interp(start, stamps, driven)
        targets = asked[np.maximum(np.searchsorted(sent, times[:, None] - _DELAYS, "right") - 1, 0)]
        speed: Array = np.full((len(_DELAYS), len(_BRAKING)), np.interp(start, stamps, speeds))
        gone, misfit, change = (
            np.zeros_like(speed),
            np.zeros_like(speed),
            _BRAKING * self._braking * _STEP,
        )
        for target, real in zip(targets, way, strict=True):
            after = np.clip(target[:, None], speed - change, speed + change)
            gone, speed = gone + (speed + after) * (_STEP / 2), after
            misfit += (gone - real) ** 2
        # Under gentle commands any stronger braking fits too, so the nearest to a_max is taken.
        misfit += 1e-6 * len(times) * np.abs(np.log(_BRAKING))
        row, column = divmod(int(misfit.argmin()), len(_BRAKING))
        return float(_DELAYS[row]), float(_BRAKING[column] * self._braking)
