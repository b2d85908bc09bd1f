"""`sim:=gazebo` against a test double. Nothing here runs Gazebo itself."""

import json
import os
import sys
from pathlib import Path

from support.ros import until

import pytest
import yaml

from rcp_planner.graphs import gazebo
from rcp_planner.study.rollouts import run_rollouts
from rcp_planner.worlds.protocols import rollout_rng
from rcp_planner.worlds.registry import load_scenario

pytestmark = pytest.mark.ros

DOUBLE = Path(__file__).parents[1] / "support" / "gazebo_double.py"


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(("name", "speed"), [("pedestrian", 4), ("quadrotor", 2)])
def test_the_whole_loop_runs_on_the_bridges_topics(lab, name, speed):
    prefix = lab.folder / "prefix"
    script(prefix / "bin" / "gz", 'echo "$@" > gz_arguments; exec sleep 600')
    script(prefix.joinpath("lib", *gazebo.BRIDGE), f'exec "{sys.executable}" "{DOUBLE}" "$@"')
    for variable, folder in (("PATH", prefix / "bin"), ("AMENT_PREFIX_PATH", prefix)):
        lab.environment[variable] = f"{folder}{os.pathsep}{os.environ.get(variable, '')}"
    lab.environment["DOUBLE_SPEED"] = str(speed)
    probe = lab.probe(keep=False)
    run = lab.up(name, sim="gazebo", episodes=2, rollouts=2, alpha=0.5, delta=0.3, r_max=1.5)

    def ends(row):
        heard = row["direction"] == "GZ_TO_ROS"
        find = (
            probe.node.get_subscriptions_info_by_topic
            if heard
            else probe.node.get_publishers_info_by_topic
        )
        found = find("/" + row["ros_topic_name"].lstrip("/"))
        return {end.topic_type for end in found if end.node_name == "simulator"}

    for row in yaml.safe_load(gazebo.bridge_file(name).read_text()):
        assert until(lambda row=row: ends(row), row["ros_topic_name"]) == {row["ros_type_name"]}
    assert run.wait() == 0, run.output
    assert not run.children()
    assert (lab.folder / "gz_arguments").read_text().split() == [
        "sim",
        "-r",
        "-s",
        str(gazebo.world_file(name)),
    ]

    first, second = json.loads((lab.folder / "out" / "results.json").read_text())["rules"][
        "explicit"
    ]
    assert second["radius"] < first["radius"]
    # The agents react as in the plain simulator, but for a step or two of delay.
    plain = run_rollouts(load_scenario(name, {}), 1.5, [rollout_rng(0, 0, i) for i in range(40)])
    assert plain.scores.min() * 0.7 < first["quantile"] < plain.scores.max() * 1.3
    assert first["safety_coverage"] == 1
    assert first["cost"] == pytest.approx(plain.costs.mean(), abs=0.5)
