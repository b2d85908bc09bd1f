"""A short burst of zeros and then silence, so that a mux or a recovery can have the base."""

from dataclasses import replace

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.reasons import IDLE
from rcp_planner.robot.driving.decision import Decision


class Idling:
    """Times are nanoseconds by the steady clock, as a base's own timeout counts in that."""

    def __init__(self, timeout: float | None) -> None:
        """`timeout`: seconds of zeros; None never falls silent."""
        self._burst = None if timeout is None else nanoseconds(timeout)
        self._since: int | None = None

    def restart(self) -> None:
        """Send the zeros again, as nobody has heard them."""
        self._since = None

    def begun(self, quiet: bool, steady: int) -> bool:
        """Say whether the controller is `quiet`, and learn whether that counts as idle."""
        if not quiet or self._burst is None:
            self._since = None
        elif self._since is None:
            self._since = steady
        return self._since is not None

    def apply(self, stop: Decision, steady: int, underway: bool, fault: str) -> Decision:
        """The `stop` for a quiet controller, as an idle robot reports it.

        One that fell silent `underway`, with no zero command, is an error while the burst lasts.
        `fault`: what is wrong with the other inputs, if anything.
        """
        silent = steady - (self._since or 0) >= (self._burst or 0)
        if underway and not silent:
            return stop
        result = replace(stop.result, reason=f"{IDLE}: the controller is silent")
        return replace(stop, result=result, idle=not fault, silent=silent).noting(fault)
