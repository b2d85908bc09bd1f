"""The figures of a run's report."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from rcp_planner.conformal.bounds import share_interval
from rcp_planner.conformal.sensitivity import Slopes
from rcp_planner.conformal.settings import CONFIRM
from rcp_planner.reports.page import COLOURS, new_figure, plain, tidy
from rcp_planner.study.record import Record
from rcp_planner.study.settings import RULES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKERS = ("o", "s", "^", "v", "D", "P", "*", "X")
RULE_COLOURS = (*COLOURS[:6], "#000000", COLOURS[6])
NORMAL_95 = 1.96


def style(rule: str) -> dict[str, Any]:
    """A rule's colour and marker, the same in every figure. The robust rules lie on top."""
    index = RULES.index(rule) if rule in RULES else len(RULES)
    layer = 11 if rule == CONFIRM else 10 - index
    return {"color": RULE_COLOURS[index], "marker": MARKERS[index], "zorder": layer}


def panels(rules: Mapping[str, Sequence[Record]], alpha: float) -> "Figure":
    """The paper's four panels: radius, cost or reward, tube coverage and safety coverage."""
    figure = new_figure(10.5, 6.4)
    radius, worth, tube, safety = every = figure.subplots(2, 2, sharex=True).flatten().tolist()
    rewarded = all(records[0].reward is not None for records in rules.values())
    for place, (rule, records) in enumerate(rules.items()):
        look = {**style(rule), "markersize": 4, "linewidth": 1.4}
        shade = {"color": look["color"], "alpha": 0.25, "linewidth": 0}
        episodes = [record.episode for record in records]
        radius.plot(episodes, [record.radius for record in records], label=plain(rule), **look)
        if trials := [(record.episode, record.radius) for record in records if record.trial]:
            ring = {"facecolors": "white", "edgecolors": look["color"], "zorder": 12}
            radius.scatter(*np.transpose(trials), s=30, label="on trial", **ring)
        needed = np.array([record.true_quantile or (np.nan,) * 3 for record in records])
        radius.fill_between(episodes, needed[:, 0], needed[:, 1], **shade)

        costs = np.array([-record.cost if rewarded else record.cost for record in records])
        spread = NORMAL_95 * np.array([record.cost_error for record in records])
        worth.plot(episodes, costs, **look)
        worth.fill_between(episodes, costs - spread, costs + spread, **shade)
        for axes, name in ((tube, "tube_coverage"), (safety, "safety_coverage")):
            shares = np.array([getattr(record, name) for record in records])
            counts = (record.evaluations for record in records)
            bars = np.abs(np.transpose(list(map(share_interval, shares, counts))) - shares)
            aside = 0.1 * (place - (len(rules) - 1) / 2)  # so that the rules' bars do not overlap
            axes.errorbar(np.add(episodes, aside), shares, bars, elinewidth=0.6, **look)

    titles = ("Radius, m", "Reward" if rewarded else "Cost", "Tube coverage", "Safety coverage")
    for axes, title in zip(every, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        tidy(axes)
    for axes in (tube, safety):
        axes.axhline(1 - alpha, color="black", linestyle="--", linewidth=0.9)
        low = min(axes.get_ylim()[0], 1 - 1.5 * alpha)
        axes.set(xlabel="episode", ylim=(low, 1 + 0.04 * (1 - low)))
    radius.set_ylim(bottom=0)
    radius.legend(frameon=False, ncol=2, fontsize=9)
    return figure


def slope_figure(slopes: Slopes, kappa: float | None) -> "Figure":
    """The direct slope along the range of radii, against the κ in use."""
    figure = new_figure(7, 2.7)
    axes = figure.subplots()
    axes.stairs(slopes.local, slopes.radii, baseline=None, color=COLOURS[0], label="measured")
    if kappa is not None:
        axes.axhline(kappa, color="black", linestyle="--", linewidth=0.9, label="κ in use")
    axes.set(xlabel="radius, m", ylabel="m moved per m of radius")
    axes.set_ylim(0, 1.3 * max(slopes.kappa, kappa or 0, 0.01))
    axes.legend(frameon=False, ncol=2, fontsize=9, loc="upper right")
    tidy(axes)
    return figure


def final_paths(rules: Mapping[str, Sequence[Record]]) -> "Figure":
    """From above, the ego's path under each rule in its last episode."""
    figure = new_figure(7, 2.8)
    axes = figure.subplots()
    dashes = cycle(("-", "--", "-.", ":"))
    for rule, records in rules.items():
        sample = records[-1].sample
        if sample is not None:
            look: dict[str, Any] = {**style(rule), "marker": None, "linestyle": next(dashes)}
            label = f"{plain(rule)}, {records[-1].radius:.2f} m"
            axes.plot(*sample.ego[0, :, :2].T, label=label, **look)
    axes.set(xlabel="x, m", ylabel="y, m")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    tidy(axes)
    return figure
