"""Scored rollouts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rcp_planner.arrays import Array
from rcp_planner.prediction.tubes import Tubes
from rcp_planner.prediction.types import PredictorSpec


@dataclass(frozen=True, eq=False)
class Miss:
    """The prediction that gave a rollout its score, for drawing."""

    agent: str
    predicted: Array  # (horizon + 1, dim), metres
    actual: Array  # the same shape; NaN rows where the agent was not seen
    stamp: int = 0  # nanoseconds, of step 0
    tubes: Tubes | None = None  # this agent's alone, (1, horizon + 1); None if it is constant
    robot: Array | None = None  # (dim,) metres, at `stamp`, if the forecast had it


@dataclass(frozen=True)
class Outcome:
    """How a rollout went for the robot. Times are in seconds."""

    nearest: float | None = None  # metres between centres while it moved; None if never measured
    driving: float = 0.0  # asked to move, with the filter avoiding; includes the next four
    blocked: float = 0.0
    best_effort: float = 0.0  # other than the next two
    leaving: float = 0.0  # moving away from someone near, or turning on the spot beside them
    sidling: float = 0.0  # crawling inside the tube of someone who stands
    contacts: int | None = None  # as `scoring.encounters` counts them; None if that was not done

    def touched(self, d_min: float) -> bool:
        """Whether it had a contact. If none were counted, anyone within `d_min` metres is one."""
        if self.contacts is None:
            return self.nearest is not None and self.nearest < d_min
        return self.contacts > 0


@dataclass(frozen=True)
class Rollout:
    """One scored run. With a `flaw` it is not whole, and any `score` is only a lower bound."""

    start: int  # nanoseconds
    end: int
    score: float | None  # metres
    flaw: str = ""
    radius: float | None = None  # in force, if known
    episode: int | None = None
    predictor: PredictorSpec | None = None
    agents: int = 0  # the most predicted at once
    checked: int = 0  # predicted positions compared with an observation
    unchecked: int = 0  # predicted positions of agents who were out of view by then
    worst: Miss | None = field(default=None, compare=False)
    outcome: Outcome | None = None  # known where the filter was heard
    unstamped: bool = False  # timed by arrival, with no latency declared: it certifies nothing


def whole_scores(rollouts: Sequence[Rollout]) -> list[float]:
    """The scores of the rollouts without a flaw, in order."""
    return [r.score for r in rollouts if not r.flaw and r.score is not None]
