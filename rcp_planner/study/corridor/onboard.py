"""The predictor, the filter and the calibrator of the `robot` graph, joined by calls."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.inputs import read_command
from rcp_planner.robot.live_predictor import LivePredictor
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.study.corridor.baselines import Velocity
from rcp_planner.worlds.corridor.topics import AGENTS, FIXED, NOMINAL, ODOM, PLAN, SCAN, TOPICS
from rcp_planner.worlds.corridor.trips import Belief


class Onboard:
    """Does with each message what the nodes do. The steady clock is the scene's own."""

    def __init__(self, values: Mapping[str, object], now: int, radius: float, basis: str) -> None:
        """Drive under `radius`, whose certificate has this `basis`."""
        tracker, settings = TrackerSettings.pick(values), GuardSettings.pick(values)
        self._predictor = LivePredictor(tracker, robot_prediction(values), settings, now)
        self._guard = make_guard(values)
        self._guard.gate.hear_offer(RadiusUpdate(radius))
        self._period, self._tick = round(1e9 / settings.rate), now
        used = {SCAN: self._guard.walls is not None, PLAN: self._guard.steers}
        self.topics = tuple(topic for topic in TOPICS if used.get(topic, True))
        self.belief = Belief(radius=radius, basis=basis)

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take one of `topics`."""
        guard = self._guard
        if topic == ODOM:
            self._predictor.hear_odometry(message, now, now)
            guard.hear_motion(read_motion(message), read_stamp(message.header), now, now)
        elif topic == NOMINAL:
            guard.hear_command(read_command(message), "", now, now, now)
        elif topic == SCAN:
            guard.hear_obstacles(SCAN, message, now, now)
        elif topic == PLAN:
            points = [(item.pose.position.x, item.pose.position.y) for item in message.poses]
            guard.hear_path(np.array(points), FIXED, now)
        else:
            self._predict(message, now)

    def decide(self, now: int) -> Velocity | None:
        """The command, if the filter's timer is due and it is not keeping silent."""
        if now < self._tick:
            return None
        self._tick += self._period
        decision = self._guard.decide(now, now)
        if decision.result.status != self.belief.status:
            self.belief = replace(self.belief, status=decision.result.status)
        return None if decision.silent else (decision.command.linear[0], decision.command.yaw)

    def _predict(self, message: Any, now: int) -> None:
        try:
            forecast = self._predictor.read(AGENTS, message, now, now)
        except BadInput as error:
            self._guard.predictions.reject(f"agents: {error}", now)
            return
        if forecast is not None:
            self._guard.hear_forecast(forecast, FIXED, now, now)
            radii = forecast.tube_radii(self._guard.gate.offer.radius)
            self.belief = replace(self.belief, centres=forecast.positions, radii=radii)
