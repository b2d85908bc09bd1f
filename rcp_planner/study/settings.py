"""What a run does, and what a study adds to that."""

from collections.abc import Mapping
from dataclasses import dataclass

from rcp_planner.conformal.calibration import NO_SCORES, ROBUST_RULES
from rcp_planner.conformal.settings import BUDGET, CONFIRM, MAX_ROLLOUTS
from rcp_planner.errors import BadInput
from rcp_planner.settings import Rule, Settings, convert, setting

PAPER_RULES = ("explicit", "implicit", "naive", "one_time", "split")
RULES = (*PAPER_RULES, "per_agent", CONFIRM)
GUARANTEED = (*ROBUST_RULES, CONFIRM)  # the others are baselines
NEED_KAPPA = ("explicit", "one_time", "per_agent")
RULE_CHOICE = Rule("Radius rules to run, as a list.", choices=RULES)


@dataclass(frozen=True)
class StudySettings(Settings):
    """A study's schedules, and when its rules stop."""

    evaluations: int = setting(
        100, "Further rollouts per episode, to measure coverage on.", low=1, high=MAX_ROLLOUTS
    )
    rollout_growth: float = setting(1.0, "g in n_j = ⌈rollouts · gʲ⌉.", low=1, high=10)
    delta_decay: float = setting(1.0, "d in δ_j = delta · dʲ.", low=0.01, high=1)
    stop_radius: float | None = setting(
        None, "Stop once the radius changes by less than this, m.", low=0
    )
    stop_policy: float | None = setting(
        None, "Stop once no command changes by this much. Given both, both must hold.", low=0
    )
    beta: str | None = setting(
        None, "β_T for the implicit rule: a number, auto or analytic; else the scenario's."
    )
    show: tuple[int, ...] | None = setting(
        None, "Episodes whose tubes the report draws; else 0, 1, 3 and the last.", low=0
    )

    def __post_init__(self) -> None:
        if isinstance(self.beta, float):
            object.__setattr__(self, "beta", repr(self.beta))
        super().__post_init__()


def chosen_rules(given: object) -> tuple[str, ...]:
    """Read the setting `rules`. It is in no group, as `Settings.rules` has the name."""
    rules: tuple[str, ...] = convert("rules", given, tuple[str, ...])
    if BUDGET in rules:
        raise BadInput(NO_SCORES)
    for rule in rules:
        RULE_CHOICE.check("rule", rule)
    if not rules or len(set(rules)) < len(rules):
        raise BadInput("rules must name one or more rules, each once, as in [explicit,naive]")
    return rules


def study_rules(given: Mapping[str, object], defaults: Mapping[str, object]) -> tuple[str, ...]:
    """The rules to run: the user's `rules` or, as the graphs name it, `rule`; else a scenario's."""
    if "rule" in given and "rules" in given:
        raise BadInput(
            "rule and rules both choose the rules; give one, as in rules:=[confirm,naive]"
        )
    if given.get("rule", CONFIRM) not in ("explicit", CONFIRM, BUDGET):
        raise BadInput(f"rule is explicit or confirm, not {given['rule']!r}; did you mean 'rules'?")
    rules = chosen_rules(given.get("rule", {**defaults, **given}.get("rules", PAPER_RULES)))
    for name in ("rollout_growth", "delta_decay"):
        if rules == (CONFIRM,) and getattr(StudySettings.pick(given), name) != 1:
            raise BadInput(
                f"the confirm rule sizes its own trials and spends δ itself; drop {name}"
            )
    return rules


@dataclass(frozen=True)
class SensitivitySettings(Settings):
    """How κ and β_T are estimated."""

    grid_radii: int = setting(19, "Radii from r_min to r_max to try.", low=2, high=200)
    grid_rollouts: int = setting(20, "Rollouts at each, on the same noise.", low=1, high=1000)
    slope_margin: float = setting(0.1, "Share added to a slope seen on the grid.", low=0, high=10)
