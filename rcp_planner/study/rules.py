"""The rules that recalibrate after each episode. All of them go through the one `certify`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from rcp_planner.arrays import Array
from rcp_planner.conformal.calibration import certify
from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.implicit import implicit_update
from rcp_planner.conformal.quantile import conformal_quantile
from rcp_planner.conformal.radius import explicit_update
from rcp_planner.conformal.settings import KAPPA_SOURCES, CalibrationSettings
from rcp_planner.study.gains import Probe
from rcp_planner.study.results import vet
from rcp_planner.study.settings import NEED_KAPPA


@dataclass(frozen=True)
class Updater:
    """Chooses a scenario's next radius by any of the rules.

    | rule      | quantile q                         | next radius                     |
    |-----------|------------------------------------|---------------------------------|
    | explicit  | of this episode                    | least r ≥ q + κ abs(r − r_j)    |
    | implicit  | of this episode                    | least r ≥ q + β_T ‖π(r) − π_j‖∞ |
    | naive     | of this episode                    | q                               |
    | one_time  | of episode 0                       | as explicit                     |
    | split     | of rollouts without the ego        | q                               |
    | per_agent | the largest of the agents' own     | as explicit                     |
    """

    probe: Probe
    beta: float | None = None
    beta_source: str | None = None

    def update(
        self, rule: str, scores: Array, settings: CalibrationSettings, radius: float, episode: int
    ) -> Certificate:
        """The certificate after `episode`, run at `radius`, from (rollouts, agents) `scores`."""
        joint = scores.max(axis=1)
        if rule == "per_agent":
            level = (settings.alpha, settings.delta, settings.quantile)
            joint = max(scores.T, key=lambda own: conformal_quantile(own, *level))
        update: Callable[[float], float] | None = None
        if rule not in NEED_KAPPA:
            settings = replace(settings, kappa=None)
            update = partial(self._implicit, radius) if rule == "implicit" else float
        elif rule != "explicit":
            update = partial(explicit_update, radius, kappa=settings.kappa or 0.0)
        spec = self.probe.scenario.make_predictor().spec
        issued = certify(
            joint.tolist(), settings, spec, radius, rule=rule, update=update, episode=episode
        )
        if rule == "implicit":
            issued = replace(issued, reason=self._implicit_reason(issued))
        if rule == "per_agent":
            issued = replace(issued, scope="per_agent")
        return vet(issued, self.probe)

    def _implicit(self, deployed: float, quantile: float) -> float:
        def change(radius: float) -> float | None:
            planned = self.probe.at(radius).planned
            return self.probe.policy_change(radius, deployed) if planned else None

        beta = math.nan if self.beta is None else self.beta
        return implicit_update(quantile, beta, change, [*self.probe.radii, deployed])

    def _implicit_reason(self, issued: Certificate) -> str:
        if not issued.certified:
            return "clipped: no feasible radius up to r_max meets the implicit inequality"
        source = KAPPA_SOURCES[self.beta_source or "assumed"]
        return f"valid if β_T = {self.beta:.3g} holds, which {source}"
