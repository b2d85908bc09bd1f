"""A simulated service under the budget rule, and the bag that its calibrator would record."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from support.recordings import header, message, radius_message

from rcp_planner.graphs.corridor import robot_values
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.counted_with import counted_with
from rcp_planner.study.corridor import onboard
from rcp_planner.study.corridor.shift import EPOCH, drive
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings

TYPES = {
    "odom": "nav_msgs/msg/Odometry",
    "scan": "sensor_msgs/msg/LaserScan",
    "agents": "rcp_planner/msg/AgentArray",
}


def paths(plain, prefix=""):
    """A plain object's fields, as `message` takes them."""
    found = {}
    for name, value in vars(plain).items():
        if isinstance(value, SimpleNamespace):
            found |= paths(value, f"{prefix}{name}__")
        else:
            found[prefix + name] = [*map(paths, value)] if isinstance(value, list) else value
    return found


class Recording(onboard.Calibrating):
    """Keeps `entries` of topic, log time and message, as `write_bag` takes them."""

    def __init__(self, values, folder):
        with patch.object(onboard, "Calibrator", lambda v, now: Calibrator(v, folder, now)):
            super().__init__(values, EPOCH)
        loop = self.calibrator.loop
        settings = {**vars(loop.calibration), "conditions": loop.state.conditions}
        settings["counting"] = counted_with(values, "/{}".format)
        self.entries = [("/radius", EPOCH, radius_message(EPOCH, 0.8, 0, settings))]

    def hear(self, topic, plain, now):
        if topic in TYPES:
            self.entries.append((f"/{topic}", now, message(TYPES[topic], **paths(plain))))
        super().hear(topic, plain, now)

    def _hear_forecast(self, forecast, now):
        spec = vars(forecast.spec).copy()
        sent = message(
            "rcp_planner/msg/Predictions",
            header=header(forecast.stamp, "odom"),
            predictor=spec.pop("name"),
            **spec,
            ids=forecast.ids,
            positions=forecast.positions,
            observed=forecast.observed,
        )
        ones = np.ones(forecast.positions.shape[:2])
        tubes = message("rcp_planner/msg/PredictedTubes", shape=ones, allowance=ones, reach=np.inf)
        self.entries.append(("/predicted_tubes", now, replace(tubes, predictions=sent)))
        super()._hear_forecast(forecast, now)


def serve(seconds, seed, folder=None, **given):
    """The live counts and the entries of a life at 1.2 m/s among side doors, unless `given`."""
    scene = {"floor": "side_doors", "cruise": 1.2} | given
    own = {name: value for name, value in given.items() if name not in CorridorSettings.rules()}
    robot = {"avoidance": "brake", "scan_topics": ["scan"], "u_max": scene["cruise"]}
    values = robot_values("", robot | own)
    world, robot = Corridor(CorridorSettings.pick(scene), seed), Recording(values, folder)
    drive(world, robot, lambda: world.time >= seconds)
    robot.calibrator.finish(robot.entries[-1][1])
    robot.calibrator.close()
    return robot.calibrator.loop.state.claim.counts, robot.entries
