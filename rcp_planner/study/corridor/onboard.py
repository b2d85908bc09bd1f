"""What the nodes of the `robot` graph decide, joined by calls in place of topics."""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.errors import BadInput
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.odometry import Motion, read_motion
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.driving.decision import Decision
from rcp_planner.robot.inputs import read_command
from rcp_planner.robot.live_predictor import LivePredictor
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.robot.settings import GuardSettings
from rcp_planner.study.corridor.baselines import Velocity
from rcp_planner.worlds.corridor.topics import AGENTS, FIXED, NOMINAL, ODOM, PLAN, SCAN, TOPICS
from rcp_planner.worlds.corridor.trips import Belief


class Onboard:
    """The predictor and the filter, under one radius. The steady clock is the scene's own."""

    def __init__(self, values: Mapping[str, object], now: int, radius: float, basis: str) -> None:
        """Drive under `radius`, whose certificate has this `basis`."""
        settings, self._predictor = GuardSettings.pick(values), LivePredictor.of(values, now)
        self._guard = make_guard(values)
        self._guard.gate.hear_offer(RadiusUpdate(radius))
        self._period, self._tick = round(1e9 / settings.rate), now
        used = {SCAN: self._guard.walls is not None, PLAN: self._guard.steers}
        used[AGENTS] = AGENTS in self._predictor.topics
        self.topics = tuple(topic for topic in TOPICS if used.get(topic, True))
        self.belief = Belief(radius=radius, basis=basis)

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take one of `topics`."""
        guard = self._guard
        if topic == ODOM:
            self._predictor.hear_odometry(message, now, now)
            self._hear_motion(read_motion(message), read_stamp(message.header))
        elif topic == NOMINAL:
            guard.hear_command(read_command(message), "", now, now, now)
        elif topic == SCAN:
            if SCAN in self._predictor.topics:
                self._predict(SCAN, message, now)
            guard.hear_obstacles(SCAN, message, now, now)
        elif topic == PLAN:
            points = [(item.pose.position.x, item.pose.position.y) for item in message.poses]
            guard.hear_path(np.array(points), FIXED, now)
        else:
            self._predict(AGENTS, message, now)

    def decide(self, now: int) -> Velocity | None:
        """The command, if the filter's timer is due and it is not keeping silent."""
        if now < self._tick:
            return None
        self._tick += self._period
        decision = self._guard.decide(now, now)
        self._hear_decision(decision, now)
        return None if decision.silent else (decision.command.linear[0], decision.command.yaw)

    def _predict(self, topic: str, message: Any, now: int) -> None:
        try:
            forecast = self._predictor.read(topic, message, now, now)
        except BadInput as error:
            self._guard.predictions.reject(f"agents: {error}", now)
            return
        if forecast is not None:
            self._hear_forecast(forecast, now)

    def _hear_motion(self, motion: Motion, stamp: int) -> None:
        self._guard.hear_motion(motion, stamp, stamp, stamp)

    def _hear_forecast(self, forecast: Forecast, now: int) -> None:
        self._guard.hear_forecast(forecast, FIXED, now, now)
        radius = self._guard.gate.offer.radius
        centres, radii = forecast.positions, forecast.tube_radii(radius)
        self.belief = replace(self.belief, radius=radius, centres=centres, radii=radii)

    def _hear_decision(self, decision: Decision, now: int) -> None:
        if decision.result.status != self.belief.status:
            self.belief = replace(self.belief, status=decision.result.status)


class Calibrating(Onboard):
    """With the calibrator too, which starts from nothing and sets the radius as it goes.

    Attributes:
        held: the latest certified radius's certificate, unless that has been withdrawn.
    """

    def __init__(self, values: Mapping[str, object], now: int) -> None:
        self.calibrator = Calibrator(values, now=now)
        self.held: Certificate | None = None
        self._offer: RadiusUpdate | None = None
        self._repeated = now
        super().__init__(values, now, self.calibrator.offer.radius, NO_BASIS)

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take one of `topics`."""
        if topic in self.calibrator.scan_topics:
            self.calibrator.hear_scan(topic, message, now)
        super().hear(topic, message, now)

    def decide(self, now: int) -> Velocity | None:
        """The command, once the calibrator's timer has had its turn."""
        if abs(now - self._repeated) >= NANOSECONDS:
            self.calibrator.tick(now)
            self._repeated, self._offer = now, None if self.calibrator.counting else self._offer
        self._pass_on(now)
        return super().decide(now)

    def _hear_motion(self, motion: Motion, stamp: int) -> None:
        super()._hear_motion(motion, stamp)
        self.calibrator.hear_motion(motion, stamp)

    def _hear_forecast(self, forecast: Forecast, now: int) -> None:
        self.calibrator.hear_forecast(forecast, FIXED, now)
        self._pass_on(now)
        super()._hear_forecast(forecast, now)

    def _pass_on(self, now: int) -> None:
        if (offer := self.calibrator.offer) != self._offer:
            self._offer, certificate = offer, self.calibrator.certificate
            self._guard.gate.hear_offer(offer, now)
            if offer.certified or offer.withdrawn or offer.lapses:
                self.held = certificate if offer.certified else None
            basis = certificate.basis if certificate and offer.certified else NO_BASIS
            self.belief = replace(self.belief, basis=basis)

    def _hear_decision(self, decision: Decision, now: int) -> None:
        super()._hear_decision(decision, now)
        result = decision.result
        status = SimpleNamespace(
            status=result.status,
            reason=result.reason,
            radius=self._guard.gate.offer.radius,
            nominal=decision.nominal,
            command=result.command.tolist(),
        )
        self.calibrator.hear_status(now, status)
