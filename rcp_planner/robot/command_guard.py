"""From the latest inputs to the command that the base gets. Doubt means stop."""

import math
from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.models import DOUBLE_INTEGRATOR, UNICYCLE
from rcp_planner.control.safety_filter import STOPPED, FilterResult, SafetyFilter
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import ANCHORED, Forecast, sample_paths
from rcp_planner.robot.dead_reckoning import DeadReckoning
from rcp_planner.robot.inputs import Command, Input
from rcp_planner.robot.radius_gate import RadiusGate
from rcp_planner.robot.settings import GuardSettings

POINTS = 3  # of each prediction that the filter reads: now and two steps on
NOMINAL = "nominal command"  # how the reason for a stop begins if the controller is silent
FIXED_FRAMES = ("map", "world", "earth")


@dataclass(frozen=True, eq=False)
class Decision:
    """What to send, and why."""

    command: Command
    result: FilterResult
    nominal: tuple[float, ...] = ()  # the model's inputs as asked for
    motion: Motion | None = None  # of the robot now, in the predictions' frame
    forecast: Forecast | None = None


class CommandGuard:
    """Checks the inputs, brings them up to the present, and filters the command.

    Velocities and accelerations are filtered along the body's axes, so the limits bound each of
    those and a safe command comes out as it went in. Times are in nanoseconds: `now` by the ROS
    clock and `steady` by one that never stops.
    """

    def __init__(
        self, safety: SafetyFilter, settings: GuardSettings, r_max: float, tree: TransformTree
    ) -> None:
        tolerance, lifetime = settings.future_tolerance, settings.lifetime
        self.odometry: Input[Motion] = Input("odometry", lifetime(settings.odom_timeout), tolerance)
        self.predictions: Input[tuple[Forecast, str]] = Input(
            "predictions of the agents", lifetime(settings.agents_timeout), tolerance
        )
        self.nominal: Input[Command] = Input(NOMINAL, lifetime(settings.command_timeout), tolerance)
        self.gate = RadiusGate(r_max)
        self.needs_transforms = False
        self.accelerates = safety.settings.model == DOUBLE_INTEGRATOR
        self._steers = safety.settings.model == UNICYCLE
        self.d_min = safety.settings.d_min
        self._safety, self.transforms = safety, tree
        self._step, self._times = nanoseconds(safety.dt), np.arange(POINTS) * safety.dt
        self._previous: Array | None = None
        self._reckoning = DeadReckoning()
        self._rotation = np.eye(3)  # the last that could be trusted

    def hear_motion(self, motion: Motion, stamp: int, now: int, steady: int) -> None:
        """Take odometry."""
        self.odometry.hear(motion, stamp, steady)
        if self.accelerates:
            try:
                self.odometry.get(now, steady)
            except BadInput:
                return  # its velocity belongs to another time, and would spoil the braking
            self._reckoning.measure(motion.velocity, min(stamp, now))
            self._rotation = motion.rotation

    def hear_forecast(self, forecast: Forecast, frame: str, steady: int) -> None:
        """Take predictions, in the fixed frame `frame`."""
        if forecast.spec.dim != self._safety.dim:
            raise BadInput(f"predictions have dim {forecast.spec.dim}, not {self._safety.dim}")
        self.predictions.hear((forecast, frame), forecast.stamp, steady)
        self.gate.hear_predictor(forecast.spec.signature)

    def hear_command(self, command: Command, frame: str, stamp: int, steady: int) -> None:
        """Take a nominal command. Like a base, this reads any but a fixed `frame` as the body's."""
        motion = self.odometry.value
        if frame and (frame in FIXED_FRAMES or (motion is not None and frame == motion.frame)):
            raise BadInput(
                f"the nominal command is in the frame {frame}; send it in the body frame"
            )
        self.nominal.hear(command, stamp, steady)

    def forget_command(self) -> None:
        """Count acceleration limits from the measured velocity, as after a stop."""
        self._previous = None

    def decide(self, now: int, steady: int, tick: bool = True) -> Decision:
        """The command for `now`. Acceleration limits count from the last `tick`, a period apart."""
        try:
            decision = self._filter(now, steady)
        except BadInput as error:
            return self.stop(now, str(error))
        if decision.result.status == STOPPED:
            return self.stop(now, decision.result.reason)
        if tick:
            self._previous = decision.result.command
        self._note(decision.command, now)
        return decision

    def stop(self, now: int, reason: str) -> Decision:
        """The stop command. A drone brakes on its reckoned velocity, and so comes to hover."""
        state, velocity = None, self._reckoning.velocity(now)
        if velocity is not None:
            dim = self._safety.dim
            state = np.concatenate([np.zeros(dim), velocity[:dim] @ self._axes(self._rotation)])
        inputs = self._safety.stop(state)
        command = self._command(inputs, 0.0)
        self.forget_command()  # the base takes time to obey, and may still be moving
        self._note(command, now)
        return Decision(command, FilterResult(inputs, STOPPED, math.nan, reason))

    def rest(self, reason: str) -> Decision:
        """The command of all zeros."""
        return Decision(Command(), FilterResult(self._safety.stop(), STOPPED, math.nan, reason))

    def _filter(self, now: int, steady: int) -> Decision:
        motion = self.odometry.get(now, steady)
        held = self.predictions.value
        anchored = held is not None and held[0].spec.mode == ANCHORED
        forecast, frame = self.predictions.get(now, steady, lasting=anchored)
        if now + (1 if anchored else self._step) > forecast.end:
            raise BadInput("predictions of the agents: stale, their horizon has passed")
        command = self.nominal.get(now, steady)

        motion = self._present(motion, now)
        if frame and motion.frame and frame != motion.frame:
            self.needs_transforms = True
            motion = motion.moved(self.transforms.lookup(frame, motion.frame, now), frame)
        paths, dim = self._paths(forecast, now), self._safety.dim
        if self._steers:
            nominal: tuple[float, ...] = (command.linear[0], command.yaw)
            state = np.array([motion.position[0], motion.position[1], motion.yaw])
            measured = np.array([motion.velocity @ motion.rotation[:, 0], motion.yaw_rate])
        else:
            nominal, rotation = command.linear[:dim], motion.rotation
            if command.yaw and not self.accelerates:  # a turning base moves along its arc's chord
                rotation = rotation @ yaw_turn(command.yaw * self._safety.dt / 2)
            axes = self._axes(rotation)
            measured = motion.velocity[:dim] @ axes
            state = motion.position[:dim] @ axes
            paths = (paths.reshape(-1, dim) @ axes).reshape(paths.shape)
            if self.accelerates:
                state = np.concatenate([state, measured])
        previous = measured if self._previous is None else self._previous
        result = self._safety.step(state, nominal, paths, self.gate.offer.radius, previous)
        return Decision(
            self._command(result.command, command.yaw), result, nominal, motion, forecast
        )

    def _present(self, motion: Motion, now: int) -> Motion:
        """Carry odometry forward over its age."""
        age = (now - self.odometry.stamp) / NANOSECONDS
        if age <= 0:
            return motion
        reckoned = self._reckoning.velocity(now) if self.accelerates else None
        return motion.later(age, reckoned)

    def _paths(self, forecast: Forecast, now: int) -> Array:
        """(agents, points, dim) predictions from `now` on, one filter step apart."""
        age = max(0, now - forecast.stamp)
        if age % self._step == 0 and nanoseconds(forecast.spec.dt) == self._step:
            return forecast.positions[:, age // self._step :][:, :POINTS]
        return sample_paths(forecast.positions, forecast.spec.dt, self._times + age / NANOSECONDS)

    def _axes(self, rotation: Array) -> Array:
        """(dim, dim) body axes as columns. A planar robot's tilt is ignored."""
        if self._safety.dim == 3:
            return rotation
        return yaw_turn(math.atan2(rotation[1, 0], rotation[0, 0]))[:2, :2]

    def _command(self, inputs: Array, yaw: float) -> Command:
        """The model's inputs as a command. A holonomic robot turns as asked."""
        if self._steers:
            return Command((float(inputs[0]), 0.0, 0.0), float(inputs[1]))
        return Command.along(inputs, yaw)

    def _note(self, command: Command, now: int) -> None:
        if self.accelerates:
            dim, sent = self._safety.dim, np.zeros(3)
            sent[:dim] = self._axes(self._rotation) @ command.linear[:dim]
            self._reckoning.send(sent, now)
