"""The reference's tables of parameters. `python test/support/parameter_tables.py` rewrites them."""

import re
from pathlib import Path

from rcp_planner.graphs.catalogue import find_graph

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
FIRST = "What describes your robot"
ESSENTIAL = ("profile", "model", "avoidance", "u_max", "v_reverse", "w_max", "a_max", "w_accel_max")
ESSENTIAL += ("reaction_time", "d_min", "footprint", "tracker", "agent_topics", "scan_topics")
ESSENTIAL += ("stamped", "remap", "out")
ADVANCED = """## Advanced parameters

A profile sets those that need it. The defaults below are those without one.

"""
TITLES = {
    "FilterSettings": "The base",
    "AvoidanceSettings": "Avoidance",
    "DrivingSettings": "Idling, suspending and the path",
    "ObstacleSettings": "Walls",
    "GuardSettings": "Timeouts and messages",
    "TrackerSettings": "The tracker",
    "PredictionSettings": "Predictions and tubes",
    "CalibrationSettings": "Calibration",
    "RunSettings": "Calibration",
    "BudgetSettings": "The budget rule",
    "ServiceSettings": "Calibration",
    "LaunchSettings": "Launching",
}
UNIT = re.compile(r", (m/s²|m/s|rad/s²|rad/s|m|s|Hz|MB)(?=[.;])")


def row(name, rule, default):
    unit = UNIT.search(rule.doc)
    meaning = UNIT.sub("", rule.doc, count=1).replace("*", r"\*")
    if rule.choices:
        meaning += f" One of {', '.join(f'`{choice}`' for choice in rule.choices)}."
    shown = f"[{', '.join(default)}]" if isinstance(default, tuple) else str(default)
    shown = "unset" if default in (None, "", ()) else f"`{shown.lower()}`"
    return f"| `{name}` | {unit[1] if unit else ''} | {shown} | {meaning} |\n"


def tables():
    graph, rows = find_graph("robot"), {title: [] for title in (FIRST, *TITLES.values())}
    for name in [*ESSENTIAL, *(name for name in graph.arguments if name not in ESSENTIAL)]:
        group = graph.arguments[name]
        title = FIRST if name in ESSENTIAL else TITLES[group.__name__]
        rows[title].append(
            row(name, group.rules()[name], graph.config.get(name, getattr(group, name)))
        )
    head = "| name | unit | default | meaning |\n|---|---|---|---|\n"
    first, *rest = (f"### {title}\n\n{head}{''.join(lines)}" for title, lines in rows.items())
    return f"{first}\n{ADVANCED}" + "\n".join(rest)


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(f"### {FIRST}")[0] + tables())
