"""From a graph's name and arguments to the processes to start. Bad input fails here, first."""

import importlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from xml.etree import ElementTree

from rcp_planner.conformal.calibration import NO_SCORES
from rcp_planner.conformal.settings import BUDGET, RunSettings
from rcp_planner.errors import BadInput, InsufficientData, RcpError, RunFailed, packages_named
from rcp_planner.files import output_folder
from rcp_planner.graphs import gazebo
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.graph import Graph, LaunchSettings, ReplaySettings, SimulationSettings
from rcp_planner.graphs.isolation import claim_domain, local_environment
from rcp_planner.graphs.names import FLOOR_GRAPHS, NAV2, PARENT
from rcp_planner.graphs.parameter_file import read_parameters, with_profile
from rcp_planner.graphs.qos_overrides import read_overrides
from rcp_planner.robot.calibration.assembly import check_robot
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.calibration.state_store import state_folder
from rcp_planner.study.gains import calibration_settings
from rcp_planner.study.graph.assembly import make_scenario_loop
from rcp_planner.study.graph.body_driver import BodyDriver
from rcp_planner.worlds.registry import load_scenario

RESPAWN_DELAY = 1.0  # seconds
REFUSALS = (BadInput.exit_code, InsufficientData.exit_code)
_NAME = r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*"


@dataclass(frozen=True)
class Process:
    """One of this package's nodes or, if it has a `command`, another program."""

    name: str
    ros_arguments: tuple[str, ...] = ()
    command: tuple[str, ...] = ()

    @property
    def arguments(self) -> tuple[str, ...]:
        """What follows the command."""
        return ("--ros-args", *self.ros_arguments) if self.ros_arguments else ()


@dataclass(frozen=True)
class Plan:
    """A graph that is ready to start."""

    graph: Graph
    processes: tuple[Process, ...]
    environment: dict[str, str]  # on top of the launcher's own
    out: Path
    respawn: bool

    @property
    def complete(self) -> bool:
        """Whether the last of a finished run's files has been written."""
        last = "results.json" if self.graph.name in FLOOR_GRAPHS else "certificate.json"
        return (self.out / last).exists() and self.graph.name != "robot"

    @property
    def summary(self) -> str:
        """One line for the start of a run."""
        domain = self.environment.get("ROS_DOMAIN_ID")
        where = f" in ROS domain {domain} on this machine only" if domain else ""
        return f"starting {self.graph.name}{where}; results go to {self.out}"

    def respawns(self, code: int) -> bool:
        """Whether a node that ended so comes back. One that refused its input never does."""
        return self.respawn and code not in REFUSALS

    def failure(self, name: str, code: int) -> RcpError | None:
        """What went wrong if the run ends because this process has; None if the work is done."""
        author = "simulator" if self.graph.name in FLOOR_GRAPHS else "calibrator"
        if name == author and code == 0 and self.complete:
            return None
        how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        error = RunFailed(f"the {name} node {how}, so the run has ended; see its messages above")
        if code in REFUSALS:
            error.exit_code = code
        return error


def make_plan(name: str, given: Mapping[str, object]) -> Plan:
    """Check the arguments, create the output folder, and lay out the processes.

    An argument overrides the `params` file, which overrides config/NAME.yaml.
    """
    graph = find_graph(name)
    graph.check(given, "argument")
    first = LaunchSettings.pick(given)
    if name in FLOOR_GRAPHS:
        return _corridor_plan(graph, first, given)
    if name != "robot":
        _refuse_a_robots_file(graph, first)
    values = graph.config | with_profile({**graph.read_params(first), **given})
    if name != "robot" and values.get("rule") == BUDGET:
        raise BadInput(NO_SCORES)
    launch = LaunchSettings.pick(values)
    common = common_arguments(launch, launch.use_sim_time or graph.simulated)

    others: list[Process] = []
    environment = {PARENT: str(os.getpid())}
    if graph.simulated:
        values, others = _simulate(graph, values, common)
        environment |= _isolated(values)
    values = _typed(graph, values)
    read_overrides(values)
    if name == "robot":
        check_robot(values)
    elif name == "replay":
        _check_replay(ReplaySettings.pick(values))

    if graph.simulated or ServiceSettings.pick(values).record:
        with packages_named():  # so that nothing starts without them
            importlib.import_module("rcp_planner.recordings.writing.rolling_bag")

    wanted = RunSettings.pick(values).out
    out = state_folder(wanted) if name == "robot" else output_folder(wanted, name)
    parameters = _parameters(values | {"out": str(out), "graph": name})
    nodes = [Process(node, (*common, *parameters)) for node in graph.nodes]
    return Plan(graph, (*others, *nodes), environment, out, name == "robot" and launch.respawn)


