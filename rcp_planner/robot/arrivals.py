"""How long a message had waited by the time that a node got to it."""

from collections import deque

from rcp_planner.arrays import nanoseconds

STALL = nanoseconds(0.15)  # without a pulse
SETTLING = nanoseconds(0.25)  # after a stall, in which the middleware hands over its backlog
RECOVERY = nanoseconds(2.0)  # after a stall, in which a sender's own stamps are looked at


class Arrivals:
    """Dates messages, so that one from a queue is not taken for new.

    The middleware's time of reception covers a busy node, but not a frozen process, whose messages
    wait in the kernel and are received on waking. So after a stall a message is dated by when it
    was sent, less the sender's usual offset; or, where that is unknown, to the stall's beginning.

    Times are nanoseconds: `steady` by the monotonic clock, and the rest by the system's.
    """

    def __init__(self, steady: int) -> None:
        self._pulse = steady
        self._stalls: deque[tuple[int, int]] = deque()  # the beginning and end of each recent one
        self._offsets: dict[str, int] = {}  # from sending to reception, with the clocks' difference

    def pulse(self, steady: int) -> None:
        """Say that the node is running. It must do so several times in a `STALL`."""
        if steady - self._pulse > STALL:
            self._stalls.append((self._pulse, steady))
        while self._stalls and steady - self._stalls[0][1] > RECOVERY:
            self._stalls.popleft()
        self._pulse = steady

    def waited(self, topic: str, steady: int, system: int, sent: int, received: int) -> int:
        """The wait of a message that is handled now. `sent` and `received` are 0 if unknown."""
        self.pulse(steady)
        queued = max(0, system - received) if received else 0
        if not self._stalls:
            queued = min(queued, RECOVERY)  # more would be a step of the system's clock
            if sent:
                self._offsets[topic] = system - queued - sent
            return queued
        known = bool(sent) and topic in self._offsets
        in_transit = system - sent - self._offsets.get(topic, 0) if sent else 0
        began, ended = self._stalls[-1]
        backlog = ended - began if not known and steady - ended < SETTLING else 0
        return min(max(queued, in_transit, backlog), steady - self._stalls[0][0])
