"""Old paths give the very objects of the new ones, and say where they went."""

import importlib
import subprocess
import sys

import pytest

from rcp_planner.moved import MOVED

NAMES = [old for old in MOVED if ":" in old and not old.startswith("nodes.")]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("old", NAMES)
def test_an_old_name_is_the_new_object(old):
    def find(path):
        module, name = path.split(":")
        return getattr(importlib.import_module(f"rcp_planner.{module}"), name)

    assert find(old) is find(MOVED[old])


def warnings_of(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr


@pytest.mark.parametrize(
    ("code", "new"),
    [
        (
            "from rcp_planner.service.ledger import Ledger",
            b"robot.calibration.loop.CalibrationLoop",
        ),
        ("from rcp_planner.study import page", b"rcp_planner.reports.page"),
        ("from rcp_planner.study.settings import RunSettings", b"conformal.settings.RunSettings"),
        ("from rcp_planner.recordings.intake import *; Intake", b"perception.tracker_reader"),
    ],
)
def test_an_old_import_warns_at_the_users_own_line(code, new):
    said = warnings_of(code)  # Python shows a DeprecationWarning only if it points at __main__
    assert b"<string>:1: DeprecationWarning" in said
    assert new in said


def test_a_new_import_does_not_warn():
    assert warnings_of("from rcp_planner.study.settings import StudySettings") == b""
