"""`PredictiveFilter` on a robot."""

from dataclasses import replace

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.control.footprint import as_points
from rcp_planner.control.models import UNICYCLE
from rcp_planner.control.predictive_filter import BLIND, PredictiveFilter
from rcp_planner.control.reasons import BEST_EFFORT, MODIFIED
from rcp_planner.robot.driving.decision import Decision, Situation
from rcp_planner.robot.inputs import Command


class GivingWay:
    """Limits count from the last command that was sent, over the ROS time since."""

    def __init__(self, safety: PredictiveFilter) -> None:
        self._safety, self._steers = safety, safety.settings.model == UNICYCLE
        self.forget()

    def forget(self) -> None:
        """Start afresh, from a zero command."""
        self._safety.reset()
        self._previous = Command()
        self._since: int | None = None
        self._standing: Decision | None = None  # the last, if it changed the command

    def stop(self, now: int) -> tuple[Command, Array]:
        """The stop, as a command and as inputs. Odometry will show that the base rolls on."""
        return Command(), self.sent(Command(), now)

    def sent(self, command: Command, now: int) -> Array:
        """Note a command that was sent in place of this filter's, and give it as inputs."""
        self._previous, self._since, self._standing = command, now, None
        return np.array(self.inputs(command))

    def filter(self, situation: Situation) -> Decision:
        """The command for the situation.

        A command that the filter has changed stands for its period, unless a zero is asked for.
        Deciding anew in between would double the work, for steps too small to show a hindrance.
        """
        safety, motion, now = self._safety, situation.motion, situation.now
        if self._since is not None and now < self._since:  # the clock has jumped back
            self.forget()
        nominal, velocity = self.inputs(situation.command), motion.velocity @ motion.rotation
        if self._standing and any(nominal) and (not situation.tick or now == self._since):
            return replace(self._standing, nominal=nominal)
        result = safety.step(
            (motion.position[0], motion.position[1], motion.yaw),
            nominal,
            situation.tubes.centres,
            situation.tubes.radii,
            self.inputs(self._previous),
            situation.obstacles,
            path=situation.path,
            elapsed=None if self._since is None else (now - self._since) / NANOSECONDS,
            measured=self.inputs(Command.along(velocity, motion.yaw_rate)),
            speed_limit=situation.speed_limit,
            leeway=situation.tubes.leeway,
        )
        command = self._command(result.command)
        self._previous, self._since = command, now
        fault = situation.blindness
        if fault and BLIND not in result.reason:
            fault = f"no obstacle data, so walls are not seen; {fault}"
        decision = Decision(command, result, nominal, motion).noting(fault)
        self._standing = decision if result.status in (MODIFIED, BEST_EFFORT) else None
        return decision

    def inputs(self, command: Command) -> tuple[float, ...]:
        """A command as the model's inputs."""
        return (*command.linear[: 1 if self._steers else 2], command.yaw)

    def gaps(self, situation: Situation) -> Array:
        """(agents,) metres from the robot's outline to each agent."""
        motion = situation.motion
        offsets = as_points(situation.tubes.centres[:, 0] - motion.position[:2])
        return self._safety.footprint.distance(offsets * np.exp(-1j * motion.yaw))

    def with_paths(self, decision: Decision) -> Decision:
        """The latest decision with its plan and its stop, which take time to work out."""
        return replace(decision, plan=self._safety.plan, stop_path=self._safety.stop_path)

    def _command(self, inputs: Array) -> Command:
        """The model's inputs as a command."""
        if self._steers:
            return Command((float(inputs[0]), 0.0, 0.0), float(inputs[1]))
        return Command.along(inputs[:2], float(inputs[2]))
