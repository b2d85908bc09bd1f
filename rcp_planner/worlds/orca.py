"""A differential drive crosses a square among people who are driven by ORCA, from `pyrvo`.

ORCA is by van den Berg, Guy, Lin and Manocha. The people take the robot for one of themselves.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.models import advance
from rcp_planner.control.settings import FilterSettings
from rcp_planner.prediction.linear import ConstantVelocity
from rcp_planner.settings import Settings, setting
from rcp_planner.worlds.batched import BatchedWorld, directions, lengths
from rcp_planner.worlds.extras import require
from rcp_planner.worlds.policies import GoalSeeker
from rcp_planner.worlds.protocols import Snapshot
from rcp_planner.worlds.scenario import Scenario, filter_over


@dataclass(frozen=True)
class CrowdSettings(Settings):
    """The size of the crowd."""

    people: int = setting(12, "People who cross the square.", low=1, high=40)


SETTINGS = (CrowdSettings,)

DT, STEPS, HORIZON = 0.1, 250, 5
START, GOAL, ARRIVED = np.array([-4.0, 0.0, 0.0]), np.array([4.0, 0.0]), 0.3  # m
CRUISE, MOTOR_LAG = 1.0, 0.1  # m/s; s, the time constant with which the wheels follow a command
PACES, TOP_PACE, SWAY = (0.8, 1.3), 1.5, 0.05  # m/s: people's own, their most, and its noise
BODY, SIGHT, FORESIGHT = 0.35, 5.0, 2.0  # ORCA's radius and range in m, and its horizon in s
# No prediction can be further out than that of someone who turns right round at their top pace.
R_MIN, R_MAX = 0.05, 2 * TOP_PACE * HORIZON * DT
KAPPA = 0.3
# A base at speed v runs on by v × MOTOR_LAG further than the filter's model does.
FILTER = FilterSettings(
    model="unicycle", u_max=CRUISE, w_max=2.0, a_max=2.0, tracking_error=CRUISE * MOTOR_LAG
)


def drive(states: Array, wheels: Array, commands: Array) -> tuple[Array, Array]:
    """One step of the base: its (..., 3) states, and the (..., 2) (v, ω) that it really has.

    Those approach the commands as e^(−t / MOTOR_LAG); the base moves by their mean over the step.
    """
    left = math.exp(-DT / MOTOR_LAG)
    mean = commands + (wheels - commands) * (1 - left) * MOTOR_LAG / DT
    return advance(FILTER.model, states, mean, DT), commands + (wheels - commands) * left


class OrcaWorld(BatchedWorld):
    """People come from all sides, cross the robot's path at their own times, and walk on."""

    def __init__(self, people: int) -> None:
        super().__init__(START, np.zeros((people, 2)))
        self._simulator = require("pyrvo", "orca").RVOSimulator

    def reset(self, rngs: Sequence[np.random.Generator], with_ego: bool = True) -> Snapshot:
        """Start a rollout per generator, each with a crowd of its own."""
        start = super().reset(rngs, with_ego)
        crowds = np.array([_crowd(rng, start.agents.shape[1]) for rng in rngs])
        self._wishes, self._wheels = crowds[:, 1], np.zeros((len(rngs), 2))
        self.place(Snapshot(start.ego, crowds[:, 0], self._wishes))
        return self._now

    def advance(self, now: Snapshot, commands: Array, noise: Array, with_ego: bool) -> Snapshot:
        """One step under the robot's (rollouts, 2) commands (v, ω)."""
        assert now.velocities is not None
        people = now.agents.shape[1]
        bodies = np.stack([now.agents, now.velocities, self._wishes + SWAY * noise], axis=2)
        if with_ego:
            yaw = now.ego[:, 2]
            velocity = self._wheels[:, :1] * np.stack([np.cos(yaw), np.sin(yaw)], axis=1)
            robot = np.stack([now.ego[:, :2], velocity, velocity], axis=1)
            bodies = np.concatenate([bodies, robot[:, None]], axis=1)
        velocities = np.array([self._choose(crowd, people) for crowd in bodies.tolist()])
        ego, self._wheels = drive(now.ego, self._wheels, commands)
        return Snapshot(ego, now.agents + DT * velocities, velocities)

    def _choose(self, bodies: list[list[list[float]]], people: int) -> list[tuple[float, float]]:
        """ORCA's next velocities, from each body's position, velocity and preferred velocity."""
        orca = self._simulator()  # a new one, as `clear_agents` leaves it unfit for another step
        orca.set_time_step(DT)
        for position, velocity, wish in bodies:
            index = orca.add_agent(
                position, SIGHT, len(bodies), FORESIGHT, FORESIGHT, BODY, TOP_PACE, velocity
            )
            orca.set_agent_pref_velocity(index, wish)
        orca.do_step()
        return [(chosen.x, chosen.y) for chosen in map(orca.get_agent_velocity, range(people))]


