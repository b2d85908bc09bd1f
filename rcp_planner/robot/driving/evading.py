"""`SafetyFilter` on a robot: in the body's axes, and with limits that count in ROS time."""

import math

import numpy as np

from rcp_planner.arrays import Array, nanoseconds
from rcp_planner.control.models import DOUBLE_INTEGRATOR, UNICYCLE
from rcp_planner.control.reasons import STOPPED
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.perception.odometry import Motion, yaw_turn
from rcp_planner.robot.dead_reckoning import DeadReckoning
from rcp_planner.robot.driving.decision import Decision, Situation
from rcp_planner.robot.inputs import Command

LONGEST_STEP = 0.25  # s of acceleration that one late command may make up for


class Evading:
    """The limits bound each of the body's axes, so a safe command comes out as it went in."""

    def __init__(self, safety: SafetyFilter) -> None:
        self._safety, limits = safety, safety.settings
        self._steers = limits.model == UNICYCLE
        self._accelerates = limits.model == DOUBLE_INTEGRATOR
        ramps = not self._accelerates and bool(limits.a_max or limits.w_accel_max)
        self._most_steps = max(1, int(LONGEST_STEP / safety.dt)) if ramps else 1
        self._step = nanoseconds(safety.dt)
        self._reckoning = DeadReckoning()
        self._rotation = np.eye(3)  # the last that could be trusted
        self._previous: Array | None = None
        self._since = 0  # the ROS time up to which `_previous` has used the acceleration limits

    def forget(self) -> None:
        """Count acceleration limits from the measured velocity."""
        self._previous = None

    def measure(self, motion: Motion, stamp: int) -> None:
        """Take odometry that can be trusted, by which a drone brakes."""
        self._reckoning.measure(motion.velocity, stamp)
        self._rotation = motion.rotation

    def reckoned(self, now: int) -> Array | None:
        """A drone's (3,) velocity, from the accelerations sent since it was measured."""
        return self._reckoning.velocity(now)

    def stop(self, now: int) -> tuple[Command, Array]:
        """The stop, as a command and as inputs. A drone brakes on its reckoned velocity."""
        state, velocity, dim = None, self.reckoned(now), self._safety.dim
        if velocity is not None:
            state = np.concatenate([np.zeros(dim), velocity[:dim] @ self._axes(self._rotation)])
        inputs = self._safety.stop(state)
        self.forget()  # the base takes time to obey, and may still be moving
        self._note(inputs, now)
        return self._command(inputs, 0.0), inputs

    def sent(self, command: Command, now: int) -> Array:
        """Note a command that was sent in place of this filter's, and give it as inputs."""
        self._previous, self._since = np.array(self.inputs(command)), now
        return self._previous

    def filter(self, situation: Situation) -> Decision:
        """Only a tick moves the ramp on, by as many periods as have passed on the ROS clock."""
        safety, motion, command = self._safety, situation.motion, situation.command
        dim, nominal = safety.dim, self.inputs(command)
        paths, radius = situation.tubes.as_one_radius(motion.position[:dim])
        if self._steers:
            state = np.array([motion.position[0], motion.position[1], motion.yaw])
            measured = np.array([motion.velocity @ motion.rotation[:, 0], motion.yaw_rate])
        else:
            rotation = motion.rotation
            if command.yaw and not self._accelerates:  # a turning base moves along its arc's chord
                rotation = rotation @ yaw_turn(command.yaw * safety.dt / 2)
            axes = self._axes(rotation)
            measured = motion.velocity[:dim].dot(axes)
            state = motion.position[:dim].dot(axes)
            paths = paths.reshape(-1, dim).dot(axes).reshape(paths.shape)
            if self._accelerates:
                state = np.concatenate([state, measured])

        previous = self._previous
        if previous is None or situation.now < self._since - self._step:
            previous, self._since = measured, situation.now - self._step
        periods = situation.tick * ((situation.now - self._since + self._step // 2) // self._step)
        for _ in range(min(max(periods, 1), self._most_steps)):
            result = safety.step(state, nominal, paths, radius, previous)
            previous = result.command
        if periods > 0 and result.status != STOPPED:
            self._previous, self._since = previous, self._since + periods * self._step
        self._note(result.command, situation.now)
        return Decision(self._command(result.command, command.yaw), result, nominal, motion)

    def inputs(self, command: Command) -> tuple[float, ...]:
        """A command as the model's inputs."""
        if self._steers:
            return command.linear[0], command.yaw
        return command.linear[: self._safety.dim]

    def gaps(self, situation: Situation) -> Array:
        """(agents,) metres from the robot to each agent."""
        offsets = situation.tubes.centres[:, 0] - situation.motion.position[: self._safety.dim]
        gaps: Array = np.linalg.norm(offsets, axis=1)
        return gaps

    def _note(self, inputs: Array, now: int) -> None:
        if self._accelerates:
            sent = np.zeros(3)
            sent[: len(inputs)] = self._axes(self._rotation).dot(inputs)
            self._reckoning.send(sent, now)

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
