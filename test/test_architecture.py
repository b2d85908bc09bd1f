"""Imports run one way, and only the nodes know ROS."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rcp_planner"
BASE = {"arrays", "errors", "files", "plugins", "settings"}
CORE = BASE | {"conformal", "prediction", "control"}
MIDDLE = CORE | {"worlds", "recordings"}
STUDY = MIDDLE | {"study", "parallel"}
ALLOWED = {
    **dict.fromkeys(BASE | {"parallel"}, BASE),
    **dict.fromkeys(CORE - BASE, CORE),
    "worlds": CORE | {"worlds"},
    "recordings": CORE | {"recordings", "parallel"},
    "study": STUDY,
    "service": STUDY | {"service"},
    "graphs": STUDY | {"service", "graphs"},
    "cli": STUDY | {"graphs", "cli"},
    "nodes": STUDY | {"service", "graphs", "nodes", "msg"},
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


@pytest.mark.parametrize("layer", ALLOWED)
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
