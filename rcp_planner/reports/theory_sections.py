"""The report's sections on κ and on the paper's bounds."""

from collections.abc import Sequence

import numpy as np

from rcp_planner.conformal import bounds
from rcp_planner.conformal.settings import KAPPA_SOURCES, CalibrationSettings
from rcp_planner.reports.page import Html, folded, picture, section, table, tag
from rcp_planner.reports.study_figures import slope_figure
from rcp_planner.study.record import Findings, Record


def gains_section(settings: CalibrationSettings, findings: Findings, uses_kappa: bool) -> Html:
    """The κ and β_T in use, beside every other value that there is for them."""
    gains, slopes = findings.gains, findings.gains.slopes
    kappa = settings.kappa if uses_kappa else None
    rows: list[tuple[str, float | None, str]] = [
        ("κ in use", kappa, f"It {KAPPA_SOURCES[settings.kappa_source]}."),
        ("κ estimated, direct slope", slopes.kappa, "kappa:=auto"),
        ("κ estimated, β_T × L_U", slopes.beta * slopes.planner, "kappa:=product"),
    ]
    if gains.analytic_beta is not None and gains.kkt_planner is not None:
        rows.append(("κ analytic", gains.analytic_beta * gains.kkt_planner, "kappa:=analytic"))
    if findings.beta_source is not None:
        rows.append(("β_T in use", findings.beta, f"It {KAPPA_SOURCES[findings.beta_source]}."))
    rows += [
        ("β_T estimated", slopes.beta, "beta:=auto"),
        ("β_T from Lipschitz constants", gains.analytic_beta, "beta:=analytic"),
        ("L_U estimated", slopes.planner, ""),
        ("L_U from the KKT system", gains.kkt_planner, "The largest at the grid's radii."),
    ]
    return section(
        "How strongly the agents react",
        tag(
            "p",
            "κ is the most that an agent's path moves per metre of change in the radius; β_T is "
            "the same per unit of change in the commands, and L_U links the two. An estimate is "
            f"the steepest slope among {len(slopes.radii)} radii run on the same noise, so the "
            f"true value is no smaller. A run that uses one adds {gains.margin:.0%} to it. "
            "Each certified step is also tried on that noise, and is refuted if a score rises by "
            "more than the rule allowed for.",
        ),
        table(
            (), ((name, f"{value:.3g}", note) for name, value, note in rows if value is not None)
        ),
        picture(slope_figure(slopes, kappa), "The direct slope, between grid radii."),
    )


def bounds_section(
    records: Sequence[Record], settings: CalibrationSettings, findings: Findings | None
) -> Html:
    """The explicit rule's bounds, each only if its conditions hold."""
    kappa = settings.kappa or 0.0
    steps = [
        (
            record.episode,
            f"{abs(record.next_radius - record.radius):.4f}",
            f"{bounds.step_bound(record.radius, record.quantile, kappa):.4f}",
        )
        for record in records
    ]
    return section(
        "The paper's bounds on the explicit rule",
        tag("p", "Stability holds, as κ < 1: the radius moves by at most |q − r| / (1 − κ)."),
        folded("Steps and their bounds", table(("episode", "step, m", "bound, m"), steps)),
        *_convergence(records, settings, kappa, findings),
    )


def _convergence(
    records: Sequence[Record], settings: CalibrationSettings, kappa: float, found: Findings | None
) -> list[Html]:
    if not bounds.converges(kappa):
        reason = f"κ = {kappa:.3g} is not below 1/3. The coverage guarantee does not need that."
        return [tag("p", f"The convergence and cost bounds do not apply: {reason}")]
    if found is not None and found.gains.slopes.kappa > kappa:
        return [tag("p", "The convergence and cost bounds do not apply: a slope above κ was seen.")]
    intervals = [record.true_quantile for record in records]
    densities = [i[2] / (i[1] - i[0]) for i in intervals if i is not None and i[1] > i[0]]
    if len(densities) < len(records):
        return [tag("p", "The convergence bound needs the score's density; run more rollouts.")]
    density, first = min(densities), records[0].radius - settings.r_min
    noise = [
        bounds.quantile_error_bound(each.rollouts, each.rank, settings.alpha, each.delta, density)
        for each in records
    ]
    errors = bounds.error_bounds(first, noise, kappa)
    header = ["episode", "distance from r* at most, m", "with confidence"]
    rows = [
        [
            j + 1,
            f"{error:.3f}",
            f"{bounds.overall_confidence(r.delta for r in records[: j + 1]):.0%}",
        ]
        for j, error in enumerate(errors)
    ]
    text = (
        "Convergence holds, as κ < 1/3, if a resting radius r* lies between r_min and r_max. The "
        f"score's density near its quantile is estimated at {density:.3g} per metre or more. In "
        f"the long run the radius is within {bounds.limiting_error(max(noise), kappa):.3f} m of r*."
    )
    if found is not None:
        rates = np.diff(found.gains.costs) / np.diff(found.gains.slopes.radii)
        steepest, flattest = float(np.abs(rates).max()), float(rates.min())
        text += f" The cost's slope in the radius is estimated at {steepest:.3g} at most."
        header.append("cost's distance from J* at most")
        for row, error in zip(rows, errors, strict=True):
            row.append(f"{bounds.cost_gap_bound(error, steepest):.3g}")
        travelled = records[0].radius - records[-1].next_radius - errors[-1]  # at most r_0 − r*
        gain = bounds.improvement_bound(travelled, errors[-1], flattest)
        if flattest > 0 and gain > 0:
            text += f" The last radius costs at least {gain:.3g} less than the first."
    return [tag("p", text), folded("Convergence and cost bounds", table(header, rows))]
