"""What ./run says on a machine that lacks something. CI itself runs its good path."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOOLS = [
    "bash",
    "cat",
    "dirname",
    "flock",
    "mkdir",
    "sha256sum",
    "uname",
    "cmake",
    "cc",
    "c++",
    "make",
]

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64" or not all(map(shutil.which, TOOLS)),
    reason="needs a machine on which ./run could install the wheels",
)


def run_without(missing, folder, uname=None):
    shutil.copy(ROOT / "run", folder)
    shutil.copytree(ROOT / "requirements", folder / "requirements")
    tools = folder / "bin"
    tools.mkdir()
    for tool in set(TOOLS) - {missing}:
        (tools / tool).symlink_to(shutil.which(tool))
    if uname:
        (tools / "uname").write_text(f"#!/bin/sh\necho {uname}\n")
        (tools / "uname").chmod(0o755)
    python = os.devnull + "/python3" if missing == "python3" else sys.executable
    environment = {"PATH": str(tools), "RCP_PLANNER_PYTHON": python}
    return subprocess.run([folder / "run", "true"], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("tool", "advice"), [("cmake", "CMake"), ("c++", "compiler"), ("python3", "Python 3.10")]
)
def test_a_missing_tool_is_named_before_anything_is_installed(tmp_path, tool, advice):
    result = run_without(tool, tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert advice in result.stderr
    assert not list(tmp_path.glob(".rcp/*/venv"))


def test_a_platform_without_wheels_is_named(tmp_path):
    result = run_without("uname", tmp_path, uname="Linux aarch64")
    assert result.returncode == 2
    assert "aarch64" in result.stderr
