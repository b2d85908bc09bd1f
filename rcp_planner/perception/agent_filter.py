"""Choose the agents among a detector's objects, by class and confidence. Doubt keeps them."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

from rcp_planner.errors import BadInput
from rcp_planner.perception.field_paths import each_field
from rcp_planner.perception.tracker_presets import MARKERS_TYPE, TrackerFormat

PERSON = re.compile(r"person|people|pedestrian|human|body_\d+", re.IGNORECASE)
MAX_CLASSES = 100  # that are counted
LOW_SCORE = "a score under min_score"


def classes_of(layout: TrackerFormat, item: Any) -> list[str]:
    """The classes that the tracker proposes for one object, by name where the preset knows it."""
    names, labels = layout.label_names, map(str, each_field(item, layout.label))
    return [names[int(n)] if n.isdecimal() and int(n) < len(names) else n for n in labels]


class AgentFilter:
    """Keeps an object if one of its hypotheses has a wanted class and a high enough score.

    An object with no class, or a score of zero or NaN, has not been judged, and is kept.

    Attributes:
        ignored: how many objects were left out, by class or as `LOW_SCORE`.
    """

    def __init__(self, layout: TrackerFormat, classes: Sequence[str], min_score: float) -> None:
        """`classes` are patterns, in any case; `min_score` is from 0 to 1."""
        self._layout, self._least = layout, min_score * layout.full_score
        names = layout.label_names
        spelt = (names[int(c)] if c.isdecimal() and int(c) < len(names) else c for c in classes)
        self._classes = [name.casefold() for name in spelt]
        self.ignored: Counter[str] = Counter()
        self._kept = False

    @property
    def warnings(self) -> list[str]:
        """A warning for as long as everything that the tracker has seen was left out."""
        if self._kept or not self.ignored:
            return []
        seen = ", ".join(name for name, _ in self.ignored.most_common(5))
        return [f"agent_classes and min_score have left out all that was seen so far: {seen}"]

    def choose(self, items: Any) -> Any:
        """Those of `items` that are agents. Raises BadInput if the classes would hide people."""
        if not (self._classes or self._least):
            return items
        chosen = [item for item in items if self._keeps(item)]
        self._kept |= bool(chosen)
        return chosen

    def _keeps(self, item: Any) -> bool:
        labels = classes_of(self._layout, item) if self._classes else []
        scores = each_field(item, self._layout.score) if self._least else []
        wanted = [self._wants(label) for label in labels] or [True]
        sure = [score == 0 or not score < self._least for score in scores] or [True]
        if not any(wanted):
            self._count(labels[0])
            return False
        paired = len(wanted) == len(sure)
        if any(map(all, zip(wanted, sure, strict=True))) if paired else any(sure):
            return True
        self._count(LOW_SCORE)
        return False

    def _wants(self, label: str) -> bool:
        if not label or any(fnmatchcase(label.casefold(), name) for name in self._classes):
            return True
        if self._layout.type == MARKERS_TYPE:  # one person is often drawn in several namespaces
            return False
        if PERSON.fullmatch(label):
            raise BadInput(f"agent_classes leaves out the class {label!r}, which is people; add it")
        if label.isdecimal() and not any(re.search(r"[\d*?]", name) for name in self._classes):
            raise BadInput(
                f"the tracker numbers its classes, as {label!r}, so none can match agent_classes; "
                "give the number that your network uses for a person"
            )
        return False

    def _count(self, why: str) -> None:
        if why in self.ignored or len(self.ignored) < MAX_CLASSES:
            self.ignored[why] += 1
