"""Measure a scenario's κ and β_T, and settle which values a run uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from rcp_planner.conformal.certificate import TRANSFERRED, Certificate
from rcp_planner.conformal.radius import check_kappa
from rcp_planner.conformal.sensitivity import Slopes, estimate_slopes, largest_gap
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings, RunSettings
from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.settings import Rule, convert
from rcp_planner.study.rollouts import Batch, run_rollouts
from rcp_planner.study.settings import SensitivitySettings
from rcp_planner.worlds.protocols import SENSITIVITY, rollout_rng
from rcp_planner.worlds.scenario import Scenario

NEGLIGIBLE = 1e-6  # metres, as from a solver's tolerance
KAPPA_WORDS = {"auto": "estimated", "product": "estimated", "analytic": "analytic"}
BETA_WORDS = {"auto": "estimated", "analytic": "analytic"}


@dataclass(frozen=True)
class Gains:
    """What a survey of the radii found. Nothing here includes the margin."""

    slopes: Slopes
    margin: float
    costs: tuple[float, ...]  # the mean at each of the radii
    analytic_beta: float | None  # from the world's Lipschitz constants
    kkt_planner: float | None  # L_U from the planner's optimality conditions


class Probe:
    """Runs the same few rollouts, on the same noise, at any radius."""

    def __init__(self, scenario: Scenario, values: Mapping[str, object]) -> None:
        self.scenario, self._settings = scenario, SensitivitySettings.pick(values)
        self._seed = RunSettings.pick(values).seed
        limits = {"r_min": scenario.r_min, "r_max": scenario.r_max, **values, "kappa": None}
        self.limits = CalibrationSettings.pick(limits)
        r_min, r_max = self.limits.r_min, self.limits.r_max
        if r_max is None:
            raise BadInput("a run starts from r_max; give it a number")
        self.r_max = r_max
        self.radii = sorted(set(np.linspace(r_min, r_max, self._settings.grid_radii).tolist()))
        # The scenario's own κ and β say nothing about radii outside its own range.
        self.in_range = scenario.r_min <= r_min and r_max <= scenario.r_max
        self.at = lru_cache(maxsize=len(self.radii) + 32)(self._run)

    def _run(self, radius: float) -> Batch:
        count = self._settings.grid_rollouts
        rngs = [rollout_rng(self._seed, 0, index, SENSITIVITY) for index in range(count)]
        return run_rollouts(self.scenario, radius, rngs)

    def policy_change(self, radius: float, other: float) -> float:
        """‖π(radius) − π(other)‖∞, over the commands that leave the filter."""
        return largest_gap(self.at(radius).commands, self.at(other).commands)

    def audit(self, certificate: Certificate) -> Certificate:
        """Withdraw the guarantee if this very step is seen to break its premise.

        The premise is that, on the same noise, no score rises by more than r_{j+1} − q_j. κ and β_T
        are only ways to be sure of that. Passing on a few rollouts does not prove it.
        """
        if certificate.basis != TRANSFERRED or certificate.deployed_radius is None:
            return certificate
        before, after = self.at(certificate.deployed_radius), self.at(certificate.radius)
        rise = float((after.scores - before.scores).max())
        if rise <= certificate.radius - certificate.quantile + NEGLIGIBLE:
            return certificate
        return certificate.void(
            "refuted: on the same noise, a score rose by more than the rule allows for"
        )

    @cached_property
    def gains(self) -> Gains:
        """The survey of the whole grid."""
        batches = [self.at(radius) for radius in self.radii]
        slopes = estimate_slopes(
            self.radii, [batch.commands for batch in batches], [batch.agents for batch in batches]
        )
        constants, slope = self.scenario.lipschitz, self.scenario.planner_slope
        planned = [r for r, batch in zip(self.radii, batches, strict=True) if batch.planned]
        kkt = max(map(slope, planned)) if slope and planned else np.inf
        beta = constants.beta(self.scenario.steps) if constants else np.inf
        return Gains(
            slopes,
            self._settings.slope_margin,
            tuple(float(batch.costs.mean()) for batch in batches),
            beta if np.isfinite(beta) else None,
            kkt if np.isfinite(kkt) else None,
        )


def calibration_settings(
    scenario: Scenario,
    values: Mapping[str, object],
    probe: Probe | None = None,
    explicit: bool = True,
) -> CalibrationSettings:
    """The calibration settings in `values`, over the scenario's defaults, with a number for κ.

    `kappa` may be a number; `auto`, the direct slope plus the margin; `product`, β̂_T L̂_U plus the
    margin; or `analytic`. Left out, it is the scenario's own if that belongs to this very scene
    and range of radii, and otherwise `auto`. If the `explicit` rule is to run, κ ≥ 1 is refused.
    `rule` may choose the confirm rule in its place.
    """
    probe = probe or Probe(scenario, values)
    given = _choose("kappa", values.get("kappa"), scenario.kappa, probe, KAPPA_WORDS)
    if isinstance(given, float):
        settings = replace(probe.limits, kappa=given)
    else:
        gains = probe.gains
        if given == "analytic":
            if gains.analytic_beta is None or gains.kkt_planner is None:
                raise BadInput(f"{scenario.name} has no analytic β_T and L_U; use kappa:=auto")
            kappa = gains.analytic_beta * gains.kkt_planner
        else:
            slopes = gains.slopes
            slope = slopes.kappa if given == "auto" else slopes.beta * slopes.planner
            kappa = slope * (1 + gains.margin)
        settings = replace(probe.limits, kappa=kappa, kappa_source=KAPPA_WORDS[given])
    if explicit and settings.rule == CONFIRM:
        return for_confirming(settings)
    if explicit and settings.kappa is not None:
        try:
            check_kappa(settings.kappa)
        except BadInput as error:
            found = f"kappa:={given} for this scene gives " if isinstance(given, str) else ""
            raise BadInput(f"{found}{error}") from None
    return settings


def for_confirming(settings: CalibrationSettings) -> CalibrationSettings:
    """The confirm rule's settings. κ only damps its proposals, and one of 1 or more is not used."""
    if (settings.kappa or 0.0) >= 1:
        settings = replace(settings, kappa=0.0, kappa_source=CalibrationSettings.kappa_source)
    return replace(settings, rule=CONFIRM)


def choose_beta(
    scenario: Scenario, given: str | None, probe: Probe, implicit: bool = True
) -> tuple[float, str] | tuple[None, None]:
    """β_T and its source, chosen as κ is; none unless the `implicit` rule is to run."""
    chosen = _choose("beta", given, scenario.beta, probe, BETA_WORDS)
    if not implicit:
        return None, None
    if isinstance(chosen, float):
        return chosen, "assumed"
    gains = probe.gains
    if chosen == "auto":
        return gains.slopes.beta * (1 + gains.margin), BETA_WORDS[chosen]
    if gains.analytic_beta is None:
        raise BadInput(f"{scenario.name} has no Lipschitz constants; use beta:=auto")
    return gains.analytic_beta, BETA_WORDS[chosen]


def _choose(
    name: str, given: object, default: float | None, probe: Probe, words: Mapping[str, str]
) -> float | str:
    if given is None:
        return float(default) if default is not None and probe.in_range else "auto"
    if isinstance(given, str) and given.isalpha():
        if given not in words:
            raise BadInput(f"{unknown_name(name, given, words)} A finite number will also do.")
        return given
    number = float(convert(name, given, float))
    Rule("", low=0).check(name, number)
    return number
