"""report.html for a run of episodes: what happened, and what is and is not guaranteed."""

from collections.abc import Iterator, Mapping, Sequence

from rcp_planner.conformal.bounds import overall_confidence, share_interval
from rcp_planner.conformal.calibration import ROBUST_RULES
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.reports.page import (
    Html,
    bullets,
    folded,
    notice,
    page,
    picture,
    section,
    table,
    tag,
)
from rcp_planner.reports.study_figures import final_paths, panels
from rcp_planner.reports.theory_sections import bounds_section, gains_section
from rcp_planner.reports.tube_figures import tubes_from_above, tubes_in_space
from rcp_planner.study.gains import Gains
from rcp_planner.study.record import GIVEN_UP, Findings, Record, shown_episodes, worst_episode
from rcp_planner.study.settings import GUARANTEED, NEED_KAPPA
from rcp_planner.worlds.scenario import Scenario

Rules = Mapping[str, Sequence[Record]]

MEANINGS = {
    "explicit": "recalibrates, and adds κ times the change of radius",
    "implicit": "recalibrates, and adds β_T times the change of commands",
    "confirm": "tries each radius, and certifies it once rollouts under it have covered",
    "naive": "baseline: recalibrates, and adds nothing",
    "one_time": "baseline: the explicit rule on the first quantile for ever",
    "split": "baseline: one quantile, from runs without the ego",
    "per_agent": "baseline: the explicit rule on the largest of the agents' own quantiles",
}


def report(
    scenario: Scenario, settings: CalibrationSettings, rules: Rules, findings: Findings | None
) -> str:
    """The whole page."""
    measured = "separate rollouts" if findings else "the rollouts that it also calibrates on"
    caption = (
        f"Each episode is measured on {measured}. Bars and bands are 95 % intervals; in the first "
        "panel, for the radius that would just have met the target coverage, the dashed line."
    )
    return page(
        f"{'Study' if findings else 'Run'}: {scenario.name}",
        tag("p", scenario.note),
        *(notice(text) for text in concerns(rules, settings, findings.gains if findings else None)),
        _summary(rules, findings),
        section("Episode by episode", picture(panels(rules, settings.alpha), caption)),
        section("Paths and tubes", *_paths(scenario, rules, findings)),
        _guarantee(scenario, settings, rules),
        gains_section(settings, findings, any(rule in NEED_KAPPA for rule in rules))
        if findings
        else "",
        bounds_section(rules["explicit"], settings, findings) if "explicit" in rules else "",
        section("All figures", *(folded(rule, _episodes(rules[rule])) for rule in rules)),
        _settings(scenario, settings, findings),
    )


def concerns(rules: Rules, settings: CalibrationSettings, gains: Gains | None) -> Iterator[str]:
    """What a reader must not miss about the robust rules, a sentence each."""
    kappa, target = settings.kappa or 0.0, 1 - settings.alpha
    if "explicit" in rules and gains is not None and gains.slopes.kappa > kappa:
        yield (
            f"κ = {kappa:.3g} does not hold at every radius: a slope of {gains.slopes.kappa:.3g} "
            "was measured. A certificate of the explicit rule is only as good as that assumption."
        )
    for rule in (rule for rule in rules if rule in GUARANTEED):
        faults: dict[tuple[str, str], list[str]] = {}
        for record in rules[rule]:
            for fault in _faults(record, target):
                faults.setdefault(fault, []).append(str(record.episode))
        for (what, why), episodes in faults.items():
            plural = "s" if len(episodes) > 1 else ""
            yield f"The {rule} rule {what} in episode{plural} {', '.join(episodes)}{why}."


def _faults(record: Record, target: float) -> Iterator[tuple[str, str]]:
    if record.trial == GIVEN_UP:
        yield "gave up its trial", f" ({record.radius:.3f} m)"
    if record.episode and not record.certified and record.trial is None:
        yield "is not certified", f" ({record.reason})"
    if record.certified and record.best_effort:
        yield "has best-effort steps", ", so there the tubes are certified and safety is not"
    for name, share in (("tube", record.tube_coverage), ("safety", record.safety_coverage)):
        if share_interval(share, record.evaluations)[1] < target:
            yield f"has {name} coverage under {target:g}", ", by more than sampling error"


def _worth(record: Record) -> str:
    return f"{record.cost if record.reward is None else record.reward:#.3g}".rstrip(".")


def _worth_name(record: Record) -> str:
    return "cost" if record.reward is None else "reward"


def _summary(rules: Rules, findings: Findings | None) -> Html:
    worth = _worth_name(next(iter(rules.values()))[0])
    header = (
        "rule",
        "radius, m",
        worth,
        "worst tube coverage",
        "worst safety",
        "certified",
        "what it does",
    )
    rows = [
        (
            tag("b", rule),
            tag("nobr", f"{records[0].radius:.2f} → {records[-1].radius:.2f}"),
            tag("nobr", f"{_worth(records[0])} → {_worth(records[-1])}"),
            f"{min(record.tube_coverage for record in records):.3f}",
            f"{min(record.safety_coverage for record in records):.3f}",
            f"{sum(record.certified for record in records)} of {len(records)}",
            MEANINGS.get(rule, "")
            + ("; met the stopping test" if findings and rule in findings.stopped else ""),
        )
        for rule, records in rules.items()
    ]
    return table(header, rows)


