"""Plays a scenario on velocity-controlled bodies in an outside simulator such as Gazebo."""

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.control.models import DOUBLE_INTEGRATOR
from rcp_planner.errors import BadInput
from rcp_planner.worlds.batched import lengths, limited
from rcp_planner.worlds.protocols import Placeable, Snapshot
from rcp_planner.worlds.scenario import Scenario

HOME = 0.01  # metres from its start within which a body is back
HOMING_SPEED = 3.0  # m/s
HOMING_GAIN = 3.0  # 1/s; low enough to stay stable through a few steps of delay


class BodyDriver:
    """Says how fast each body should move. Body 0 is the ego, and the rest are the agents.

    Attributes:
        velocities: (bodies, dim), m/s, world frame, as last ordered.
    """

    def __init__(self, scenario: Scenario) -> None:
        world = scenario.make_world()
        if not isinstance(world, Placeable):
            raise BadInput("this world has no place(), so it cannot follow Gazebo; use sim:=simple")
        self._world, self._place, self._scenario = world, world.place, scenario
        self._accelerates = scenario.filter.model == DOUBLE_INTEGRATOR
        self.begin(np.random.default_rng(0))
        self.starts = np.vstack([self._start.ego[0, : scenario.dim], self._start.agents[0]])

    def begin(self, rng: np.random.Generator) -> None:
        """Start a rollout with its own noise."""
        self._start = self._wanted = self._world.reset([rng])
        self.halt()

    def halt(self) -> None:
        """Bring every body to rest."""
        dim = self._scenario.dim
        self.velocities = np.zeros((1 + self._start.agents.shape[1], dim))
        self._command, self._ego_velocity, self._since = np.zeros(dim), np.zeros(dim), 0

    def home(self, positions: Array) -> bool:
        """Drive (bodies, dim) positions towards the starts. True once all are there."""
        self.halt()
        errors = self.starts - positions
        back = bool((lengths(errors) < HOME).all())
        if not back:
            self.velocities = limited(HOMING_GAIN * errors, HOMING_SPEED)
        return back

    def drive(self, command: Array, stamp: int) -> None:
        """Apply the filter's (dim,) world-frame command from `stamp` nanoseconds on."""
        if self._accelerates:
            elapsed = max(0, stamp - self._since) / NANOSECONDS
            self._ego_velocity = self._ego_velocity + self._command * elapsed
            self.velocities[0] = self._ego_velocity + command * self._scenario.dt / 2
        else:
            self.velocities[0] = command
        self._command, self._since = command, max(stamp, self._since)

    def observe(self, positions: Array, stamp: int) -> Snapshot:
        """The scenario's state at (bodies, dim) measured positions."""
        self.drive(self._command, stamp)
        return self.look(positions)

    def look(self, positions: Array) -> Snapshot:
        """The same, without moving the ego on: for between rollouts."""
        ego = np.concatenate([positions[0], self._ego_velocity if self._accelerates else []])
        return Snapshot(ego[None], positions[None, 1:], self._wanted.velocities)

    def react(self, now: Snapshot, missed: int = 0) -> None:
        """Send the agents to where the scenario's world would have them one step on.

        The world first makes up the steps that were `missed` since the last call. Otherwise the
        agents would wander and react less on a busy machine, and the radius would come out smaller.
        """
        for _ in range(missed):
            self._wanted = self._world.step(self._command[None])
        self._place(
            Snapshot(now.ego, self._wanted.agents, self._wanted.velocities) if missed else now
        )
        self._wanted = self._world.step(self._command[None])
        self.velocities[1:] = (self._wanted.agents[0] - now.agents[0]) / self._scenario.dt
