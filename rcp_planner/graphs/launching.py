"""A graph as a launch_ros description. Only the launch files import this."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node, SetRemap

from rcp_planner.errors import BadInput, packages_named
from rcp_planner.files import write_text
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.graph import Graph
from rcp_planner.graphs.including import Inclusion, ListedArgument, find_inclusion
from rcp_planner.graphs.names import PACKAGE
from rcp_planner.graphs.nav2 import REMAPS, Nav2Parameters, stock_file
from rcp_planner.graphs.parameter_file import read_parameters
from rcp_planner.graphs.plan import RESPAWN_DELAY, Plan, Process, make_plan
from rcp_planner.graphs.qos_overrides import PREFIX
from rcp_planner.settings import parse_assignments

UNSET = "default"  # so that an argument left out does not override the parameter file
LAUNCH_OPTIONS = ("launch-prefix", "sigterm_timeout", "sigkill_timeout", "emulate_tty")


@packages_named()
def describe(name: str) -> LaunchDescription:
    """The description that NAME.launch.py returns."""
    graph, inclusion = find_graph(name), find_inclusion()
    listed = [
        ListedArgument(argument, default_value=UNSET, description=text)
        for argument, text in graph.descriptions.items()
    ]

    def start(context: Any) -> list[Any]:
        nonlocal inclusion
        # A file that adds to this description has arguments of its own, and shares them all.
        alone = len(description.entities) == len(listed) + 1
        ours = inclusion if inclusion and alone and inclusion.loads(description, context) else None
        inclusion = None  # what it saw of the parent holds for this visit only
        return _start(context, graph, ours)

    description = LaunchDescription([*listed, OpaqueFunction(function=start)])
    return description


def describe_navigation() -> LaunchDescription:
    """Nav2's own launch file, on a wired copy of its parameters. It gets all other arguments."""

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        bringup = Path(
            given["bringup"] or stock_file("launch", "navigation_launch.py")
        ).expanduser()
        if not bringup.is_file():
            raise BadInput(f"there is no launch file {bringup}; check bringup:=")
        if given["bringup"] and not given["params_file"]:
            raise BadInput("give params_file:= too, or Nav2's stock file would replace your own")
        nav2 = Nav2Parameters(
            Path(given["params_file"] or stock_file("params", "nav2_params.yaml"))
        )
        namespace = given.get("ros_namespace") or given.get("namespace", "")
        nav2.wire(namespace)
        copy = Path(launch_config.log_dir, f"nav2_params{namespace.replace('/', '_')}.yaml")
        write_text(copy, nav2.text(), replace=True)
        source = AnyLaunchDescriptionSource(str(bringup))
        include = IncludeLaunchDescription(source, launch_arguments=[("params_file", str(copy))])
        told = [LogInfo(msg=f"for the filter, {change}") for change in nav2.changes]
        return [*told, GroupAction([*(SetRemap(*rule) for rule in REMAPS), include])]

    arguments = {
        "params_file": "Nav2's parameter file, which is left as it is; else nav2_bringup's.",
        "bringup": "A launch file that takes params_file; else Nav2's navigation_launch.py.",
    }
    declared = [
        DeclareLaunchArgument(name, default_value="", description=text)
        for name, text in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


@packages_named()
def _start(context: Any, graph: Graph, inclusion: Inclusion | None) -> list[Any]:
    settings = context.launch_configurations
    given = {name: settings[name] for name in graph.arguments if settings.get(name, UNSET) != UNSET}
    pushed = settings.get("ros_namespace", "").strip("/")
    if inclusion is not None:
        passed = inclusion.passed(context)
        _check_names(context, graph, inclusion, passed)
        inherited = given.keys() - passed
        inherited -= inclusion.passed_through(inherited, context)
        for name in sorted(inherited):
            if not _is_meant_for_us(graph, name, given, pushed):
                _ignore(name, given.pop(name), graph)
        inclusion.restore(passed & graph.arguments.keys(), context)
    if pushed and not given.get("namespace") and "namespace" not in _filed(given, pushed):
        given["namespace"] = pushed  # so that the parameter file's sections for it are read
    plan = make_plan(graph.name, given)
    scope = [OpaqueFunction(function=_drop_foreign_parameters, args=[graph])]
    processes = [_action(plan, process) for process in plan.processes]
    return [LogInfo(msg=plan.summary), GroupAction([*scope, *processes])]


def _check_names(context: Any, graph: Graph, inclusion: Inclusion, passed: set[str]) -> None:
    """An unknown argument fails on the command line. A parent may hand all of its own on."""
    top = (
        not inclusion.enclosing
        and any(Path(word).name == f"{graph.name}.launch.py" for word in sys.argv)
        and passed == set(parse_assignments(context.argv))
    )
    for name in sorted(name for name in passed if not name.startswith(LAUNCH_OPTIONS)):
        try:
            graph.check([name], "argument")
        except BadInput as error:
            if top:
                raise
            get_logger(PACKAGE).warning(f"{graph.name}.launch.py ignores the {error}")


def _is_meant_for_us(graph: Graph, name: str, given: Mapping[str, str], pushed: str) -> bool:
    """Whether a parent's own argument, which it did not pass on, also counts for this graph."""
    if name == "namespace":
        return not pushed
    if name == "params":
        try:
            filed = _filed(given, pushed or given.get("namespace", ""))
        except BadInput:
            return False
        names = {name for name in filed if not name.startswith(PREFIX)}
        return bool(names - {"use_sim_time"}) and names <= graph.arguments.keys()
    return "_" in name  # `d_min` is ours; `model`, `rate` and `tracker` are anybody's


def _ignore(name: str, value: str, graph: Graph) -> None:
    if value and name != "namespace":
        get_logger(PACKAGE).warning(
            f"{name}:={value} is taken to be another launch file's; if it is meant for "
            f"{graph.name}.launch.py, pass it in the include"
        )


def _filed(given: Mapping[str, str], namespace: str) -> dict[str, object]:
    path = given.get("params")
    return read_parameters(Path(path).expanduser(), namespace) if path else {}


def _drop_foreign_parameters(context: Any, graph: Graph) -> None:
    """A parent's SetParameter reaches every node, and ours refuse a name that they do not know."""
    settings = context.launch_configurations
    settings["global_params"] = [
        entry
        for entry in settings.get("global_params", ())
        if not isinstance(entry, tuple) or entry[0] in graph.arguments
    ]


def _action(plan: Plan, process: Process) -> Any:
    def ended(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if plan.respawns(event.returncode):
            # The parent's scope is long gone, with its namespace, remappings and environment, so
            # the very command line is run again. That holds any launch prefix already.
            again = ExecuteProcess(
                cmd=event.cmd, env=event.env, cwd=event.cwd, name=process.name, prefix="", **options
            )
            return [TimerAction(period=RESPAWN_DELAY, actions=[again])]
        failure = plan.failure(process.name, event.returncode)
        if failure is not None:
            raise failure  # the one way to make `ros2 launch` exit non-zero
        return [Shutdown(reason="the run is complete")]

    options = {"output": "screen", "on_exit": ended}
    first = {"additional_env": plan.environment, **options}
    if process.command:
        command = [*process.command, *process.arguments]
        # It may be a launcher itself, which must have time to end its own processes.
        return ExecuteProcess(cmd=command, name=process.name, sigterm_timeout="20", **first)
    arguments = list(process.ros_arguments)
    return Node(package=PACKAGE, executable=process.name, ros_arguments=arguments, **first)
