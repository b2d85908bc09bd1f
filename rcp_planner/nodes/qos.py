"""Quality of service for each kind of topic."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass

from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for those who join late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> QoSProfile:
    """As a subscription, it hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def overridden(profile: QoSProfile, policies: Mapping[str, str | int]) -> QoSProfile:
    """The profile with a user's `policies`, as `graphs.qos_overrides` reads them."""
    kinds = {
        "reliability": ReliabilityPolicy,
        "durability": DurabilityPolicy,
        "history": HistoryPolicy,
    }
    profile = copy(profile)
    for name, value in policies.items():
        setattr(profile, name, kinds[name][str(value).upper()] if name in kinds else value)
    return profile


@dataclass(frozen=True)
class Profiles:
    """The profiles in use in one graph."""

    latest: QoSProfile  # to hear an input of which only the newest message matters
    tracks: QoSProfile  # to hear the tracker, each of whose messages is scored
    stream: QoSProfile  # to publish, and to hear this package's own topics without loss
    command: QoSProfile  # to publish a command, of which no old one may be sent again

    @staticmethod
    def choose(lockstep: bool) -> "Profiles":
        """In lock-step all is latched, so nothing is lost while the endpoints are matching."""
        if lockstep:
            return Profiles(*[latched(1000)] * 4)
        return Profiles(best_effort(1), best_effort(50), QoSProfile(depth=200), QoSProfile(depth=1))
