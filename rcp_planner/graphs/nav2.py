"""What must change in a user's Nav2 for the filter to stand between its smoother and the base."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from rcp_planner.errors import BadInput
from rcp_planner.graphs.names import KEEPOUT_INFO
from rcp_planner.graphs.parameter_file import MARKER, MAX_DEPTH
from rcp_planner.robot.settings import GuardSettings

SMOOTHED, FILTERED = "cmd_vel_smoothed", "cmd_vel_filtered"
# No parameter names these topics. Each rule holds for one node, and goes before the bringup's own.
REMAPS = (
    *((f"{node}_server:cmd_vel", "cmd_vel_nav") for node in ("behavior", "docking", "following")),
    (f"velocity_smoother:{SMOOTHED}", SMOOTHED),  # Humble's bringup sends it to the base
)
WAITING, BLOCKED = 60.0, 5.0  # s without progress, and without a valid command, before a recovery
COASTING = 0.3  # s for which the smoother may go on once the controller is silent
JITTER = 0.8
KEEPOUT = "people_filter"
Section = dict[str, Any]


class Nav2Parameters:
    """A parameter file of Nav2's.

    Attributes:
        changes: in words, what has been changed in it.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._tree = yaml.safe_load(path.expanduser().read_bytes())
        except OSError as error:
            raise BadInput(f"cannot read Nav2's parameters {path}: {error.strerror}") from None
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            raise BadInput(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
        self._path, self.changes = path, list[str]()
        if not self.sections("controller_server"):
            raise BadInput(
                f"{path} has nothing for controller_server; give the params_file of Nav2's bringup"
            )

    def sections(self, node: str = "") -> list[Section]:
        """The parameters of each node of that name, in any namespace; or of all nodes."""
        return [body for name, body in _sections(self._tree, "") if node in ("", name)]

    @property
    def output(self) -> str:
        """The topic that the filter must publish on."""
        return FILTERED if self.sections("collision_monitor") else "cmd_vel"

    def wire(self, namespace: str = "") -> None:
        """Make all the changes. A second call makes none."""
        try:
            self._wire(f"/{namespace.strip('/')}/".replace("//", "/"))
        except (TypeError, AttributeError, ValueError) as error:
            raise BadInput(
                f"{self._path} has a value of the wrong type ({error}); mend it"
            ) from None

    def set(self, node: str, section: Section, name: str, value: object) -> None:
        """Change one parameter of a node's `section`. A dot in `name` leads into a group."""
        group, _, leaf = name.rpartition(".")
        if _value(section, name) != value:
            flat = not group or name in section
            (section if flat else section.setdefault(group, {}))[name if flat else leaf] = value
            self.changes.append(f"{node}: {name} = {value}")

    def text(self) -> str:
        """The file as it now stands, without its comments."""
        head = ["Nav2's parameters, as rcp_planner has changed them:", *self.changes]
        head.append("Start Nav2 with navigation.launch.py, or docking goes past the filter.")
        comments = "".join(f"# {' '.join(line.split())}\n" for line in head)
        return comments + yaml.dump(self._tree, Dumper=_Dumper, sort_keys=False, width=2**20)

    def _wire(self, prefix: str) -> None:
        for monitor in self.sections(node := "collision_monitor"):
            heard = monitor.get("cmd_vel_in_topic", SMOOTHED).rpartition("/")[2]
            if heard not in (SMOOTHED, FILTERED):
                raise BadInput(
                    f"the {node} in {self._path} hears {heard}, and not {SMOOTHED} as in Nav2's "
                    "bringup; wire the filter in by hand, as `rcp-planner check` says"
                )
            self.set(node, monitor, "cmd_vel_in_topic", FILTERED)
        for smoother in self.sections(node := "velocity_smoother"):
            timeout = min(float(smoother.get("velocity_timeout", 1.0)), COASTING)
            self.set(node, smoother, "velocity_timeout", timeout)
            # Or its stamps would go stale and then fresh again, and the robot stop and go.
            self.set(node, smoother, "stamp_smoothed_velocity_with_smoothing_time", True)
        for controller in self.sections(node := "controller_server"):
            single = controller.get("progress_checker_plugin", "progress_checker")
            for checker in _names(controller, "progress_checker_plugins") or [single]:
                name = f"{checker}.movement_time_allowance"
                self.set(node, controller, name, max(float(_value(controller, name) or 0), WAITING))
            if 0 <= float(controller.get("failure_tolerance", 0)) < BLOCKED:
                self.set(node, controller, "failure_tolerance", BLOCKED)
        for node in ("local_costmap", "global_costmap"):
            for costmap in self.sections(node):
                if layers := _names(costmap, "plugins"):
                    kept = [layer for layer in layers if not _marks_tubes(costmap, layer)]
                    self.set(node, costmap, "plugins", kept)
        for costmap in self.sections(node := "global_costmap"):
            others = [name for name in _names(costmap, "filters") if name != KEEPOUT]
            self.set(node, costmap, "filters", [*others, KEEPOUT])
            self.set(node, costmap, f"{KEEPOUT}.plugin", "nav2_costmap_2d::KeepoutFilter")
            name = f"{KEEPOUT}.filter_info_topic"
            if prefix != "/" or not _value(costmap, name):  # a bringup may push the namespace
                self.set(node, costmap, name, prefix + KEEPOUT_INFO)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        """ROS's parser knows none."""
        return True


def filter_rate(smoothing_frequency: object) -> float | None:
    """A `rate` at which the filter ticks only if a smoother's command is late; None if any does."""
    rate = JITTER * smoothing_frequency if isinstance(smoothing_frequency, int | float) else 0.0
    return round(rate, 1) if 10 <= rate < GuardSettings.rate else None


def stock_file(*parts: str) -> Path:
    """A file of the installed nav2_bringup."""
    try:
        from ament_index_python.packages import get_package_share_directory

        return Path(get_package_share_directory("nav2_bringup"), *parts)
    except (ImportError, KeyError, OSError):
        raise BadInput(
            "Nav2 is not installed here; source ROS 2, and run: sudo apt install "
            "ros-$ROS_DISTRO-nav2-bringup"
        ) from None


def _sections(tree: object, name: str, depth: int = 0) -> Iterator[tuple[str, Section]]:
    for key, body in tree.items() if isinstance(tree, dict) and depth < MAX_DEPTH else ():
        if key == MARKER and isinstance(body, dict):
            yield name, body
        else:
            yield from _sections(body, str(key).rpartition("/")[2], depth + 1)


def _value(section: Section, name: str) -> Any:
    group, _, rest = name.partition(".")
    return (
        section[name] if name in section else _value(section.get(group, {}), rest) if rest else None
    )


def _names(section: Section, name: str) -> list[str]:
    if not isinstance(names := section.get(name, []), list):
        raise TypeError(f"{name} must be a list")
    return names


def _marks_tubes(costmap: Section, layer: str) -> bool:
    """Whether a layer is there only to make the tubes lethal, which makes plans fail."""
    sources = (_value(costmap, f"{layer}.observation_sources") or "").split()
    topics = {str(_value(costmap, f"{layer}.{source}.topic")) for source in sources}
    return {topic.rpartition("/")[2] for topic in topics} == {"tubes"}
