"""What a run keeps of an episode, and what a study finds besides."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rcp_planner.study.gains import Gains
from rcp_planner.study.rollouts import Batch

CONFIRMED, GIVEN_UP = "confirmed", "given up"  # how a trial ends


@dataclass(frozen=True)
class Record:
    """An entry of results.json. Lengths are in metres."""

    episode: int
    radius: float  # deployed in this episode
    quantile: float  # from which the rule chose `next_radius`
    cost: float  # the mean
    tube_coverage: float  # share of rollouts in which all agents stayed inside their tubes
    safety_coverage: float  # share in which none came nearer to the ego than d_min
    certified: bool  # of `radius`, as are the next two
    reason: str
    warnings: tuple[str, ...]
    reward: float | None  # minus the cost, where the scenario has a reward
    cost_error: float  # the mean's standard error
    best_effort: float  # share of steps at which the filter could not hold its barrier
    evaluations: int  # rollouts that cost and coverage were measured on
    true_quantile: tuple[float, float, float] | None  # from them, as `quantile_interval` gives it
    rollouts: int  # behind `quantile`, as are the next two
    rank: int
    delta: float
    next_radius: float
    policy_change: float | None = None  # ‖π(next_radius) − π(radius)‖∞, in a study
    sample: Batch | None = field(default=None, compare=False, repr=False)  # to draw; not stored
    misses: int | None = None  # of `rollouts`: under confirm, or if they refute the radius
    trial: str | None = None  # the verdict, if this episode was a trial of the confirm rule

    def to_dict(self) -> dict[str, Any]:
        """The stored form, ready for JSON. It has `misses` and `trial` only where they apply."""
        absent = {"sample", *(name for name in ("misses", "trial") if getattr(self, name) is None)}
        return {name: value for name, value in vars(self).items() if name not in absent}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Record":
        """Read the stored form."""
        fixed: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in data.items()
        }
        return cls(**fixed)


@dataclass(frozen=True)
class Findings:
    """What a study adds to its records."""

    command: str  # that repeats it
    gains: Gains
    beta: float | None  # that the implicit rule used
    beta_source: str | None
    stopped: tuple[str, ...]  # rules that met the stopping test
    shown: tuple[int, ...] | None  # episodes to draw, if the user chose them


def shown_episodes(count: int, chosen: tuple[int, ...] | None = None) -> list[int]:
    """Which of `count` episodes a report draws. A choice beyond the last gives the last."""
    return sorted({min(episode, count - 1) for episode in chosen or (0, 1, 3, count - 1)})


def worst_episode(records: Sequence[Record]) -> int:
    """The place of the last of the records with the least tube coverage."""
    return min(reversed(range(len(records))), key=lambda place: records[place].tube_coverage)
