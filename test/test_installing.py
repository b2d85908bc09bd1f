"""What goes wrong in a real ROS workspace, on Humble and on Ubuntu 24.04."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]
HUMBLE = "$ROS_DISTRO == humble"


def dependencies():
    found = ElementTree.parse(ROOT / "package.xml").getroot()
    return {item.text: item.get("condition") for item in found if item.tag.endswith("depend")}


# Those that are no ROS packages. Each is in rosdistro's index, as a package of Ubuntu's own.
SYSTEM_KEYS = {"matplotlib", "numpy", "scipy", "tqdm", "venv", "yaml"}
SYSTEM_KEYS |= {"hypothesis", "psutil", "pytest", "pytest-xdist"}
WITHOUT_PIP = """
import sys
sys.modules.update(dict.fromkeys("osqp daqp rosbags mcap lz4 zstandard threadpoolctl".split()))
"""
EXAMPLES = ROOT / "config" / "examples"


def without_pip(code, *arguments, cwd):
    command = [sys.executable, "-c", WITHOUT_PIP + code, *map(str, arguments)]
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "PYTHONPATH": path}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_rosdep_is_asked_only_for_keys_that_it_has_and_for_nothing_from_pip():
    assert {key for key in dependencies() if "-" in key} == {f"python3-{k}" for k in SYSTEM_KEYS}


def test_a_ground_robot_needs_nothing_from_pip(tmp_path):
    code = """
import rcp_planner.check.analysis, rcp_planner.cli.check, rcp_planner.cli.report
from rcp_planner.graphs.plan import make_plan
for graph in ("robot", "corridor"):
    make_plan(graph, {"params": sys.argv[1], "out": graph})
from rcp_planner.cli.main import main
sys.exit(main(["study", "buildings", "floors:=[hall]", "ways:=[steer]", "speeds:=[1.2]",
               "trips:=1", "workers:=1", "tracker:=scan"]))
"""
    run = without_pip(code, EXAMPLES / "laser_only.yaml", cwd=tmp_path)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    ("words", "missing"),
    [
        (["up", "robot"], "osqp"),
        (["up", "pedestrian"], "osqp"),
        (["up", "robot", f"params:={EXAMPLES / 'steering.yaml'}", "record:=true"], "mcap"),
        (["audit", "some_bag"], "rosbags"),
    ],
)
def test_what_does_need_pip_says_so_in_one_line(words, missing, tmp_path):
    code = "from rcp_planner.cli.main import main; sys.exit(main())"
    run = without_pip(code, *words, cwd=tmp_path)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1), run.stderr
    assert re.search(f"which is missing; run: .*pip install .*{missing}", run.stderr)
    assert not (tmp_path / "rcp_runs").exists()


def test_the_manual_runs_pip_only_in_a_virtual_environment():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    lines = [line for page in pages for line in page.read_text().splitlines()]
    commands = [line.strip() for line in lines if re.match(r" {4}.*\bpip install", line)]
    assert any("requirements/core.txt" in command for command in commands)
    assert [c for c in commands if not re.search(r"(venv/bin/|\./run )pip install", c)] == []


def test_ros2_bag_can_open_our_bags_on_humble():
    assert dependencies()["rosbag2_storage_mcap"] in (None, HUMBLE)


def test_the_tests_start_beside_humbles_plug_ins_and_without_the_pythonpath_option(tmp_path):
    """Like Humble's, the plug-in here has a hook with an argument that pytest does not pass."""
    (tmp_path / "old_hooks.py").write_text("def pytest_pycollect_makemodule(gone, parent): ...\n")
    (tmp_path / "old-1.dist-info").mkdir()
    (tmp_path / "old-1.dist-info" / "METADATA").write_text("Name: old\nVersion: 1\n")
    (tmp_path / "old-1.dist-info" / "entry_points.txt").write_text(
        "[pytest11]\nlaunch_testing = old_hooks\nlaunch_ros = old_hooks\n"
    )
    path = os.pathsep.join([str(tmp_path), str(ROOT), os.environ.get("PYTHONPATH", "")])
    options = ["-q", "-o", "pythonpath=", "-p", "no:cacheprovider", "--collect-only"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "test/perception/test_transforms.py"],
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
