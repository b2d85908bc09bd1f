"""`rcp-planner up`: the graph of a launch file, with the same arguments."""

import argparse

from rcp_planner.cli.terminal import say
from rcp_planner.graphs.bindings import ros_environment
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.names import GRAPHS
from rcp_planner.graphs.plan import make_plan
from rcp_planner.graphs.supervisor import supervise
from rcp_planner.settings import parse_assignments


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("graph", help=" | ".join(GRAPHS))
    parser.add_argument("assignments", nargs="*", metavar="name:=value")
    parser.add_argument("-s", "--show-args", action="store_true", help="list the graph's arguments")


def run(arguments: argparse.Namespace) -> int:
    """Run the graph. A robot's ends with Ctrl-C; any other that does has not finished its work."""
    if arguments.show_args:
        for name, text in find_graph(arguments.graph).descriptions.items():
            print(f"{name:20} {text}")
        return 0
    plan = make_plan(arguments.graph, parse_assignments(arguments.assignments))
    environment = ros_environment(say)
    say(plan.summary)
    number = supervise(plan, environment, say)
    done = plan.graph.name == "robot" or (plan.graph.name == "replay" and plan.complete)
    return 0 if number is None or done else 128 + number
