"""A simulator's place in its run: which rollout is next, and what it must wait for."""

import numpy as np

from rcp_planner.conformal.settings import RunSettings
from rcp_planner.worlds.protocols import rollout_rng


class RolloutSchedule:
    """Starts each rollout once the one before is scored, and each episode once it has a radius."""

    def __init__(self, run: RunSettings, open_ended: bool = False) -> None:
        """If `open_ended`, any rollout may end its episode, and a radius is awaited after each."""
        self._run, self._open_ended = run, open_ended
        self._begun: int | None = None  # the latest rollout's start, until a radius has followed it
        self._offered = -1  # the episode of the latest radius
        self._whole = 0
        self._unscored: int | None = None  # the start of the rollout whose score is awaited
        self.episode = self.index = 0

    @property
    def awaited(self) -> str:
        """What keeps the next rollout from starting; empty if nothing does."""
        if self._unscored is not None:
            return "the calibrator's score"
        if self._offered != self.episode or self._begun is not None:
            return "the calibrator's radius"
        return "the end of the run" if self.episode >= self._run.episodes else ""

    def begin(self, stamp: int) -> np.random.Generator:
        """Start the next rollout at `stamp`, and return its noise."""
        self._unscored, self._begun = stamp, stamp if self._open_ended else None
        return rollout_rng(self._run.seed, self.episode, self.index)

    def hear_radius(self, episode: int, stamp: int = 0) -> None:
        """Take the episode that a radius is for, and its stamp."""
        self._offered = episode
        if self._begun is not None and stamp > self._begun:
            self._begun = None
        self._move_on()

    def hear_score(self, start: int, whole: bool) -> None:
        """Take the verdict on the rollout that began at `start`. A flawed one is made up for."""
        if start == self._unscored:
            self._unscored, self.index, self._whole = None, self.index + 1, self._whole + whole
            self._move_on()

    def _move_on(self) -> None:
        if self._open_ended:
            over = self._unscored is None and self._offered > self.episode
        else:
            over = self._whole == self._run.rollouts
        if over:
            self.episode, self.index, self._whole = self.episode + 1, 0, 0
