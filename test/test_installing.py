"""What goes wrong in a real ROS workspace, on Humble and on Ubuntu 24.04."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import yaml

ROOT = Path(__file__).parents[1]
HUMBLE = "$ROS_DISTRO == humble"


def dependencies():
    found = ElementTree.parse(ROOT / "package.xml").getroot()
    return {item.text: item.get("condition") for item in found if item.tag.endswith("depend")}


def test_rosdep_is_asked_for_no_pip_package_where_pep_668_forbids_it():
    keys, ours = dependencies(), yaml.safe_load((ROOT / "rosdep.yaml").read_text())
    by_pip = {key for key in keys if key.endswith("-pip") or key == "mcap-ros2-support"}
    assert {keys[key] for key in by_pip | ours.keys()} == {HUMBLE}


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
