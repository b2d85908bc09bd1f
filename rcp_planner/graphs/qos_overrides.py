"""ROS's `qos_overrides.TOPIC.subscription.POLICY` parameters, for the nodes' inputs."""

from collections.abc import Mapping

from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.settings import Rule, convert

PREFIX = "qos_overrides."
CHOICES = {
    "reliability": ("reliable", "best_effort", "system_default"),
    "durability": ("volatile", "transient_local", "system_default"),
    "history": ("keep_last", "keep_all", "system_default"),
}
POLICIES = (*CHOICES, "depth")


def flattened(name: str, value: object) -> dict[str, object]:
    """A parameter by its dotted names, as a file may nest them."""
    if not (isinstance(value, dict) and f"{name}.".startswith(PREFIX)):
        return {name: value}
    parts = (flattened(f"{name}.{key}", item) for key, item in value.items())
    return {key: item for part in parts for key, item in part.items()}


def read_overrides(values: Mapping[str, object]) -> dict[str, dict[str, str | int]]:
    """The policies for the subscription to each topic, by its full name."""
    found: dict[str, dict[str, str | int]] = {}
    for name, value in values.items():
        if not name.startswith(PREFIX):
            continue
        topic, _, rest = name.removeprefix(PREFIX).partition(".")
        kind, _, policy = rest.partition(".")
        if kind == "publisher":  # rclpy's own, or another node's from a shared section
            continue
        if not topic.startswith("/") or kind != "subscription":
            raise BadInput(f"write {name} as {PREFIX}/full/topic.subscription.reliability")
        if policy not in POLICIES:
            raise unknown_name(f"QoS policy for {topic}:", policy, POLICIES)
        setting = convert(name, value, int if policy == "depth" else str)
        Rule("", low=1, high=100_000, choices=CHOICES.get(policy, ())).check(name, setting)
        found.setdefault(topic, {})[policy] = setting
    return found
