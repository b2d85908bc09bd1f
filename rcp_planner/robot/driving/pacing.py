"""When a ground robot's filter speaks: once for each of the controller's commands.

A stage after the filter may spend time on every message, as Nav2's collision monitor waits for TF.
More messages than the controller's own would queue up there, and delay them all.
"""

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.reasons import STOPPED
from rcp_planner.robot.driving.decision import Decision
from rcp_planner.robot.inputs import Command

KEEP_ALIVE = nanoseconds(0.15)  # after which a command is sent again, for the base's own timeout


class Pacing:
    """Times are nanoseconds by the ROS clock."""

    def __init__(self, period: float) -> None:
        """`period`: the seconds for which the stop check lets a command stand."""
        self._half = nanoseconds(period / 2)
        self._ticked: int | None = None
        self._sent: tuple[Command, int] | None = None

    def due(self, now: int) -> bool:
        """Whether a command that comes at `now` takes the place of the timer's next tick."""
        return self._ticked is None or not 0 <= now - self._ticked < self._half

    def tick(self, now: int) -> None:
        """Note a full decision."""
        self._ticked = now

    def repeats(self, decision: Decision, now: int) -> bool:
        """Whether the base has just had this very command. A stop is always worth repeating."""
        if self._sent is None or decision.result.status == STOPPED:
            return False
        return decision.command == self._sent[0] and 0 <= now - self._sent[1] < KEEP_ALIVE

    def send(self, decision: Decision, now: int) -> None:
        """Note what has gone out."""
        self._sent = decision.command, now
