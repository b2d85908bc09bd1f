"""Imports run one way, and only the nodes know ROS."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rcp_planner"
BASE = {"arrays", "errors", "files", "interrupts", "moved", "plugins", "settings", "stored"}
CORE = BASE | {"conformal", "prediction", "control"}
ROBOT = CORE | {"perception", "scoring", "robot"}
OFFLINE = ROBOT | {"parallel", "worlds", "recordings", "study", "reports"}
ALLOWED = {
    **dict.fromkeys(BASE | {"parallel"}, BASE),
    **dict.fromkeys(CORE - BASE, CORE),
    "worlds": CORE | {"worlds"},
    "perception": CORE | {"perception"},
    "scoring": ROBOT - {"robot"},
    "robot": ROBOT,
    "recordings": ROBOT - {"robot"} | {"recordings", "parallel"},
    "study": OFFLINE - {"recordings"},
    "reports": OFFLINE,
    "graphs": OFFLINE | {"graphs"},
    "check": ROBOT | {"recordings", "graphs", "check"},
    "cli": OFFLINE | {"graphs", "check", "cli"},
    "nodes": OFFLINE | {"graphs", "check", "nodes", "msg"},
}


def imports(layer):
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_part_has_a_place():
    assert {path.stem for path in PACKAGE.glob("[a-z]*") if path.suffix != ".typed"} == set(ALLOWED)


@pytest.mark.parametrize("layer", sorted(ALLOWED))
def test_imports_run_one_way(layer):
    names = list(imports(layer))
    assert {name[1] for name in names if name[0] == "rcp_planner"} <= ALLOWED[layer] | {
        "__version__"
    }
    outside = {name[0] for name in names} - {"rcp_planner", *sys.stdlib_module_names}
    assert ("rclpy" in outside) == (layer == "nodes")
    if layer in CORE:
        assert outside <= {"numpy", "scipy", "osqp", "daqp"}


def test_the_public_names_import_without_ros():
    code = "import sys; sys.modules['rclpy'] = None; from rcp_planner import *; print(SafetyFilter)"
    assert b"SafetyFilter" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=PACKAGE.parent
    )


def test_no_folder_outgrows_a_glance():
    sizes = {folder: len([*folder.glob("[a-z]*.py")]) for folder in [PACKAGE, *PACKAGE.rglob("*/")]}
    assert {folder.name: size for folder, size in sizes.items() if size > 15} == {}


@pytest.mark.ros
@pytest.mark.parametrize(
    ("name", "apart"),
    [("safety_filter", {"scoring"}), ("predictor", {"scoring"}), ("calibrator", set())],
)
def test_a_robots_running_node_loads_nothing_of_the_offline_tools(name, apart, tmp_path):
    pytest.importorskip("rcp_planner.msg")
    code = f"""
import sys, rclpy
from rcp_planner.nodes import base, {name}
rclpy.init(args=["--ros-args", "-p", "out:={tmp_path}"])
{name}.start(base.GraphNode("{name}"))
print(*(module.split(".")[1] for module in sys.modules if module.startswith("rcp_planner.")))
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "robot" in loaded
    assert loaded & {"recordings", "study", "worlds", "reports", *apart} == set()


def test_the_diagram_names_files_that_exist():
    page = (PACKAGE.parent / "docs" / "architecture.md").read_text()
    names = re.findall(r"[\w/]+\.py", page.split("```")[1])
    assert len(names) > 10
    assert [name for name in names if not (PACKAGE / name).exists()] == []
