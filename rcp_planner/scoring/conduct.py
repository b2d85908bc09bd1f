"""The robot's own part in its rollouts, the same live and in a bag."""

from collections import deque
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import Footprint
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.scoring import flaws
from rcp_planner.scoring.bystanders import Bystanders, Followers
from rcp_planner.scoring.driving import SILENCE, SUSPENDED, FilterHistory
from rcp_planner.scoring.encounters import events
from rcp_planner.scoring.encounters.counter import EncounterCounter
from rcp_planner.scoring.encounters.hindsight import NOISE
from rcp_planner.scoring.outcomes import MOVING, SIGHTINGS_KEPT, Approaches
from rcp_planner.scoring.rollout import Outcome, Rollout


class Conduct:
    """Stands before the scorer, to keep suspended time from it, and after it, to judge.

    A score forgives whatever lies in a track's allowance, and knows nothing of someone before
    their first sighting. So a rollout with a contact is a miss, whatever its score.
    """

    def __init__(
        self,
        count_parked: bool,
        window: float | None,
        footprint: tuple[float, ...] = (),
        transforms: TransformTree | None = None,
        d_min: float | None = None,
        stops: bool = False,
    ) -> None:
        """`transforms` are needed only where odometry is not in the predictions' frame.

        Args:
            d_min: metres from the footprint. Without it, no contacts are counted.
            stops: whether the robot brakes or steers, so that only people before it test it.
        """
        self.history = FilterHistory(count_parked, window is not None)
        transforms, outline = transforms or TransformTree(), Footprint(footprint)
        self._approaches = Approaches(transforms, outline)
        self._counter = EncounterCounter(outline, d_min or 0.0, 0.0, 0.0, transforms)
        self._d_min, self._stops, self._tasks = d_min, stops, window is None
        self._held: Forecast | None = None  # heard while suspended
        self._used = False  # whether avoidance has resumed since, and so relied on it
        self._bystanders, self._followers, self._way = Bystanders(), Followers(), np.zeros(3)
        # Each frame in which the robot could be placed, and whether anyone then put it to the test.
        self._frames: deque[tuple[int, bool]] = deque(maxlen=SIGHTINGS_KEPT)
        self._contacts: deque[int] = deque(maxlen=SIGHTINGS_KEPT)  # their stamps
        self._touching = False  # in the latest frame, for a robot that flies
        self._horizon = 0  # nanoseconds

    def hear_status(self, stamp: int, status: Any) -> None:
        """Take a FilterStatus, or anything with its fields."""
        self.history.hear_status(stamp, status)
        self._used |= self.history.state != SUSPENDED

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        self.history.hear_motion(motion)
        self._approaches.hear_motion(motion, stamp)
        self._counter.hear_motion(motion, stamp)

    def hear_forecast(self, forecast: Forecast, frame: str) -> list[Forecast | Frame]:
        """What the scorer is to hear: of a forecast that nothing relied on, only its sighting."""
        heard: list[Forecast | Frame] = []
        if forecast.observed is not None:
            self._watch(forecast, forecast.observed, frame)
        held, self._held = self._held, None
        if held is not None and held.observed is not None:
            heard.append(held if self._used else Frame(held.stamp, held.ids, held.observed))
        if self.history.state == SUSPENDED and forecast.observed is not None:
            self._held, self._used = forecast, False
            return heard
        self._approaches.hear_forecast(forecast, frame)
        return [*heard, forecast]

    def judge(self, rollout: Rollout) -> Rollout:
        """The rollout with its outcome, and any flaw that the robot's own part shows.

        Ask in the order of time: what came before the rollout is forgotten.
        """
        rollout = self.history.judge(rollout)
        while self._frames and self._frames[0][0] < rollout.start:
            self._frames.popleft()
        during = takewhile(lambda frame: frame[0] < rollout.end, self._frames)
        tests = [tested for _, tested in during]
        contacts = self._contacts_in(rollout)
        outcome = replace(
            rollout.outcome or Outcome(),
            nearest=self._approaches.nearest(rollout),
            contacts=contacts if contacts or (tests and self._d_min is not None) else None,
        )
        flaw = rollout.flaw
        if contacts and flaw not in flaws.FOREIGN:
            flaw = flaws.CONTACT
        elif tests and not any(tests):
            flaw = flaw or flaws.FOLLOWED
        return replace(rollout, flaw=flaw, outcome=outcome)

    def _watch(self, forecast: Forecast, places: Array, frame: str) -> None:
        """`places`: (agents, dim), metres in `frame`, as seen at the forecast's stamp."""
        stamp, dim, self._horizon = forecast.stamp, forecast.spec.dim, forecast.end - forecast.stamp
        if self._frames and stamp <= self._frames[-1][0]:
            if self._frames[-1][0] - stamp <= SILENCE:
                return
            self._frames.clear()  # the clock was reset
            self._contacts.clear()
        if dim == 2 and self._d_min is not None:
            try:
                self._counter.hear_frame(Frame(stamp, forecast.ids, places), frame)
            except BadInput:
                return
            self._collect()
        if (motion := self._approaches.locate(stamp, frame)) is None:
            return
        if dim == 3:
            self._watch_flight(stamp, places - motion.position, motion.velocity)
        self._frames.append((stamp, not self._stops or self._tested(forecast, places, motion)))

    def _watch_flight(self, stamp: int, offsets: Array, velocity: Array) -> None:
        """The counter's definition in space, since in its plane a flight overhead would touch."""
        gaps = np.linalg.norm(offsets, axis=1)
        touching = bool(np.any((gaps < (self._d_min or 0.0)) & (offsets @ velocity > NOISE * gaps)))
        if touching and not self._touching:
            self._contacts.append(stamp)
        self._touching = touching

    def _tested(self, forecast: Forecast, places: Array, motion: Motion) -> bool:
        """Whether anyone within reach is neither a bystander nor a follower."""
        stamp, ids, dim = forecast.stamp, forecast.ids, forecast.spec.dim
        if np.linalg.norm(motion.velocity) >= MOVING:
            self._way = motion.velocity
        offsets = forecast.positions - motion.position[:dim]
        idle = self._bystanders.update(stamp, ids, places)
        idle |= self._followers.update(stamp, ids, offsets[:, 0], self._way[:dim])
        within = np.linalg.norm(offsets, axis=2).min(axis=1) <= (forecast.reach or np.inf)
        return bool(np.any(within & ~idle))

    def _contacts_in(self, rollout: Rollout) -> int:
        """A task answers for one horizon more, so that to end it just in time hides nothing."""
        until = rollout.end + self._horizon * self._tasks
        self._counter.catch_up(until)
        self._collect()
        while self._contacts and self._contacts[0] < rollout.start:
            self._contacts.popleft()
        during = (stamp for stamp in self._contacts if rollout.start <= stamp < until)
        return sum(not self.history.suspended_at(stamp) for stamp in during)

    def _collect(self) -> None:
        self._contacts += (e.stamp for e in self._counter.collect() if e.kind == events.CONTACT)
