"""Which of a recording's rollouts to use, when the radius changed along the way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rcp_planner.conformal.confirm import Trial, trial_level
from rcp_planner.conformal.quantile import rollouts_needed
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.recordings.options import RecordingSettings, Values
from rcp_planner.scoring.rollout import Rollout, whole_scores
from rcp_planner.settings import convert

SAME_RADIUS = 5e-4  # metres: a radius is typed as it is printed, to the millimetre


@dataclass(frozen=True)
class Episode:
    """The rollouts that were made under one radius."""

    rollouts: list[Rollout]
    number: int | None = None
    radius: float | None = None
    complete: bool = False


def choose_episode(
    rollouts: Sequence[Rollout],
    recorded: Mapping[int, Mapping[str, Any]],
    values: Values,
    as_live: bool,
) -> tuple[Episode, list[str]]:
    """The last complete episode, else the last with enough rollouts, else the fullest.

    To confirm a radius, all the episodes in a row that were made under it are one.

    Args:
        recorded: the calibrator's settings in each episode.
        as_live: whether the rollouts are cut as the calibrator cut them.
    """
    rules = {settings.get("rule") for settings in recorded.values()}
    confirms = values["rule"] == CONFIRM if "rule" in values else CONFIRM in rules
    sized = as_live and not confirms and CONFIRM not in rules  # whether `rollouts` closed episodes
    groups: list[list[Rollout]] = []
    key = None
    for rollout in rollouts:
        unknown = rollout.radius is None and rollout.flaw
        own = (None if confirms else rollout.episode, rollout.radius)
        if not groups or (not unknown and key != own):
            groups.append([])
            key = own
        groups[-1].append(rollout)
    episodes = [_episode(group, recorded if sized else {}) for group in groups] or [Episode([])]
    wanted = RecordingSettings.pick(values).radius
    episodes = [e for e in episodes if same_radius(e.radius, wanted)] or episodes

    def merit(episode: Episode) -> tuple[bool, float]:
        s = CalibrationSettings.pick({**recorded.get(episode.number or 0, {}), **values})
        count = len(whole_scores(episode.rollouts))
        needed = rollouts_needed(s.alpha, s.delta, s.quantile)
        if confirms:
            needed = Trial(s.alpha, trial_level(s.delta, 0)).remaining
        enough = episode.complete or count >= needed
        return episode.complete, math.inf if enough else count

    chosen = max(reversed(episodes), key=merit)
    if chosen.complete or (len(groups) < 2 and not (sized and recorded)):
        return chosen, []
    which = "no episode is complete" if sized and recorded else "the radius changed along the way"
    radius = "an unknown radius" if chosen.radius is None else f"{chosen.radius:.3f} m"
    return chosen, [f"{which}; only the whole rollouts made under {radius} are used"]


def same_radius(first: float | None, second: float | None) -> bool:
    """Whether a radius that the user typed is a recorded one."""
    return first is not None and second is not None and abs(first - second) <= SAME_RADIUS


def _episode(rollouts: list[Rollout], recorded: Mapping[int, Mapping[str, Any]]) -> Episode:
    number, radius = rollouts[0].episode, rollouts[0].radius
    size = None if number is None else recorded.get(number, {}).get("rollouts")
    whole = [index for index, r in enumerate(rollouts) if whole_scores([r])]
    if size is None or not 0 < (size := convert("rollouts", size, int)) <= len(whole):
        return Episode(rollouts, number, radius)
    return Episode(rollouts[: whole[size - 1] + 1], number, radius, complete=True)
