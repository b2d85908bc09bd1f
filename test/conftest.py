"""Fixtures for all tests. No ROS process that a test starts may leave this machine."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from rcp_planner.graphs.isolation import claim_domain, local_environment

# For `support`. Humble's pytest 6.2 has no `pythonpath` option.
sys.path.insert(0, str(Path(__file__).parent))

WORKERS = 3  # the ROS tests mostly wait, so this suits two cores too

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main(config):
    """Share the whole suite among workers, a file to each. Naming a path or giving -n does not."""
    option = config.option
    unasked = getattr(option, "numprocesses", 0) is None and not hasattr(config, "workerinput")
    if unasked and not (option.file_or_dir or option.usepdb or option.collectonly):
        option.numprocesses, option.dist = WORKERS, "loadfile"
    yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings, which are not ours to ship."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("RCP_PLANNER_DATA", beside))
    if not folder.is_dir():
        pytest.skip(f"no public recordings in {folder}; set RCP_PLANNER_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def loopback(tmp_path_factory):
    """Confine this process, and all that it starts, to a ROS domain of its own on loopback."""
    os.environ.update(local_environment(claim_domain()))
    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))
