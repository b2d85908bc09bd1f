"""report.html for a run of episodes: what happened, and what is and is not guaranteed."""

from collections.abc import Iterator, Mapping, Sequence

from rcp_planner.conformal.bounds import overall_confidence, share_interval
from rcp_planner.conformal.calibration import ROBUST_RULES, CalibrationSettings
from rcp_planner.study.drawing import final_paths, panels
from rcp_planner.study.page import Html, bullets, folded, notice, page, picture, section, table, tag
from rcp_planner.study.record import Findings, Record, shown_episodes
from rcp_planner.study.theory import bounds_section, gains_section
from rcp_planner.study.tubes import tubes_from_above, tubes_in_space
from rcp_planner.worlds.scenario import Scenario

Rules = Mapping[str, Sequence[Record]]

MEANINGS = {
    "explicit": "recalibrates, and adds κ times the change of radius",
    "implicit": "recalibrates, and adds β_T times the change of commands",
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
        f"Each episode is measured on {measured}. Bands are 95 % intervals; in the first panel, "
        "for the radius that would just have met the target. The dashed line is that target."
    )
    return page(
        f"{'Study' if findings else 'Run'}: {scenario.name}",
        tag("p", scenario.note),
        *(notice(text) for text in concerns(rules, settings.alpha)),
        _summary(rules, findings),
        section("Episode by episode", picture(panels(rules, settings.alpha), caption)),
        section("Paths and tubes", *_paths(scenario, rules, findings)),
        _guarantee(scenario, settings, rules),
        gains_section(settings, findings) if findings else "",
        bounds_section(rules["explicit"], settings, findings) if "explicit" in rules else "",
        section("All figures", *(folded(rule, _episodes(rules[rule])) for rule in rules)),
        _settings(scenario, settings, findings),
    )


def concerns(rules: Rules, alpha: float) -> Iterator[str]:
    """What a reader must not miss about the robust rules, a sentence each."""
    for rule in (rule for rule in rules if rule in ROBUST_RULES):
        voided: dict[str, list[str]] = {}
        for record in rules[rule][1:]:
            if not record.certified:
                voided.setdefault(record.reason, []).append(str(record.episode))
        for reason, episodes in voided.items():
            yield f"The {rule} rule is not certified in episode {', '.join(episodes)}: {reason}."
        for name in ("tube_coverage", "safety_coverage"):
            short = [
                str(record.episode)
                for record in rules[rule]
                if share_interval(getattr(record, name), record.evaluations)[1] < 1 - alpha
            ]
            if short:
                yield (
                    f"The {rule} rule's {name.replace('_', ' ')} is under {1 - alpha:g} by more "
                    f"than sampling error in episode {', '.join(short)}."
                )


def _worth(record: Record) -> str:
    return f"{record.cost if record.reward is None else record.reward:.4g}"


def _worth_name(record: Record) -> str:
    return "cost" if record.reward is None else "reward"


def _summary(rules: Rules, findings: Findings | None) -> Html:
    worth = _worth_name(next(iter(rules.values()))[0])
    header = ("rule", "radius, m", worth, "worst tube coverage", "worst safety", "certified", "")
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
    caption = (
        "from above. Squares are starts. The tubes are drawn for all times at once, round the "
        "first prediction, so the ego may cross one where the agent is not due. The dashed circle "
        "is the radius plus d_min, at the moment that the dot marks."
    )
    for place, (rule, records) in enumerate(rules.items()):
        episodes = shown_episodes(len(records), findings.shown if findings else None)
        shown = [records[episode] for episode in episodes if records[episode].sample is not None]
        if not shown:
            continue
        figures = [picture(tubes_from_above(shown, scenario.filter.d_min), f"{rule}, {caption}")]
        if place == 0 and scenario.dim == 3:
            words = f"{rule}, one rollout. Spheres are the tubes at the ego's closest pass."
            figures.append(picture(tubes_in_space(shown), words))
        yield from figures if place == 0 else [folded(f"The same for {rule}", *figures)]
    if len(rules) > 1 and all(records[-1].sample is not None for records in rules.values()):
        yield picture(final_paths(rules), "The ego's path in each rule's last episode.")


def _guarantee(scenario: Scenario, settings: CalibrationSettings, rules: Rules) -> Html:
    robust = {rule: records for rule, records in rules.items() if rule in ROBUST_RULES}
    held = [
        f"For an episode marked certified: with confidence {1 - settings.delta:.4g} or more over "
        f"the calibration before it, a new rollout keeps all agents inside their tubes, from start "
        f"to end, with probability {1 - settings.alpha:.4g} or more.",
        f"In such a rollout no agent comes within {scenario.filter.d_min:g} m of the ego, provided "
        "that the filter never has to fall back on its best effort.",
    ]
    for rule, records in robust.items():
        deltas = [record.delta for record in records[:-1]]
        overall = overall_confidence(deltas)
        held.append(
            f"The {rule} rule deployed {len(deltas)} calibrated radii and spent Σδ = "
            f"{sum(deltas):.3g}, so all of them hold together with confidence {overall:.3g}."
            + (" In a study, delta_decay:=0.5 keeps Σδ under 2δ." if overall < 0.8 else "")
        )
    warnings = (text for records in robust.values() for each in records for text in each.warnings)
    limits = [
        f"Any single rollout: up to {100 * settings.alpha:.4g} % of them may leave a tube.",
        "Episode 0, whose radius is assumed; a radius that was clipped or has no feasible plan; "
        "and every baseline.",
        "Anything, if the agents react more strongly than κ (explicit) or β_T (implicit) allows.",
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
            f"{'yes' if record.certified else 'no'}: {record.reason}",
        )
        for record in records
    ]
    return table((*header, "tube coverage", "safety", "best-effort steps", "certified"), rows)


def _settings(scenario: Scenario, settings: CalibrationSettings, found: Findings | None) -> Html:
    values = {**vars(settings), **vars(scenario.filter), "steps": scenario.steps}
    listed = ", ".join(f"{name} = {value}" for name, value in values.items() if value is not None)
    return section(
        "Settings",
        tag("p", "To repeat it: ", tag("code", found.command)) if found else "",
        tag("p", f"{listed}. Predictor: {scenario.make_predictor().spec.signature}."),
    )
