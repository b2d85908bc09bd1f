import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rcp_planner.errors import BadInput
from rcp_planner.graphs import gazebo
from rcp_planner.graphs.isolation import local_environment

FORTRESS, HARMONIC = "libignition-transport11.so.11", "libgz-transport13.so.13"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a prefix with the given commands, and a bridge whose library links to `transport`."""

    def lay_out(transport, *commands):
        for path in (*(f"bin/{name}" for name in commands), Path("lib", *gazebo.BRIDGE)):
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text("#!/bin/sh\necho $$; exec /bin/sleep 60\n")
            (tmp_path / path).chmod(0o755)
        (tmp_path / "lib" / "libros_gz_bridge.so").write_bytes(b"\x7fELF\0" + transport.encode())
        monkeypatch.setenv("PATH", str(tmp_path / "bin"))
        monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
        return tmp_path / "bin"

    return lay_out


def test_with_both_gazebos_installed_the_bridge_decides(install):
    tools = install(HARMONIC, "gz", "ign")
    world = str(gazebo.world_file("pedestrian"))
    assert gazebo.gazebo_commands("pedestrian")[0] == (str(tools / "gz"), "sim", "-r", "-s", world)
    install(FORTRESS, "gz", "ign")
    assert gazebo.gazebo_commands("pedestrian")[0][:2] == (str(tools / "ign"), "gazebo")


@pytest.mark.parametrize(
    ("built", "has", "needs"), [(FORTRESS, "gz", "ign"), (HARMONIC, "ign", "gz")]
)
def test_a_server_that_the_bridge_cannot_hear_is_not_started(install, built, has, needs):
    install(built, has)
    with pytest.raises(BadInput, match=f"the {needs} command of the Gazebo that .* was built for"):
        gazebo.gazebo_commands("pedestrian")


@pytest.mark.parametrize("name", ["pedestrian", "quadrotor", "corridor"])
def test_fortress_gets_every_plug_in_by_its_own_name(install, name):
    install(FORTRESS, "ign")
    plugins = ElementTree.parse(gazebo.gazebo_commands(name)[0][-1]).findall(".//plugin")
    assert len(plugins) == len(ElementTree.parse(gazebo.world_file(name)).findall(".//plugin"))
    for plugin in plugins:
        kind = plugin.get("filename").removeprefix("ignition-gazebo-").removesuffix("-system")
        assert plugin.get("name") == f"ignition::gazebo::systems::{kind.title().replace('-', '')}"


@pytest.mark.parametrize("prefix", ["GZ", "IGN"])
def test_either_gazebo_keeps_to_loopback_and_to_its_own_run(prefix):
    one, other = local_environment(215), local_environment(216)
    assert (one[f"{prefix}_IP"], one[f"{prefix}_RELAY"]) == ("127.0.0.1", "")
    assert one[f"{prefix}_PARTITION"] != other[f"{prefix}_PARTITION"]


@pytest.mark.skipif(not Path("/usr/bin/setpriv").exists(), reason="setpriv is not installed")
@pytest.mark.parametrize("which", [0, 1], ids=["server", "bridge"])
def test_gazebo_does_not_outlive_a_killed_launcher(install, which):
    (install(HARMONIC, "gz") / "setpriv").symlink_to("/usr/bin/setpriv")
    launch = "import subprocess, sys; subprocess.run(sys.argv[1:], start_new_session=True)"
    command = [sys.executable, "-S", "-c", launch, *gazebo.gazebo_commands("pedestrian")[which]]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as launcher:
        child = int(launcher.stdout.readline())
        launcher.kill()
        began = time.monotonic()
        launcher.stdout.read()  # ends when the child has let go of the pipe
    assert time.monotonic() - began < 30, f"process {child} ran on"