def _paths(scenario: Scenario, rules: Rules, findings: Findings | None) -> Iterator[Html]:
    first, *others = rules
    d_min = scenario.filter.d_min
    episodes = shown_episodes(len(rules[first]), findings.shown if findings else None)
    shown = [rules[first][episode] for episode in episodes]
    if any(record.sample is None for record in shown):
        return
    yield picture(
        tubes_from_above(shown, d_min),
        f"The {first} rule, from above. Squares are starts. Tubes are drawn round one "
        "prediction for all times at once, so the ego may cross one where the agent is not due. "
        "The dashed circle is the radius plus d_min, at the moment that the dot marks.",
    )
    if scenario.dim == 3:
        yield picture(tubes_in_space(shown), "In 3-D, in metres. Spheres are the tubes at the dot.")
    worst = [rules[rule][worst_episode(rules[rule])] for rule in others]
    if others and all(record.sample is not None for record in worst):
        figure = tubes_from_above(worst, d_min, others)
        yield picture(figure, "The other rules, each in its episode of least tube coverage.")
        yield picture(final_paths(rules), "The ego's path in each rule's last episode.")


def _guarantee(scenario: Scenario, settings: CalibrationSettings, rules: Rules) -> Html:
    robust = {rule: records for rule, records in rules.items() if rule in ROBUST_RULES}
    held = [
        f"For an episode marked certified: with confidence {1 - settings.delta:.4g} or more over "
        f"the calibration before it, a new rollout keeps all agents inside their tubes, from start "
        f"to end, with probability {1 - settings.alpha:.4g} or more.",
        f"In such a rollout no agent comes within {scenario.filter.d_min:g} m of the ego, provided "
        "that the filter never falls back on its best effort and the ego moves as it models.",
    ]
    if CONFIRM in rules:
        held.append(
            "The confirm rule's certificates rest on rollouts made under their very radius, and "
            f"not on κ. All of them hold together with confidence {1 - settings.delta:.4g}."
        )
    for rule, records in robust.items():
        deltas = [record.delta for record in records[:-1]]
        overall = overall_confidence(deltas)
        held.append(
            f"The {rule} rule deployed {len(deltas)} calibrated radii and spent Σδ = "
            f"{sum(deltas):.3g}, so the certified ones hold together with confidence "
            f"{overall:.3g}."
            + (" In a study, delta_decay:=0.5 keeps Σδ under 2δ." if overall < 0.8 else "")
        )
    claims = (record for rule in rules if rule in GUARANTEED for record in rules[rule])
    warnings = (text for record in claims for text in record.warnings)
    limits = [
        f"Any single rollout: up to {100 * settings.alpha:.4g} % of them may leave a tube.",
        "Episode 0, whose radius is assumed; a radius that was on trial, clipped, infeasible or "
        "refuted; and every baseline.",
        "Anything of the explicit or the implicit rule, if the agents react more strongly than κ "
        "or β_T allows.",
        "Another scene, predictor or policy, or real people: the rollouts must be independent "
        "draws from the very situation in which the radius is used.",
    ]
    promised = any(record.certified for records in rules.values() for record in records)
    return section(
        "What is guaranteed",
        bullets(held) if promised else tag("p", "Nothing: no episode of this run is certified."),
        *(tag("p", f"Note: {text}.") for text in dict.fromkeys(warnings)),
        tag("h2", "What is not"),
        bullets(limits),
    )


def _episodes(records: Sequence[Record]) -> Html:
    def share(value: float, count: int) -> Html:
        return tag("nobr", "{:.3f} ({:.3f}–{:.3f})".format(value, *share_interval(value, count)))

    header = ("episode", "radius, m", "quantile, m", "rank", _worth_name(records[0]))
    rows = [
        (
            record.episode,
            f"{record.radius:.3f}",
            f"{record.quantile:.3f}",
            tag("nobr", f"{record.rank} of {record.rollouts}"),
            _worth(record),
            share(record.tube_coverage, record.evaluations),
            share(record.safety_coverage, record.evaluations),
            f"{record.best_effort:.1%}",
            f"no: on trial, and {record.trial} with {record.misses} missed"
            if record.trial
            else f"{'yes' if record.certified else 'no'}: {record.reason}",
        )
        for record in records
    ]
    return table((*header, "tube coverage", "safety", "best-effort steps", "certified"), rows)


def _settings(scenario: Scenario, settings: CalibrationSettings, found: Findings | None) -> Html:
    values = {**vars(settings), **vars(scenario.filter), "steps": scenario.steps, "rule": None}
    listed = ", ".join(f"{name} = {value}" for name, value in values.items() if value is not None)
    return section(
        "Settings",
        tag("p", "To repeat it: ", tag("code", found.command)) if found else "",
        tag("p", f"{listed}. Predictor: {scenario.make_predictor().spec.signature}."),
    )
