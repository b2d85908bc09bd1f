"""From the latest inputs to the command that the base gets. Doubt means stop."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.avoidance import STEER
from rcp_planner.control.footprint import as_points
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.control.reasons import NOMINAL as NOMINAL
from rcp_planner.control.safety_filter import BEST_EFFORT, STOPPED, FilterResult, SafetyFilter
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import JUMP, TransformTree
from rcp_planner.prediction.types import ANCHORED, Forecast
from rcp_planner.robot.dead_reckoning import DeadReckoning
from rcp_planner.robot.driving.controller_path import ControllerPath
from rcp_planner.robot.driving.decision import Decision as Decision
from rcp_planner.robot.driving.decision import Situation
from rcp_planner.robot.driving.evading import Evading
from rcp_planner.robot.driving.giving_way import GivingWay
from rcp_planner.robot.driving.idling import Idling
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.driving.suspension import Suspension
from rcp_planner.robot.driving.tubes import Tubes
from rcp_planner.robot.driving.walls import Walls
from rcp_planner.robot.inputs import Command, Input
from rcp_planner.robot.radius_gate import RadiusGate
from rcp_planner.robot.settings import GuardSettings

POINTS = 3  # of each prediction that evade reads: now and two steps on
FIXED_FRAMES = ("map", "world", "earth")


class CommandGuard:
    """Checks the inputs, brings them up to the present, and filters the command.

    Times are in nanoseconds: `now` by the ROS clock and `steady` by one that never stops. For a
    message, both are those of its arrival.
    """

    def __init__(
        self,
        safety: SafetyFilter | PredictiveFilter,
        settings: GuardSettings,
        r_max: float,
        tree: TransformTree,
        driving: DrivingSettings | None = None,
        walls: Walls | None = None,
    ) -> None:
        tolerance, lifetime = settings.future_tolerance, settings.lifetime
        driving = driving or DrivingSettings()
        self.odometry: Input[Motion] = Input("odometry", lifetime(settings.odom_timeout), tolerance)
        self.predictions: Input[tuple[Forecast, str]] = Input(
            "predictions of the agents", lifetime(settings.agents_timeout), tolerance
        )
        self.nominal: Input[Command] = Input(NOMINAL, lifetime(settings.command_timeout), tolerance)
        self.gate, self.transforms, self.walls = RadiusGate(r_max), tree, walls
        self.path = ControllerPath(driving.path_timeout, tree)
        self.accelerates = safety.settings.model == DOUBLE_INTEGRATOR
        self.idling = Idling(driving.idle_timeout)
        self.suspension = Suspension(driving, possible=not self.accelerates)
        self.steers = isinstance(safety, PredictiveFilter) and safety.avoidance.avoidance == STEER
        self.needs_transforms = False
        self.safety, self.d_min = safety, safety.settings.d_min
        self._avoider = Evading(safety) if isinstance(safety, SafetyFilter) else GivingWay(safety)
        self._step, self._now, self._commanded = nanoseconds(safety.dt), 0, False
        self._reckoning = DeadReckoning()
        self._rotation = np.eye(3)  # the last that could be trusted

    def hear_motion(self, motion: Motion, stamp: int, now: int, steady: int) -> None:
        """Take odometry."""
        self.odometry.hear(motion, stamp, steady, now)
        if self.accelerates or self.walls:
            try:
                self.odometry.get(now, steady)
            except BadInput:
                return  # it belongs to another time, and would spoil the braking or the map
            if self.walls:
                self.walls.hear_motion(motion, stamp, steady)
            self._reckoning.measure(motion.velocity, min(stamp, now))
            self._rotation = motion.rotation

    def hear_forecast(
        self, forecast: Forecast, frame: str, steady: int, now: int | None = None
    ) -> None:
        """Take predictions, in the fixed frame `frame`."""
        if forecast.spec.dim != self.safety.dim:
            raise BadInput(f"predictions have dim {forecast.spec.dim}, not {self.safety.dim}")
        self.predictions.hear((forecast, frame), forecast.stamp, steady, now)
        self.gate.hear_predictor(forecast.spec.signature)

    def hear_command(
        self, command: Command, frame: str, stamp: int, steady: int, now: int | None = None
    ) -> None:
        """Take a nominal command. Like a base, this reads any but a fixed `frame` as the body's.

        A turn on the spot is the same in every frame, and Nav2 stamps some with odometry's.
        """
        motion = self.odometry.value
        odometric = motion is not None and frame == motion.frame
        on_the_spot = not any(command.linear) and (odometric or bool(command.yaw))
        if frame and (odometric or frame in FIXED_FRAMES) and not on_the_spot:
            raise BadInput(
                f"the nominal command is in the frame {frame}; send it in the body frame"
            )
        self.nominal.hear(command, stamp, steady, now)

    def hear_obstacles(self, topic: str, message: Any, now: int, steady: int) -> None:
        """Take a LaserScan, PointCloud2 or OccupancyGrid. Without `walls` it is ignored."""
        if self.walls:
            agents = None
            with suppress(BadInput):  # then everyone is an obstacle
                agents = self.predictions.get(now, steady)
            self.walls.hear(topic, message, agents, now, steady)
            self.needs_transforms |= self.walls.needs_transforms

    def hear_path(self, points: Array, frame: str, stamp: int) -> None:
        """Take the controller's plan: (n, 2) points in a fixed `frame`."""
        self.path.hear(points, frame, stamp)

    def forget_command(self) -> None:
        """Count acceleration limits from the measured velocity, as after a stop."""
        self._avoider.forget()

    def decide(self, now: int, steady: int, tick: bool = True) -> Decision:
        """The command for `now`. A `tick` is due each period; other calls answer a new command."""
        if now < self._now - JUMP:
            self.transforms.clear()
        quiet = self.nominal.silent(now, steady)
        if quiet and self._commanded:
            self.path.forget("the controller has stopped since")
        self._now, self._commanded = now, not quiet
        try:
            decision = self._filter(now, steady, tick)
        except BadInput as error:
            decision = self._stop(now, str(error))
        else:
            if decision.result.status == STOPPED:
                decision = self._stop(now, decision.result.reason)
            else:
                self._note(decision.command, now)
        if self.idling.begun(quiet, steady):
            underway = self.nominal.value not in (None, Command())
            decision = self.idling.apply(decision, steady, underway, self._readiness(now, steady))
        return self._marked(decision, now)

    def stop(self, now: int, reason: str) -> Decision:
        """The stop command. A drone brakes on its reckoned velocity, and so comes to hover."""
        return self._marked(self._stop(now, reason), now)

    def rest(self, reason: str) -> Decision:
        """The command of all zeros."""
        return Decision(Command(), FilterResult(self.safety.stop(), STOPPED, math.nan, reason))

    def fault(self, now: int, steady: int) -> str:
        """Why the inputs call for a stop; empty if they do not."""
        try:
            self.surroundings(now, steady)
            self.nominal.get(now, steady)
        except BadInput as error:
            return str(error)
        return ""

    def surroundings(self, now: int, steady: int, steps: int = 0) -> tuple[Motion, Tubes]:
        """The robot and the tubes now, in one frame; or BadInput with the reason to stop.

        The tubes have `steps` steps, or else as many as lie within the certified horizon. Walls
        are kept in odometry's frame, so brake and steer work in it; evade works in the agents'.
        """
        motion = self.odometry.get(now, steady)
        held = self.predictions.value
        anchored = held is not None and held[0].spec.mode == ANCHORED
        forecast, frame = self.predictions.get(now, steady, lasting=anchored)
        if now + (1 if anchored else self._step) > forecast.end:
            late = self.predictions.lateness(now, steady)
            raise BadInput(f"predictions of the agents: stale, their horizon has passed{late}")
        steps = steps or max(1, (forecast.end - max(now, forecast.stamp)) // self._step)
        motion = self._present(motion, now)
        tubes = Tubes.of(forecast, self.gate.offer.radius, now, self.safety.dt, steps)
        if not (frame and motion.frame and frame != motion.frame):
            return motion, tubes
        self.needs_transforms = True
        if isinstance(self._avoider, Evading):
            return motion.moved(self.transforms.lookup(frame, motion.frame, now), frame), tubes
        return motion, tubes.moved(self.transforms.lookup(motion.frame, frame, now))

    def obstacles(self, now: int, steady: int) -> tuple[ObstacleGrid | None, str]:
        """The walls, if there are any sources; or None and what is wrong with them."""
        try:
            return self.walls.grid(now, steady) if self.walls else None, ""
        except BadInput as error:
            return None, str(error)

    def with_paths(self, decision: Decision) -> Decision:
        """The latest decision with its `plan` and `stop_path`, where it has any."""
        if isinstance(self._avoider, GivingWay) and decision.motion and not decision.suspended:
            return self._avoider.with_paths(decision)
        return decision

    def _filter(self, now: int, steady: int, tick: bool) -> Decision:
        avoider = self._avoider
        motion, tubes = self.surroundings(now, steady, (POINTS - 1) * isinstance(avoider, Evading))
        situation = Situation(now, motion, self.nominal.get(now, steady), tubes)
        if self.suspension.note(now):
            decision = self._crawl(situation, tick)
        elif isinstance(avoider, Evading):
            decision = avoider.filter(situation, tick)
        else:
            grid, fault = self.obstacles(now, steady)
            path = self.path.ahead(motion, situation.command, now)
            self.needs_transforms |= self.path.needs_transforms
            decision = avoider.filter(situation, grid, path, fault)
        return replace(decision, forecast=self.predictions.value and self.predictions.value[0])

    def _crawl(self, situation: Situation, tick: bool) -> Decision:
        """The limits still hold, but nobody and nothing is avoided."""
        avoider, crawl, tubes = self._avoider, self.suspension.crawl, situation.tubes
        alone = replace(situation, command=crawl(situation.command), tubes=tubes.emptied())
        if isinstance(avoider, Evading):
            decision = avoider.filter(alone, tick)
        else:
            decision = avoider.filter(alone, None, None)
        if decision.result.status == STOPPED:
            return decision
        command, inputs = crawl(decision.command), decision.result.command
        if command != decision.command:  # a robot at speed does not ramp down blind
            inputs = avoider.sent(command, situation.now)
        result = FilterResult(inputs, BEST_EFFORT, self._clearance(situation))
        return Decision(command, result, avoider.inputs(situation.command), situation.motion)

    def _clearance(self, situation: Situation) -> float:
        motion, tubes = situation.motion, situation.tubes
        offsets = tubes.centres[:, 0] - motion.position[: self.safety.dim]
        if isinstance(self.safety, PredictiveFilter):
            gaps = self.safety.footprint.distance(as_points(offsets) * np.exp(-1j * motion.yaw))
        else:
            gaps = np.linalg.norm(offsets, axis=1)
        return float((gaps - tubes.radii[:, 0]).min(initial=math.inf)) - self.d_min

    def _stop(self, now: int, reason: str) -> Decision:
        decision, velocity = self.rest(reason), self._reckoning.velocity(now)
        if self.accelerates and velocity is not None and isinstance(self._avoider, Evading):
            dim, axes = self.safety.dim, self._avoider.axes(self._rotation)
            inputs = self.safety.stop(np.concatenate([np.zeros(dim), velocity[:dim] @ axes]))
            decision = Decision(Command.along(inputs), replace(decision.result, command=inputs))
        self._avoider.stopped(now)
        self._note(decision.command, now)
        return decision

    def _marked(self, decision: Decision, now: int) -> Decision:
        if note := self.suspension.note(now):
            return replace(decision.noting(note), suspended=True)
        return decision

    def _readiness(self, now: int, steady: int) -> str:
        """What would stop the robot if the controller spoke up now."""
        try:
            self.surroundings(now, steady, steps=1)
        except BadInput as error:
            return str(error)
        return ""

    def _present(self, motion: Motion, now: int) -> Motion:
        """Carry odometry forward over its age."""
        age = (now - self.odometry.stamp) / NANOSECONDS
        if age <= 0:
            return motion
        reckoned = self._reckoning.velocity(now) if self.accelerates else None
        return motion.later(age, reckoned)

    def _note(self, command: Command, now: int) -> None:
        if self.accelerates and isinstance(self._avoider, Evading):
            dim, sent = self.safety.dim, np.zeros(3)
            sent[:dim] = self._avoider.axes(self._rotation) @ command.linear[:dim]
            self._reckoning.send(sent, now)
