"""Avoidance switched off for a bounded time, at a crawl: for docks, lifts and hand-overs."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.reasons import BEST_EFFORT, STOPPED, SUSPENDED, FilterResult
from rcp_planner.errors import BadInput
from rcp_planner.robot.driving.decision import Decision, Situation
from rcp_planner.robot.driving.giving_way import GivingWay
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.inputs import Command

if TYPE_CHECKING:
    from rcp_planner.robot.driving.evading import Evading


class Suspension:
    """Times are nanoseconds by the ROS clock. If that jumps back, the suspension is over."""

    def __init__(self, settings: DrivingSettings, possible: bool = True) -> None:
        self._settings, self._possible = settings, possible
        self._start = self._end = 0

    def begin(self, now: int) -> str:
        """Suspend from `now`, also if already suspended, and say for how long."""
        seconds = self._settings.suspend_time
        if not self._possible:
            raise BadInput("a robot that takes accelerations cannot be held to a crawl")
        if not seconds:
            raise BadInput("suspend_time is 0, so avoidance cannot be suspended")
        self._start, self._end = now, now + nanoseconds(seconds)
        return f"suspended for {seconds:g} s, at up to {self._settings.crawl_speed:g} m/s"

    def end(self) -> None:
        """Avoid again."""
        self._start = self._end = 0

    def note(self, now: int) -> str:
        """What the status says at `now`; empty if avoidance is in force."""
        if not self._start <= now < self._end:
            self.end()
            return ""
        return f"{SUSPENDED}: nothing is avoided for {(self._end - now) / NANOSECONDS:.0f} s more"

    def filter(
        self, avoider: "Evading | GivingWay", situation: Situation, d_min: float
    ) -> Decision:
        """The command at a crawl. The limits still hold, but nobody and nothing is avoided."""
        asked, tubes = situation.command, situation.tubes
        alone = Situation(situation.now, situation.motion, self._crawl(asked), tubes.emptied())
        decision = avoider.filter(
            replace(alone, tick=situation.tick, speed_limit=situation.speed_limit)
        )
        if decision.result.status == STOPPED:
            return decision
        command, inputs = self._crawl(decision.command), decision.result.command
        if command != decision.command:  # a robot at speed does not ramp down blind
            inputs = avoider.sent(command, situation.now)
        clearance = (avoider.gaps(situation) - tubes.radii[:, 0]).min(initial=math.inf) - d_min
        result = FilterResult(inputs, BEST_EFFORT, float(clearance))
        return Decision(command, result, avoider.inputs(asked), situation.motion)

    def _crawl(self, command: Command) -> Command:
        """The command, slowed on its arc to a crawl."""
        (x, y, z), settings = command.linear, self._settings
        over = max(
            math.hypot(x, y, z) / settings.crawl_speed, abs(command.yaw) / settings.crawl_turn_rate
        )
        if over <= 1 + 1e-9:
            return command
        return Command((x / over, y / over, z / over), command.yaw / over)
