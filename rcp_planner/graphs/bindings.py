"""Generate the message bindings on first use, for an install made with pip."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from rcp_planner.errors import BadInput, RunFailed
from rcp_planner.files import share_path

TOOLS = {"cmake": "cmake", "cc": "build-essential", "c++": "build-essential", "make": "make"}


def ros_environment(say: Callable[[str], None]) -> dict[str, str]:
    """The environment in which the nodes find rclpy and `rcp_planner.msg`."""
    rclpy = find_spec("rclpy")
    if rclpy is None:
        raise BadInput(
            "rclpy is missing; source a ROS 2, install this package with its [ros] extra, or use "
            "./run in a checkout"
        )
    environment = dict(os.environ)
    if Path(sys.prefix, "share", "ament_index").is_dir():  # ROS came from wheels
        for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
            _prepend(environment, name, Path(sys.prefix))
    if find_spec("rcp_planner.msg") is None:
        messages = b"".join(path.read_bytes() for path in sorted(share_path("msg").glob("*.msg")))
        origin = f"{sys.version} {rclpy.origin} {Path(str(rclpy.origin)).stat().st_mtime_ns}"
        key = hashlib.sha256(messages + origin.encode()).hexdigest()[:16]
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rcp_planner")
        try:
            _build_once(cache / key, environment, say)
        except OSError as error:
            raise RunFailed(f"cannot build in {cache}: {error}; set XDG_CACHE_HOME") from None
        _prepend(environment, "PYTHONPATH", cache / key / "python")
        _prepend(environment, "LD_LIBRARY_PATH", cache / key / "lib")
    return environment


def _prepend(environment: dict[str, str], name: str, path: Path) -> None:
    environment[name] = os.pathsep.join(filter(None, (str(path), environment.get(name))))


def _build_once(prefix: Path, environment: dict[str, str], say: Callable[[str], None]) -> None:
    prefix.parent.mkdir(parents=True, exist_ok=True)
    done, log = prefix / "complete", prefix.with_suffix(".log")
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if done.exists():
            return
        for tool, package in TOOLS.items():
            if shutil.which(tool) is None:
                raise BadInput(f"generating the messages needs {tool}; apt install {package}")
        say("generating the message bindings; this happens once")
        shutil.rmtree(prefix, ignore_errors=True)
        with tempfile.TemporaryDirectory() as build, log.open("w") as output:
            options = {
                "CMAKE_INSTALL_PREFIX": prefix,
                "PYTHON_INSTALL_DIR": "python",
                "Python3_EXECUTABLE": sys.executable,
                "RCP_PLANNER_MESSAGES_ONLY": "ON",
            }
            for step in (
                ["-S", str(share_path()), "-B", build, *(f"-D{k}={v}" for k, v in options.items())],
                ["--build", build, "--parallel", str(os.cpu_count() or 1)],
                ["--install", build],
            ):
                if subprocess.call(["cmake", *step], env=environment, stdout=output, stderr=output):
                    raise RunFailed(f"generating the message bindings failed; see {log}")
        # Without it the folder adds to the installed package, and does not hide it.
        (prefix / "python" / "rcp_planner" / "__init__.py").unlink()
        done.touch()
