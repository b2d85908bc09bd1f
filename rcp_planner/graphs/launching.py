"""A graph as a launch_ros description. Only the launch files import this."""

import sys
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from rcp_planner.graphs.catalogue import Graph, find_graph
from rcp_planner.graphs.names import PACKAGE
from rcp_planner.graphs.plan import RESPAWN_DELAY, Plan, Process, make_plan
from rcp_planner.settings import parse_assignments

UNSET = "default"  # so that an argument left out does not override the parameter file


def describe(name: str) -> LaunchDescription:
    """The description that NAME.launch.py returns."""
    graph = find_graph(name)
    declared = [
        DeclareLaunchArgument(argument, default_value=UNSET, description=text)
        for argument, text in graph.descriptions.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start, args=[graph])])


def _start(context: Any, graph: Graph) -> list[Any]:
    settings = context.launch_configurations
    # Included from another file, this one also sees that file's arguments, which are no mistake.
    if any(Path(word).name == f"{graph.name}.launch.py" for word in sys.argv):
        typed = [name for name in parse_assignments(context.argv) if "launch-prefix" not in name]
        graph.check(typed, "argument")
    given = {name: settings[name] for name in graph.arguments if settings[name] != UNSET}
    plan = make_plan(graph.name, given)
    return [LogInfo(msg=plan.summary), *(_action(plan, process) for process in plan.processes)]


def _action(plan: Plan, process: Process) -> Any:
    def ended(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if plan.respawns(event.returncode):
            return [TimerAction(period=RESPAWN_DELAY, actions=[_action(plan, process)])]
        failure = plan.failure(process.name, event.returncode)
        if failure is not None:
            raise failure  # the one way to make `ros2 launch` exit non-zero
        return [Shutdown(reason="the run is complete")]

    options = {"output": "screen", "additional_env": plan.environment, "on_exit": ended}
    if process.command:
        command = [*process.command, *process.arguments]
        return ExecuteProcess(cmd=command, name=process.name, **options)
    arguments = list(process.ros_arguments)
    return Node(package=PACKAGE, executable=process.name, ros_arguments=arguments, **options)