def _corridor_plan(graph: Graph, launch: LaunchSettings, given: Mapping[str, object]) -> Plan:
    """The robot's nodes start as in the `robot` graph, and cannot tell that they are simulated."""
    from rcp_planner.graphs.corridor import robot_parameters, robot_values, shipped_choices
    from rcp_planner.graphs.simulated_nav2 import SimulatedNav2
    from rcp_planner.worlds.corridor.world import CorridorSettings

    chosen = {**({} if launch.params else shipped_choices()), **given}
    robot = robot_values(launch.params, {k: chosen[k] for k in chosen.keys() & robot_parameters()})
    values, common = _typed(graph, chosen | robot), common_arguments(launch, use_sim_time=True)
    floor = CorridorSettings.pick(values).floor
    if SimulationSettings.pick(values).sim == "gazebo" and floor != CorridorSettings.floor:
        raise BadInput(f"Gazebo has no world for the floor {floor}; leave out floor:= or sim:=")
    others = _gazebo(graph, values, common)
    environment = {PARENT: str(os.getpid()), **_isolated(values)}
    nav2 = SimulatedNav2(values, launch.namespace) if graph.name == NAV2 else None
    out = output_folder(RunSettings.pick(values).out, graph.name)
    taken = {key: values[key] for key in values if key in graph.arguments}
    scene = _parameters(taken | {"out": str(out), "graph": graph.name})
    own = {key: values[key] for key in robot} | {"out": str(out / "robot")}
    onboard = [*_parameters(nav2.values | own), *nav2.remappings] if nav2 else _parameters(own)
    others += [Process(NAV2, command=nav2.command(out))] if nav2 else []
    names = graph.nodes if not nav2 or nav2.filtered else ("simulator",)
    nodes = [Process(n, (*common, *(scene if n == "simulator" else onboard))) for n in names]
    return Plan(graph, (*others, *nodes), environment, out, respawn=False)


def _refuse_a_robots_file(graph: Graph, launch: LaunchSettings) -> None:
    """Say what such a file is for, where its first unknown name would only mislead."""
    if not launch.params:
        return
    filed = read_parameters(Path(launch.params).expanduser(), launch.namespace)
    foreign = sorted(filed.keys() - graph.arguments.keys())
    if foreign and find_graph("robot").arguments.keys() >= set(foreign):
        fix = (
            "to simulate that robot, give the file to the corridor"
            if graph.simulated
            else "leave params:= out, since a robot's bag carries its own settings"
        )
        raise BadInput(
            f"{launch.params} is a robot's file, and {graph.name} takes no {foreign[0]}; {fix}"
        )


def _isolated(values: Mapping[str, object]) -> dict[str, str]:
    domain = SimulationSettings.pick(values).domain
    return local_environment(claim_domain() if domain is None else domain)


def _typed(graph: Graph, values: Mapping[str, object]) -> dict[str, object]:
    """The values checked and converted, so that they survive the trip through ROS's own parser."""
    checked = {k: v for group in graph.groups for k, v in asdict(group.pick(values)).items()}
    return {key: checked.get(key, value) for key, value in values.items()}


def _parameters(values: Mapping[str, object]) -> list[str]:
    return [
        word
        for key, value in values.items()
        if key not in LaunchSettings.rules() and value is not None
        for word in _parameter(key, value)
    ]


def _parameter(name: str, value: object) -> tuple[str, str]:
    """A ROS argument. ROS reads JSON as YAML, but takes no empty list."""
    return "-p", f"{name}:={json.dumps('[]' if value == () else value, ensure_ascii=False)}"


def common_arguments(launch: LaunchSettings, use_sim_time: bool) -> tuple[str, ...]:
    """The ROS arguments that every process gets: its clock, namespace and remappings."""
    words = list(_parameter("use_sim_time", use_sim_time))
    if namespace := launch.namespace.strip("/"):
        if not re.fullmatch(_NAME, namespace, re.ASCII):
            raise BadInput(f"{launch.namespace!r} is no ROS namespace; use letters, digits and _")
        words += ["-r", f"__ns:=/{namespace}"]
    for rule in launch.remap:
        if not re.fullmatch(f"/?{_NAME}:=/?{_NAME}", rule, re.ASCII):
            raise BadInput(f"cannot read the remapping {rule!r}; write it as odom:=/wheel/odom")
        words += ["-r", rule]
    return tuple(words)


def _check_replay(replay: ReplaySettings) -> None:
    if not replay.bag:
        raise BadInput("replay needs a recording; give it with bag:=PATH")
    for path in replay.bag:
        if not Path(path).expanduser().exists():
            raise BadInput(f"{path} does not exist; check bag:=")


def _simulate(
    graph: Graph, values: dict[str, object], common: tuple[str, ...]
) -> tuple[dict[str, object], list[Process]]:
    """The values with κ resolved, and Gazebo's processes if they are wanted."""
    scenario, simulation = load_scenario(graph.name, values), SimulationSettings.pick(values)
    if simulation.sim == "gazebo":
        models = ElementTree.parse(gazebo.world_file(graph.name)).findall("world/model/plugin/..")
        if len(BodyDriver(scenario).starts) != len(models):
            raise BadInput(f"the Gazebo world has {len(models) - 1} agents; give that many starts")
    calibration = calibration_settings(scenario, values)
    values = {**values, **asdict(calibration)}
    make_scenario_loop(scenario, values)
    return values, _gazebo(graph, values, common)


def _gazebo(graph: Graph, values: Mapping[str, object], common: tuple[str, ...]) -> list[Process]:
    """The server and the bridge, if they are wanted."""
    simulation = SimulationSettings.pick(values)
    if simulation.sim != "gazebo" or not simulation.start_gazebo:
        return []
    server, bridge = gazebo.gazebo_commands(graph.name)
    config = _parameter("config_file", str(gazebo.bridge_file(graph.name)))
    return [Process("gazebo", (), server), Process("bridge", (*common, *config), bridge)]
