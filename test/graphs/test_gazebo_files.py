import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from rcp_planner.graphs import gazebo
from rcp_planner.graphs.names import SIMULATED
from rcp_planner.study.graph.body_driver import BodyDriver
from rcp_planner.worlds.registry import load_scenario

pytestmark = pytest.mark.parametrize("name", SIMULATED)


def test_the_world_is_valid_sdf(name):
    tool = shutil.which("ign") or shutil.which("gz")
    if tool is None:
        pytest.skip("neither ign nor gz is installed (apt install ignition-tools libsdformat-dev)")
    check = subprocess.run(
        [tool, "sdf", "-k", gazebo.world_file(name)], capture_output=True, text=True
    )
    assert check.stdout.strip() == "Valid."
    assert "Error" not in check.stderr  # it can print errors and still exit 0


def test_world_bridge_and_scenario_agree(name):
    scenario, world = load_scenario(name, {}), ElementTree.parse(gazebo.world_file(name))
    starts, models = BodyDriver(scenario).starts, world.findall("world/model/plugin/..")
    assert [model.get("name") for model in models] == gazebo.body_names(len(starts) - 1)
    assert not world.findall(".//include") + world.findall(".//uri")
    expected = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for model, start in zip(models, starts, strict=True):
        pose = np.array(model.findtext("pose").split(), dtype=float)
        assert pose[: scenario.dim] == pytest.approx(start)
        assert model.findtext("plugin/dimensions") == str(scenario.dim)
        odometry, twist = gazebo.body_topics(model.get("name"))
        expected += [
            (
                odometry,
                model.findtext("plugin/odom_topic"),
                "nav_msgs/msg/Odometry",
                "gz.msgs.Odometry",
                "GZ_TO_ROS",
            ),
            (
                twist,
                model.findtext("plugin/topic"),
                "geometry_msgs/msg/Twist",
                "gz.msgs.Twist",
                "ROS_TO_GZ",
            ),
        ]
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    rows = yaml.safe_load(gazebo.bridge_file(name).read_text())
    assert rows == [dict(zip(keys, row, strict=True)) for row in expected]
