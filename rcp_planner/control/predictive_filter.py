"""The filter for ground robots: it brakes on the controller's arc, or steers with foresight."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcp_planner.arrays import Array
from rcp_planner.control.avoidance import BRAKE, STEER, AvoidanceSettings
from rcp_planner.control.footprint import Points, as_pairs, as_points
from rcp_planner.control.models import DOUBLE_INTEGRATOR, UNICYCLE
from rcp_planner.control.obstacles import ObstacleGrid
from rcp_planner.control.predictive import arguments
from rcp_planner.control.predictive.driver import Choice, Driver
from rcp_planner.control.predictive.scene import Leeway, Scene
from rcp_planner.control.predictive.stop_check import Verdict
from rcp_planner.control.predictive.twists import REST, Twist, speed
from rcp_planner.control.reasons import BEST_EFFORT, MODIFIED, PASSED, STOPPED, FilterResult
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.settings import Rule, check_names, convert

PATIENCE = 3.0  # s for which a robot is held up before it says so
CREEPING = 0.15  # of the speed asked for; a robot that goes slower is held up
JUMP = 1.0  # m in one step, beyond what it could have driven: the robot has been put elsewhere
LONGEST_RAMP = 0.25  # s; a longer silence earns no larger change of the command
BLIND = "no obstacle data, so braking in place of steering"
_HINDRANCES = {
    Verdict.PERSON: "blocked by someone in the way",
    Verdict.WALL: "blocked by an obstacle",
    Verdict.UNSEEN: "blocked by space that no sensor has seen",
}


class PredictiveFilter:
    """Lets a command through only if the robot can stop from it, clear of every tube.

    While agents stay in their tubes, the robot therefore never moves towards one who is within
    `d_min` of its footprint, unless it dodges. It keeps state: use one for each robot.
    """

    dim = 2

    def __init__(
        self,
        model: str = FilterSettings.model,
        dim: int = 2,
        dt: float = 0.05,
        u_max: float = FilterSettings.u_max,
        d_min: float = FilterSettings.d_min,
        avoidance: str = BRAKE,
        open_space: bool = False,
        **options: Any,
    ) -> None:
        """`dt` is the time between steps, s. `options`: `FilterSettings`, `AvoidanceSettings`."""
        check_names(options, [FilterSettings, AvoidanceSettings], "filter option")
        values = {"model": model, "u_max": u_max, "d_min": d_min, **options}
        self.settings = FilterSettings.pick(values)
        Rule("", choices=(BRAKE, STEER)).check("avoidance", str(avoidance))
        values |= {"avoidance": avoidance, "open_space": open_space}
        self.avoidance = AvoidanceSettings.pick(values)
        self.dt: float = convert("dt", dt, float)
        Rule("", low=1e-4, high=60).check("dt", self.dt)
        if convert("dim", dim, int) != 2 or model == DOUBLE_INTEGRATOR:
            raise BadInput(
                f"{avoidance} is for a ground robot that takes velocities, with dim 2; "
                "for a drone, set avoidance to evade"
            )
        if self.avoidance.min_turning_radius and model != UNICYCLE:
            raise BadInput("min_turning_radius is for the unicycle; set model, or leave it out")
        self._driver = Driver(self.settings, self.avoidance, self.dt)
        self.footprint = self._driver.check.footprint
        self._driver.limits.lever = 0.0 if self.footprint.round else self.footprint.reach
        if avoidance == STEER:
            import scipy.ndimage  # noqa: F401  # now, and not in the middle of a manoeuvre
        self._layout = arguments.Layout(model == UNICYCLE, 2)
        self.reset()

    @classmethod
    def from_settings(
        cls, limits: FilterSettings, avoidance: AvoidanceSettings, dt: float
    ) -> "PredictiveFilter":
        """The filter for those settings, with steps of `dt` seconds."""
        return cls(dt=dt, **asdict(limits), **asdict(avoidance))

    def reset(self) -> None:
        """Forget all earlier steps."""
        self._last: tuple[Scene, Choice] | None = None
        self._held_for = 0.0

    def stop(self, state: ArrayLike | None = None) -> Array:
        """The command that stops the robot: all zeros."""
        return self._layout.command(REST)

    @property
    def plan(self) -> Array:
        """(n, 2) where the last step meant to steer, fixed frame; empty if it did not steer."""
        if self._last is None or self._last[1].plan is None:
            return np.zeros((0, 2))
        return as_pairs(self._last[0].to_fixed(np.append(0j, self._last[1].plan)))

    @property
    def stop_path(self) -> Array:
        """(n, 2) the way of the last command's stop, fixed frame."""
        if self._last is None:
            return np.zeros((0, 2))
        stops = self._driver.check.stops([self._last[1].twist], self._driver.lag, [0.0])
        return as_pairs(self._last[0].to_fixed(stops.path(8)[0][0]))

    def step(
        self,
        state: ArrayLike | None,
        nominal: ArrayLike | None,
        predicted: ArrayLike | None,
        radius: ArrayLike | None,
        previous: ArrayLike | None = None,
        obstacles: ObstacleGrid | ArrayLike | None = None,
        *,
        path: ArrayLike | None = None,
        elapsed: float | None = None,
        measured: ArrayLike | None = None,
        speed_limit: float = math.inf,
        leeway: Leeway | None = None,
    ) -> FilterResult:
        """Filter one command. Positions are in metres, in one fixed frame.

        Args:
            state: (x, y, yaw). A holonomic base that never turns may give (x, y).
            nominal: a unicycle's (v, ω). A holonomic base's (vₓ, v_y, ω) in its body frame or,
                with a state of (x, y), its (vₓ, v_y) in the fixed frame.
            predicted: (agents, steps + 1, 2), `dt` apart, from now to the certified horizon.
            radius: of the tubes, on top of `d_min`: a number, (steps + 1,) or (agents, steps + 1).
            previous: the last command sent. Without it, the one that this filter gave last.
            obstacles: an `ObstacleGrid`, or (n, 2) points between which all is known to be free.
            path: (n, 2), the controller's plan.
            elapsed: seconds since `previous` was sent; `dt` if not given.
            measured: the base's own velocity, laid out like a command.
            speed_limit: m/s, for every point of the footprint. A faster robot brakes down to it.
            leeway: who stands, and where the others would halt. Only the budget rule allows it.

        Raises:
            BadInput: for a wrong shape. Missing and non-finite values give a stop instead.
        """
        try:
            self._layout = layout = self._layout.of(state)
            pose, wish = layout.pose(state), layout.twist("nominal command", nominal)
            last = None if previous is None else layout.twist("previous command", previous)
            felt = None if measured is None else layout.twist("measured velocity", measured)
            centres, radii = arguments.tubes(predicted, radius)
            walls = arguments.obstacles(obstacles)
            route = None if path is None else arguments.points("path", path)
            seconds = self.dt if elapsed is None else arguments.duration(elapsed)
        except arguments.Unusable as fault:
            if self._last is not None:
                self._last = self._last[0], Choice(REST)
            return FilterResult(self.stop(), STOPPED, math.nan, str(fault))
        scene = Scene(pose, as_points(centres), radii, self.dt, walls, leeway)
        limits = self._driver.limits
        limits.speed_limit = math.inf
        sent = self._catch_up(scene, last, seconds, felt)
        slowed = limits.towards(sent, REST, min(seconds, LONGEST_RAMP))
        limits.speed_limit = max(speed_limit, limits.fastest_point(slowed) * (1 + 1e-9))
        return self._filter(scene, wish, sent, seconds, walls is None, route)

    def _catch_up(
        self, scene: Scene, previous: Twist | None, seconds: float, measured: Twist | None
    ) -> Twist:
        """Bring what is remembered up to now, and return the twist that limits count from."""
        driver, limits = self._driver, self._driver.limits
        ours = None
        if self._last is not None:
            moved = abs(scene.position - self._last[0].position)
            ours = self._last[1].twist if moved < JUMP + 2 * limits.top[0] * seconds else None
        previous = limits.allowed(previous or ours or REST)
        if ours is None or limits.towards(ours, previous, 2 * self.dt) != previous:
            driver.reset(previous)
            self._held_for = 0.0
        driver.advance(previous, seconds, measured)
        return previous

    def _filter(
        self,
        scene: Scene,
        wish: Twist,
        previous: Twist,
        seconds: float,
        blind: bool,
        path: Points | None,
    ) -> FilterResult:
        driver, tubes, notes = self._driver, scene.tubes, []
        steers = self.avoidance.avoidance == STEER
        if steers and blind and not self.avoidance.open_space:
            steers, notes = False, [BLIND]
        ramp = min(seconds, max(2 * self.dt, LONGEST_RAMP))
        allowed = driver.limits.allowed(wish)
        target = driver.capped(allowed, tubes.horizon, seconds)
        if target != allowed:
            notes.append("speed capped, as the predictions end before a stop would; raise horizon")
        elif wish != REST == allowed:
            notes.append("the base cannot move as asked; see v_reverse and min_turning_radius")
        if wish == REST:
            driver.idle()
            choice = Choice(REST)
        else:
            route = None if path is None else scene.to_body(path)
            choice = driver.choose(scene, target, previous, ramp, steers, route)
        self._last = scene, choice

        clearance, doubt = math.inf, choice.doubt
        if len(tubes.centres):
            gaps = self.footprint.distance(tubes.centres[:, 0]) - tubes.radii[:, 0]
            clearance = float(gaps.min()) - self.settings.d_min
        rolling = choice.twist != REST or (wish != REST and driver.lag.braking_time > self.dt)
        if clearance < 0 and rolling and not doubt:
            doubt = "braking inside a tube"
        held = choice.hindrance in _HINDRANCES and speed(choice.twist) <= CREEPING * speed(target)
        self._held_for = self._held_for + seconds if held else 0.0
        if self._held_for >= PATIENCE:
            notes.insert(0, _HINDRANCES[choice.hindrance])
        status = BEST_EFFORT if doubt else PASSED if choice.twist == wish else MODIFIED
        reason = "; ".join([doubt, *notes] if doubt else notes)
        return FilterResult(self._layout.command(choice.twist), status, clearance, reason)
