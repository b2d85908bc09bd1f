"""What was heard of a robot, live or from a bag."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from rcp_planner.perception.messages import read_time

CLOCK = "rosgraph_msgs/msg/Clock"
ODOMETRY = "nav_msgs/msg/Odometry"
SCAN = "sensor_msgs/msg/LaserScan"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"


class Sample(NamedTuple):
    """One message. Times are nanoseconds by the system clocks of the two ends."""

    received: int
    message: Any
    sent: int | None = None  # if the middleware says


@dataclass(frozen=True)
class Endpoint:
    """A publisher or a subscription."""

    node: str  # with its namespace
    type: str
    reliable: bool = True
    latched: bool = False
    deadline: bool = False  # whether it has one

    @property
    def name(self) -> str:
        """The node's name without its namespace."""
        return self.node.rpartition("/")[2]

    @property
    def qos(self) -> str:
        """The policies that decide whether two ends match."""
        words = ["reliable" if self.reliable else "best effort"]
        return ", ".join(words + ["transient local"] * self.latched + ["deadline"] * self.deadline)


@dataclass
class Topic:
    """One topic. A bag knows no endpoints, and only topics of interest have samples."""

    name: str
    type: str  # its publishers', if it has any
    publishers: tuple[Endpoint, ...] = ()
    subscribers: tuple[Endpoint, ...] = ()
    samples: list[Sample] = field(default_factory=list)
    unreadable: str = ""  # why its messages could not be decoded

    @property
    def leaf(self) -> str:
        """The last part of its name."""
        return self.name.rpartition("/")[2]

    @property
    def namespace(self) -> str:
        """The rest, without slashes at its ends."""
        return self.name.rpartition("/")[0].strip("/")


@dataclass
class Capture:
    """All topics, and the messages of some from `start` to `end`, in system nanoseconds."""

    source: str  # in words
    live: bool
    start: int
    end: int
    topics: dict[str, Topic]
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)  # of Nav2's nodes
    warnings: list[str] = field(default_factory=list)
    states: dict[str, str] = field(default_factory=dict)  # of Nav2's lifecycle nodes

    def of_type(self, *types: str) -> Iterator[Topic]:
        """The topics of those types, by name."""
        return (topic for _, topic in sorted(self.topics.items()) if topic.type in types)

    def samples(self, name: str) -> list[Sample]:
        """A topic's messages; none if there is no such topic."""
        return self.topics[name].samples if name in self.topics else []

    @cached_property
    def ticks(self) -> list[Sample]:
        """The messages of /clock."""
        clock = self.topics.get("/clock")
        return clock.samples if clock and clock.type == CLOCK else []

    def ros_time(self, received: int, simulated: bool) -> int:
        """What a node's clock reads at the system time `received`."""
        if not simulated:
            return received
        if not self.ticks:  # a bag that was recorded in simulated time has that for its log time
            return 0 if self.live else received
        last = bisect_right(self.ticks, received, key=lambda tick: tick.received) - 1
        return read_time(self.ticks[max(0, last)].message.clock)
