"""From the latest inputs to the command that the base gets. Doubt means stop."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.avoidance import STEER
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.control.predictive_filter import PredictiveFilter
from rcp_planner.control.reasons import NO_LATENCY, STOPPED, FilterResult
from rcp_planner.control.reasons import NOMINAL as NOMINAL
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import JUMP, TransformTree
from rcp_planner.prediction.types import ANCHORED, Forecast
from rcp_planner.robot.driving.base_monitor import BaseMonitor
from rcp_planner.robot.driving.controller_path import ControllerPath
from rcp_planner.robot.driving.decision import Decision as Decision
from rcp_planner.robot.driving.decision import Situation
from rcp_planner.robot.driving.giving_way import GivingWay
from rcp_planner.robot.driving.idling import Idling
from rcp_planner.robot.driving.lost_people import LostPeople
from rcp_planner.robot.driving.settings import DrivingSettings
from rcp_planner.robot.driving.stances import Stances
from rcp_planner.robot.driving.suspension import Suspension
from rcp_planner.robot.driving.tubes import TubesAhead
from rcp_planner.robot.driving.walls import Walls
from rcp_planner.robot.inputs import Command, Input
from rcp_planner.robot.radius_gate import UNCOUNTED, RadiusGate
from rcp_planner.robot.settings import GuardSettings

if TYPE_CHECKING:
    from rcp_planner.control.safety_filter import SafetyFilter
    from rcp_planner.robot.driving.evading import Evading

POINTS = 3  # of each prediction that evade reads: now and two steps on
BERTH = 0.1  # m beyond d_min from a lost person's place, from which the robot crawls
LOST = "someone was lost from view here"
FIXED_FRAMES = ("map", "world", "earth")


class CommandGuard:
    """Checks the inputs, brings them up to the present, and filters the command.

    Times are in nanoseconds: `now` by the ROS clock and `steady` by one that never stops. For a
    message, both are those of its arrival.
    """

    def __init__(
        self,
        safety: "SafetyFilter | PredictiveFilter",
        settings: GuardSettings,
        r_max: float,
        tree: TransformTree,
        driving: DrivingSettings | None = None,
        walls: Walls | None = None,
        stances: Stances | None = None,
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
        self._avoider = _avoider(safety)
        self._step, self._now, self._commanded = nanoseconds(safety.dt), 0, False
        self._crawling, self._crawl_speed = False, driving.crawl_speed
        self._lost = self._base = None
        self._stances = stances
        if isinstance(safety, PredictiveFilter):
            self._lost, limits = LostPeople(safety.footprint, self.d_min), safety.settings
            if limits.a_max is not None:
                self._base = BaseMonitor(limits.reaction_time, limits.a_max)

    @property
    def certified(self) -> bool:
        """Whether the radius in force is certified, for the predictions at hand."""
        held = self.predictions.value
        weak = self._base is not None and (self._base.warning or self._base.bypassed)
        return self.gate.offer.certified and not (weak or (held and held[0].unstamped))

    @property
    def warnings(self) -> list[str]:
        """What may be wrong with the base or with a source of obstacle data."""
        base = self._base
        found = filter(None, (base.bypassed, base.warning, base.unmoved) if base else ())
        return [*found, *(self.walls.warnings if self.walls else ())]

    def hear_motion(self, motion: Motion, stamp: int, now: int, steady: int) -> None:
        """Take odometry."""
        self.odometry.hear(motion, stamp, steady, now)
        if self.accelerates or self.walls or self._base:
            try:
                self.odometry.get(now, steady)
            except BadInput:
                return  # it belongs to another time, and would spoil the braking or the map
            if self._base:
                self._base.hear(motion, stamp)
            if self.walls:
                self.walls.hear_motion(motion, stamp, steady)
            elif not isinstance(self._avoider, GivingWay):
                self._avoider.measure(motion, min(stamp, now))

    def hear_forecast(
        self, forecast: Forecast, frame: str, steady: int, now: int | None = None
    ) -> None:
        """Take predictions, in the fixed frame `frame`."""
        if forecast.spec.dim != self.safety.dim:
            raise BadInput(f"predictions have dim {forecast.spec.dim}, not {self.safety.dim}")
        shaped = self._stances.shape(forecast) if self._stances else forecast
        self.predictions.hear((shaped, frame), forecast.stamp, steady, now)
        self.gate.hear_predictor(forecast.spec.signature)
        if self._lost is not None and (motion := self.odometry.value) is not None:
            with suppress(BadInput):  # a missing transform stops the robot as it is
                fixed = motion.frame or frame
                transform = self.transforms.lookup(fixed, frame or fixed, forecast.stamp)
                paths = TubesAhead(forecast.positions, np.zeros(0)).moved(transform).centres
                looks = self.walls and not self.obstacles(now or forecast.stamp, steady)[1]
                look = self.walls.look_at if self.walls and looks else None
                self._lost.hear(forecast, paths, motion, look)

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
        self.gate.pass_time(steady)
        quiet = self.nominal.silent(now, steady)
        if quiet and self._commanded:
            self.path.forget("the controller has stopped since")
        self._now, self._commanded = now, not quiet
        try:
            decision = self._filter(now, steady, tick)
        except BadInput as error:
            decision = self._stop(now, str(error))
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

    def deadline(self, now: int, steady: int) -> int:
        """The steady time after which a command that was decided now is too old to be sent."""
        left = min(self.odometry.time_left(now, steady), self.nominal.time_left(now, steady))
        if not self._anchored:
            left = min(left, self.predictions.time_left(now, steady))
        return steady + left + self._step

    def surroundings(self, now: int, steady: int, steps: int = 0) -> tuple[Motion, TubesAhead]:
        """The robot and the tubes now, in one frame; or BadInput with the reason to stop.

        The tubes have `steps` steps, or else as many as lie within the certified horizon. Walls
        are kept in odometry's frame, so brake and steer work in it; evade works in the agents'.
        """
        motion = self.odometry.get(now, steady)
        anchored = self._anchored
        forecast, frame = self.predictions.get(now, steady, lasting=anchored)
        if now + (1 if anchored else self._step) > forecast.end:
            late = self.predictions.lateness(now, steady)
            raise BadInput(f"predictions of the agents: stale, their horizon has passed{late}")
        steps = steps or max(1, (forecast.end - max(now, forecast.stamp)) // self._step)
        if (age := (now - self.odometry.stamp) / NANOSECONDS) > 0:
            drone = None if isinstance(self._avoider, GivingWay) else self._avoider
            motion = motion.later(age, drone.reckoned(now) if drone else None)
        tubes = TubesAhead.of(forecast, self.gate.offer.radius, now, self.safety.dt, steps)
        if self._stances:
            tubes = replace(tubes, leeway=self._stances.leeway)
        if not (frame and motion.frame and frame != motion.frame):
            return motion, tubes
        self.needs_transforms = True
        if not isinstance(self._avoider, GivingWay):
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

    @property
    def _anchored(self) -> bool:
        """Whether the predictions last for a whole rollout, as in a simulation."""
        held = self.predictions.value
        return held is not None and held[0].spec.mode == ANCHORED

    def _filter(self, now: int, steady: int, tick: bool) -> Decision:
        steps = 0 if isinstance(self._avoider, GivingWay) else POINTS - 1
        motion, tubes = self.surroundings(now, steady, steps)
        command = self.nominal.get(now, steady)
        path = self.path.ahead(motion, command, now)
        self.needs_transforms |= self.path.needs_transforms
        crawled, self._crawling = self._crawling, bool(self.suspension.note(now))
        tick |= crawled and not self._crawling  # a command that avoided nobody must not stand
        grid, blindness = self.obstacles(now, steady)
        if blindness and self.walls and self.walls.required:
            raise BadInput(blindness)
        limit, note = self.gate.speed_limit, ""
        if limit < math.inf:
            note = f"over budget for close calls, and so slowed to {limit:.2f} m/s"
        if self._lost is not None:
            tubes = self._lost.add_to(tubes, self.gate.offer.radius, self.safety.dt)
            if (gap := self._lost.distance(motion)) < math.inf:
                wary = self._crawl_speed + self._speed_to_stop_in(gap - BERTH)
                held = gap < 1 and any(command.linear)
                limit, note = min(limit, wary), note or LOST * held
        situation = Situation(now, motion, command, tubes, tick, grid, blindness, path, limit)
        if self._crawling:
            decision = self.suspension.filter(self._avoider, situation, self.d_min)
        else:
            decision = self._avoider.filter(situation)
        if decision.result.status == STOPPED:
            raise BadInput(decision.result.reason)
        decision = replace(decision, forecast=self.predictions.value and self.predictions.value[0])
        unstamped = self.gate.offer.certified and decision.forecast and decision.forecast.unstamped
        note = note or UNCOUNTED * (self.gate.offer.reason == UNCOUNTED)
        return decision.noting(note).noting(NO_LATENCY if unstamped else "")

    def _speed_to_stop_in(self, distance: float) -> float:
        limits = self.safety.settings
        braking, delay = limits.a_max or 1e3, limits.reaction_time + self.safety.dt
        return braking * (math.sqrt(delay**2 + 2 * max(distance, 0.0) / braking) - delay)

    def _stop(self, now: int, reason: str) -> Decision:
        command, inputs = self._avoider.stop(now)
        return Decision(command, FilterResult(inputs, STOPPED, math.nan, reason))

    def _marked(self, decision: Decision, now: int) -> Decision:
        if self._base:
            self._base.send(None if decision.silent else math.hypot(*decision.command.linear), now)
        decision = decision.noting("; ".join(self.warnings))
        if note := self.suspension.note(now):
            return replace(decision.noting(note), suspended=True)
        return decision

    def _readiness(self, now: int, steady: int) -> str:
        """What would stop the robot if the controller spoke up now."""
        try:
            self.surroundings(now, steady, steps=1)
        except BadInput as error:
            return str(error)
        return self.obstacles(now, steady)[1] if self.walls and self.walls.required else ""


def _avoider(safety: "SafetyFilter | PredictiveFilter") -> "Evading | GivingWay":
    if isinstance(safety, PredictiveFilter):
        return GivingWay(safety)
    from rcp_planner.robot.driving.evading import Evading  # a ground robot loads nothing of it

    return Evading(safety)
