"""Which topics to listen to, and which of them the robot's nodes would use."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rcp_planner.check.capture import CLOCK, ODOMETRY, SCAN, TWIST, TWIST_STAMPED
from rcp_planner.graphs.graph import LaunchSettings
from rcp_planner.perception.obstacles.settings import ObstacleSettings
from rcp_planner.perception.tracker_presets import MARKERS_TYPE, PRESETS, TF_TYPE, preset_for
from rcp_planner.perception.trackers import TrackerSettings

Values = Mapping[str, object]

PEOPLE = re.compile(r"people|person|pedestrian|human|agent|crowd|walker|bodies|skeleton")
_OBJECTS = re.compile(rf"{PEOPLE.pattern}|track|detect|obstacle|object")
_DRAWINGS = re.compile(r"plan|path|goal|costmap|predict|traj|history|veloc|text|label|particle")
_STANDARD = re.compile(
    r"(std|nav|nav2|sensor|geometry|rcl|diagnostic|action|map)_\w+/|rcp_planner/"
)
GENERAL_TYPES = (MARKERS_TYPE, PRESETS["pose_array"].type)  # these may hold anything
_ALWAYS_KEPT = (ODOMETRY, SCAN, TWIST, TWIST_STAMPED, TF_TYPE, CLOCK)


def may_list_agents(name: str, kind: str) -> bool:
    """Whether a topic's type, or else its name, suggests a tracker."""
    if (preset := preset_for(kind)) and kind not in GENERAL_TYPES:
        return bool(preset.list) and kind != TF_TYPE
    if kind in GENERAL_TYPES:
        return bool(_OBJECTS.search(name.lower())) and not _DRAWINGS.search(name.lower())
    own = "/msg/" in kind and not _STANDARD.match(kind)
    return own and bool(_OBJECTS.search(f"{name} {kind}".lower()))


@dataclass(frozen=True)
class Names:
    """Resolves a topic's name as the nodes would: in their namespace, and remapped once."""

    namespace: str = ""
    remap: tuple[str, ...] = ()

    @staticmethod
    def of(values: Values) -> "Names":
        """From a graph's settings."""
        launch = LaunchSettings.pick(values)
        return Names(launch.namespace.strip("/"), launch.remap)

    def resolve(self, name: str) -> str:
        """The topic's full name."""
        rules = (rule.partition(":=") for rule in self.remap)
        full = self._expand(name)
        return next((self._expand(new) for old, _, new in rules if self._expand(old) == full), full)

    def shorten(self, full: str) -> str:
        """A full name as one would write it: relative, where it lies in the namespace."""
        return full.removeprefix(self._expand("")) if self.holds(full) else full

    def holds(self, full: str) -> bool:
        """Whether a topic or a node lies in the namespace."""
        return full.startswith(self._expand(""))

    def _expand(self, name: str) -> str:
        return name if name.startswith("/") else f"/{self.namespace}/{name}".replace("//", "/", 1)


def is_wanted(name: str, kind: str, values: Values) -> bool:
    """Whether to keep a topic's messages. A cloud or a costmap must be named in `values`."""
    if kind in _ALWAYS_KEPT or may_list_agents(name, kind):
        return True
    tracker, names = TrackerSettings.pick(values), Names.of(values)
    named = (*tracker.agent_topics, tracker.heartbeat_topic, *ObstacleSettings.pick(values).topics)
    return name in (names.resolve(topic) for topic in named if topic)
