"""An unfinished study, on disk, so that running its command again goes on from there."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import CONFIRM
from rcp_planner.errors import BadInput
from rcp_planner.files import check_format, read_json, write_json
from rcp_planner.robot.calibration import state_format
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.study.record import Record

FORMAT = 1
NAME = "checkpoint.json"
BEHAVIOUR = "behaviour"  # in an identity: a digest of some rollouts


@dataclass
class Course:
    """One rule's episodes so far."""

    records: list[Record] = field(default_factory=list)
    certificate: Certificate | None = None  # of the radius to deploy next
    stopped: bool = False
    state: LoopState | None = None  # of the confirm rule


def save(folder: Path, identity: Mapping[str, Any], courses: Mapping[str, Course]) -> None:
    """Replace the checkpoint in one step. `identity` is all that the results depend on."""
    rules = {
        rule: {
            "records": [record.to_dict() for record in course.records],
            "certificate": course.certificate and course.certificate.to_dict(),
            "stopped": course.stopped,
            "state": course.state
            and {"format": state_format.FORMAT, **state_format.encode(course.state)},
        }
        for rule, course in courses.items()
    }
    data = {"format": FORMAT, "identity": identity, "rules": rules}
    write_json(folder / NAME, data, replace=True)


def load(
    folder: Path, identity: Mapping[str, Any], repeats: Callable[[Record], bool] | None = None
) -> dict[str, Course]:
    """The courses in `folder`'s checkpoint; none if it has none. Another study's is refused.

    The digest changes with the last bit, as after an upgrade of this package or of SciPy. If it
    alone differs, the study is the same one provided that each rule's last episode `repeats`.
    """
    path = folder / NAME
    if not path.exists():
        return {}
    data = check_format(read_json(path), FORMAT, str(path))
    try:
        ours, theirs = json.loads(json.dumps(identity)), dict(data["identity"])
        differing = [name for name, value in theirs.items() if ours.get(name) != value]
        courses = {
            rule: Course(
                [Record.from_dict(record) for record in stored["records"]],
                stored["certificate"] and Certificate.from_dict(stored["certificate"]),
                stored["stopped"],
                state_format.decode(stored["state"]) if rule == CONFIRM else None,
            )
            for rule, stored in data["rules"].items()
        }
    except (KeyError, TypeError, AttributeError, ValueError):
        raise BadInput(f"{path} is damaged; choose another folder, or delete it") from None
    lasts = [course.records[-1] for course in courses.values() if course.records]
    if differing and not (differing == [BEHAVIOUR] and repeats and all(map(repeats, lasts))):
        name = differing[0]
        raise BadInput(
            f"{folder} holds an unfinished study with {name} = {theirs.get(name)}, not "
            f"{ours.get(name)}; repeat its command to resume it, or choose another folder"
        )
    return courses
