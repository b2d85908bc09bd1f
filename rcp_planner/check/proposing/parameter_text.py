"""Write settings as a parameter file, in the layout and the words of the example file."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from rcp_planner.check.names import Values
from rcp_planner.errors import printable
from rcp_planner.files import share_path
from rcp_planner.graphs.catalogue import find_graph

MARK = "EDIT"
INDENT = "    "
_ENTRY = re.compile(rf"{INDENT}(# )?(\w+): +(?:\[[^\]]*\]|[^\s#]+) *(?:# (.*))?")
_PLAIN = re.compile(r"[A-Za-z_/][\w/]*", re.ASCII)


def example_path() -> Path:
    """The file that a new robot starts from."""
    return share_path("config", "examples", "differential_drive.yaml")


def parameter_text(
    values: Values, notes: Mapping[str, str], unknown: set[str], offers: Values
) -> str:
    """The file for `values`.

    Args:
        notes: where a value comes from, for its comment.
        unknown: the settings to mark, as only the user knows them.
        offers: settings to add as comments.
    """
    groups = find_graph("robot").arguments
    shown = {**offers, **values}

    def entry(name: str, comment: str) -> str:
        comment = "; ".join(filter(None, [comment, notes.get(name)]))
        comment = f"{MARK}: {comment or 'only you know this'}" if name in unknown else comment
        text = f"{INDENT}{'' if name in values else '# '}{name}: {_scalar(shown[name])}"
        return f"{text:27} # {printable(comment)}" if comment else text

    lines = example_path().read_text(encoding="utf-8").splitlines()
    rows: list[tuple[str, str]] = []  # a setting's name, if the line has one, and the line
    for line in lines[lines.index("/**:") :]:
        found = _ENTRY.fullmatch(line)
        name = found[2] if found and found[2] in groups else ""
        if found and name in shown and name not in (known for known, _ in rows):
            line = entry(name, found[3] or "")
        elif found and name and not found[1]:
            line = f"{INDENT}# {line.lstrip()}"
        rows.append((name, line))
    for name in shown:
        if name not in (known for known, _ in rows):
            kin = (n for n, (known, _) in enumerate(rows) if groups.get(known) is groups[name])
            rows.insert(max(kin, default=len(rows) - 1) + 1, (name, entry(name, "")))
    head = (
        [f"# Written by rcp-planner check. Confirm each line that says {MARK}, and run"]
        if unknown
        else ["# Written by rcp-planner check. Run"]
    )
    head.append("#   ros2 launch rcp_planner robot.launch.py params:=my_robot.yaml")
    return "\n".join([*head, *(line for _, line in rows), ""])


def _scalar(value: object) -> str:
    """YAML that reads back as `value`, here and in ROS's own parser."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_scalar, value))}]"
    if isinstance(value, str) and not (_PLAIN.fullmatch(value) and yaml.safe_load(value) == value):
        return yaml.safe_dump(value, default_style='"', width=math.inf).strip()
    return value if isinstance(value, str) else yaml.safe_dump(value).split("\n")[0]
