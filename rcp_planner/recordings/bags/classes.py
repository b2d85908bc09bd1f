"""The classes that a bag's tracker reports, and whether all of them are known to be agents."""

from collections import Counter
from typing import Any

from rcp_planner.errors import BadInput
from rcp_planner.perception.agent_filter import MAX_CLASSES, PERSON, classes_of
from rcp_planner.perception.tracker_presets import MARKERS_TYPE, TrackerFormat
from rcp_planner.perception.trackers import field
from rcp_planner.recordings.tables.names import PEOPLE, THINGS, VEHICLES, some, words


class Classes:
    """Counts a tracker's objects by class, in `seen`."""

    def __init__(self, layout: TrackerFormat) -> None:
        self._layout = layout
        self.seen: Counter[str] = Counter()

    def count(self, message: Any) -> None:
        """Take a message. An object that may be a person counts as one."""
        layout = self._layout
        if not layout.label:
            return
        try:
            items = field(message, layout.list) if layout.list else [message]
            proposed = [classes_of(layout, item) for item in items]
        except (AttributeError, TypeError):  # this version of the message has no classes
            return
        for names in filter(None, proposed):
            name = next(filter(_is_agent, names), names[0])
            if name and (name in self.seen or len(self.seen) < MAX_CLASSES):
                self.seen[name] += 1

    def check(self) -> None:
        """Raise BadInput if things may have been scored, as they make the radius too small."""
        others = [name for name in self.seen if not _is_agent(name)]
        if self._layout.type == MARKERS_TYPE:  # a namespace is seldom a class
            others = [name for name in others if (THINGS | VEHICLES) & set(words(name))]
        if others and not (len(self.seen) == 1 and others[0].isdecimal()):
            found = some([f"{name} ({count})" for name, count in self.seen.most_common()])
            raise BadInput(
                f"it is not known which of the tracker's classes are agents: {found}; name those "
                "that the robot will avoid with --agent-classes, or pass --agent-classes '*'"
            )


def _is_agent(name: str) -> bool:
    return bool(PERSON.fullmatch(name) or PEOPLE & set(words(name)))