def _crowd(rng: np.random.Generator, people: int) -> Array:
    """(2, people, 2): where each starts, clear of the rest and of the robot, and their velocity."""
    found: list[tuple[Array, Array]] = []
    while len(found) < people:
        velocity = directions(rng.standard_normal(2)) * rng.uniform(*PACES)
        start = rng.uniform([-4.0, -3.0], [4.0, 3.0]) - velocity * rng.uniform(1.0, 12.0)
        apart = all(math.dist(start, other) > 3 * BODY for other, _ in found)
        if apart and math.dist(start, START[:2]) > R_MAX + 1.5:
            found.append((start, velocity))
    return np.array(found).swapaxes(0, 1)


class Driver(GoalSeeker):
    """Drives a unicycle straight to its goal, blind to people; the filter does the avoiding."""

    def command(self, step: int, state: Array) -> Array:
        """(v, ω): slower the more it has to turn, and at rest once it is there."""
        east, north = (self.goal - state[:2]).tolist()
        distance = math.hypot(east, north)
        if distance < ARRIVED / 2:
            return np.zeros(2)
        turn = math.remainder(math.atan2(north, east) - state[2], math.tau)
        return np.array([min(self.speed, 2 * distance) * max(0.0, math.cos(turn)), 2 * turn])


def time_to_goal(positions: Array, goal: Array, dt: float) -> Array:
    """(n,) seconds until (n, steps + 1, dim) positions first come near `goal`; else infinity."""
    there = lengths(positions - goal)[..., 0] < ARRIVED
    times: Array = np.where(there.any(axis=1), there.argmax(axis=1) * dt, np.inf)
    return times


def scenario(values: Mapping[str, object]) -> Scenario:
    """The scene, predicted afresh at every step. The cost is the time to the goal, in seconds."""
    require("pyrvo", "orca")
    safety = filter_over(FILTER, values)
    return Scenario(
        name="orca",
        make_world=partial(OrcaWorld, CrowdSettings.pick(values).people),
        make_policy=partial(Driver, GOAL, CRUISE, safety.u_max, safety.d_min),
        make_predictor=partial(ConstantVelocity, DT, HORIZON, 2),
        filter=safety,
        dim=2,
        dt=DT,
        steps=STEPS,
        cost=lambda states, _: np.minimum(time_to_goal(states[..., :2], GOAL, DT), STEPS * DT),
        r_min=R_MIN,
        r_max=R_MAX,
        kappa=KAPPA,
        study={
            "episodes": 5,
            "rollouts": 60,
            "evaluations": 60,
            "rules": ("explicit", "naive", "split"),
            "grid_radii": 5,
            "grid_rollouts": 10,
        },
        note="People are driven by ORCA and give way to the robot, whose wheels lag its commands. "
        f"κ = {KAPPA} is an assumption: in a crowd a small change can send someone round the "
        "other side, so no slope holds for every rollout.",
    )
