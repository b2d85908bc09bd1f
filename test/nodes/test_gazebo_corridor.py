import json

from support.ros import until

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from support.gazebo import both, start_world

from rcp_planner.graphs.gazebo import body_topics
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import read_motion

pytestmark = pytest.mark.ros


@both
def test_the_robot_drives_gazebos_base_and_leaves_it_at_rest(lab, simulator):
    start_world(lab, simulator, "corridor")
    probe, (truth, wheels) = lab.probe(keep=False), body_topics("ego")
    for kind, topic in ((Odometry, truth), (Odometry, "odom"), (Twist, wheels)):
        probe.listen(kind, topic)
    own = {"sim": "gazebo", "start_gazebo": False, "domain": lab.domain}
    run = lab.up("corridor", avoidance="brake", people_per_minute=0, duration=8, **own)
    results = lab.folder / "out" / "results.json"
    until(lambda: results.exists() or run.process.poll() is not None, "the report", 240)
    assert probe.heard[wheels][-1] == Twist(), "the base drove on while the report was written"
    assert probe.node.count_publishers("/clock") == 1
    assert run.wait() == 0, run.output

    true, told = (
        {read_stamp(m.header): read_motion(m).position for m in list(probe.heard[topic])}
        for topic in (truth, "odom")
    )
    errors = [np.linalg.norm(true[stamp] - told[stamp]) for stamp in true.keys() & told.keys()]
    assert len(errors) > 100
    assert np.median(errors) < 1e-6
    assert true[max(true)][0] > 0  # it has turned round at x = -0.6, and set off
    assert json.loads(results.read_text())["ways"]["brake"]["wall_contacts"] == 0
