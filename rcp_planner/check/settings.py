"""The robot graph's settings, read and checked as its launcher would, but starting nothing."""

from typing import get_type_hints

from rcp_planner.check.names import Values
from rcp_planner.control.avoidance import BRAKE, AvoidanceSettings
from rcp_planner.errors import BadInput
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.graph import LaunchSettings
from rcp_planner.graphs.parameter_file import with_profile
from rcp_planner.graphs.plan import common_arguments
from rcp_planner.graphs.qos_overrides import PREFIX, read_overrides
from rcp_planner.robot.calibration.assembly import check_robot
from rcp_planner.settings import Settings, convert


def given_values(arguments: Values) -> tuple[dict[str, object], bool]:
    """The `params` file with the other arguments on top, and whether there is such a file.

    Raises:
        BadInput: for an unknown name or a bad value; with a file, for all that a launch refuses.
    """
    graph = find_graph("robot")
    graph.check(arguments, "argument")
    launch = LaunchSettings.pick(arguments)
    given = {**graph.read_params(launch), **arguments}
    read_overrides(given)
    values = typed(
        {
            name: value
            for name, value in given.items()
            if name != "params" and not name.startswith(PREFIX)
        }
    )
    if values.get("profile") == "drone" and not launch.params:
        raise BadInput("check proposes files for ground robots; start from examples/drone.yaml")
    if launch.params:
        validate(robot_values(values))
    return values, bool(launch.params)


def robot_values(values: Values) -> dict[str, object]:
    """`values` on top of config/robot.yaml."""
    return find_graph("robot").config | with_profile(values)


def typed(values: Values, defaults: bool = False) -> dict[str, object]:
    """Each value in its setting's own type, and with `defaults` for all others. Raises BadInput."""
    groups = find_graph("robot").arguments
    unset = {name: getattr(group, name) for name, group in groups.items()} if defaults else {}
    return unset | {name: _typed(groups[name], name, value) for name, value in values.items()}


def validate(values: Values) -> None:
    """Raise BadInput for settings that a launch would refuse."""
    for group in find_graph("robot").groups:
        group.pick(values)
    common_arguments(LaunchSettings.pick(values), use_sim_time=False)
    check_robot(values)


def _typed(group: type[Settings], name: str, value: object) -> object:
    if name == "footprint":  # it also takes a bare radius, and Nav2's pairs
        return AvoidanceSettings.pick({"avoidance": BRAKE, name: value}).footprint
    converted = convert(name, value, get_type_hints(group)[name])
    for item in converted if isinstance(converted, tuple) else (converted,):
        group.rules()[name].check(name, item)
    return converted
