"""The confirm rule in a simulation: the robot's own loop, taken one episode at a time."""

import math
from collections.abc import Callable
from dataclasses import replace

from rcp_planner.arrays import Array
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.scoring.certification import counts_under
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.study.record import CONFIRMED, GIVEN_UP, Record
from rcp_planner.study.results import episode_record
from rcp_planner.study.rollouts import Batch
from rcp_planner.worlds.scenario import Scenario


class ConfirmEpisode:
    """A trial, until its verdict; or the `rollouts` between two proposals.

    On a robot a hold goes on while no proposal is worth a trial. Here each proposal that is
    considered ends an episode, so that a run of so many episodes has an end.
    """

    def __init__(self, loop: CalibrationLoop) -> None:
        """It begins with what is in force in `loop` now."""
        state = loop.state
        assert state.certificate is not None
        assert state.trials is not None
        self._loop, self._offer, self._in_force = loop, state.offer, state.certificate
        self._trials, self._on_trial = state.trials, state.trials.trial is not None
        self._scores: list[float] = []
        self._misses = 0

    @property
    def over(self) -> bool:
        """Whether the loop has gone on to the next episode."""
        return self._loop.state.offer.episode != self._offer.episode

    def add(self, rollout: Rollout) -> Rollout:
        """Book a rollout, and return it as booked."""
        loop, radius = self._loop, self._offer.radius
        last = not self._on_trial and loop.progress + 1 >= loop.needed
        booked = loop.add(rollout)
        if counts_under(booked, radius):
            self._scores.append(booked.score or 0.0)
            self._misses += is_unfinished(booked.flaw) or self._scores[-1] > radius
            if last and not self.over:
                loop.put(replace(self._offer, episode=self._offer.episode + 1), self._in_force)
        return booked

    def run(self, scores: Callable[[range], Array]) -> None:
        """Go on to the end, on the (n,) `scores` of its rollouts with the given indices."""
        offer = self._offer
        while not self.over:
            done, least = len(self._scores), self._loop.needed - self._loop.progress
            for score in scores(range(done, done + least)).tolist():
                if not self.over:
                    self.add(Rollout(0, 0, score, "", offer.radius, offer.episode))

    def record(self, scenario: Scenario, batch: Batch) -> Record:
        """Sum it up, once it is over. Cost and coverage are measured on `batch`."""
        count, radius, held = len(self._scores), self._offer.radius, self._trials.held
        rank = math.ceil(round(count * (1 - self._in_force.alpha), 9))
        ending = replace(
            self._in_force,
            radius=self._loop.state.offer.radius,
            deployed_radius=radius,
            episode=self._offer.episode,
            rollouts=count,
            rank=rank,
            quantile=sorted(self._scores)[rank - 1],
        )
        verdict = CONFIRMED if held is not None and held.radius == radius else GIVEN_UP
        record = episode_record(scenario, batch, self._in_force, ending)
        return replace(record, misses=self._misses, trial=verdict if self._on_trial else None)
