"""Tell this package's launch arguments from those of the files that include it.

`launch` keeps all arguments in one mapping, and tells an included file neither which of them it
was given nor what they replaced. Both are known to the include action that is loading the file,
so that action is looked for among the callers.
"""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


class ListedArgument(DeclareLaunchArgument):  # type: ignore[misc]
    """Shows in `--show-args`, and sets nothing that another file could see."""

    def execute(self, context: Any) -> None:
        """Leave the launch configurations as they are."""


@dataclass(frozen=True)
class Inclusion:
    """The include that loads a launch file. `ros2 launch` wraps the top file in one, too."""

    action: Any
    enclosing: tuple[Any, ...]  # the includes round it, as far as they are callers
    before: Mapping[str, object]  # the launch configurations, before it set its arguments

    def loads(self, description: Any, context: Any) -> bool:
        """Whether `description` is the whole of the file."""
        return self.action.launch_description_source.get_launch_description(context) is description

    def passed(self, context: Any) -> set[str]:
        """The names of the include's own arguments."""
        return _argument_names(self.action, context)

    def passed_through(self, names: set[str], context: Any) -> set[str]:
        """Those of `names` that were given to an enclosing file in which only we declare them."""
        found: set[str] = set()
        for include in self.enclosing:
            if given := names & _argument_names(include, context):
                description = include.launch_description_source.get_launch_description(context)
                found |= given - set(_declared_by_others(description))
        return found

    def restore(self, names: set[str], context: Any) -> None:
        """Give `names` the values that they had before the include, or none."""
        for name in names:
            context.launch_configurations.pop(name, None)
            if name in self.before:
                context.launch_configurations[name] = self.before[name]


def find_inclusion() -> Inclusion | None:
    """The include that is loading the caller; None if the file is only being listed."""
    includes: list[Any] = []
    context = None
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("launch."):
            values = list(frame.f_locals.values())
            found = [value for value in values if isinstance(value, IncludeLaunchDescription)]
            if found and not includes:
                context = next((v for v in values if isinstance(v, LaunchContext)), None)
            # Of a visit, only the entity itself encloses us; its other locals are siblings.
            own = [frame.f_locals.get(name) for name in frame.f_code.co_varnames[:1]]
            includes += [value for value in found if value in own and value not in includes]
        frame = frame.f_back
    if context is None or not includes:
        return None
    return Inclusion(includes[0], tuple(includes[1:]), dict(context.launch_configurations))


def _argument_names(include: Any, context: Any) -> set[str]:
    names = (normalize_to_list_of_substitutions(name) for name, _ in include.launch_arguments)
    return {perform_substitutions(context, name) for name in names}


def _declared_by_others(entity: Any) -> Iterator[str]:
    if isinstance(entity, DeclareLaunchArgument) and not isinstance(entity, ListedArgument):
        yield entity.name
    conditional = (e for _, some in entity.describe_conditional_sub_entities() for e in some)
    for inner in (*entity.describe_sub_entities(), *conditional):
        yield from _declared_by_others(inner)
