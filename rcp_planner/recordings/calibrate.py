"""From recordings to a certificate: what `rcp-planner calibrate` and `replay` both run."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.confirm import trial_level
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.errors import InsufficientData
from rcp_planner.parallel import ParallelSettings, open_pool
from rcp_planner.prediction.types import RECEDING
from rcp_planner.recordings.bags.session import AGREEMENT
from rcp_planner.recordings.exchangeability import Holdout, hold_out, order_warnings
from rcp_planner.recordings.options import CALIBRATE_SETTINGS, Values, check_values
from rcp_planner.recordings.pooling import (
    check_alike,
    conditions_of,
    confirmed_radius,
    deployed_radius,
    in_time_order,
    spaced,
    without_repeats,
)
from rcp_planner.recordings.reading import Reading, pass_over, read_recording
from rcp_planner.recordings.sources import find_sources
from rcp_planner.scoring.certification import (
    certify_rollouts,
    confirm_rollouts,
    counts_under,
    with_circumstances,
)
from rcp_planner.scoring.flaws import FOREIGN
from rcp_planner.scoring.rollout import Rollout, whole_scores
from rcp_planner.scoring.spacing import UNSPACED, least_spacing, with_spacing
from rcp_planner.settings import convert

__all__ = ["CALIBRATE_SETTINGS", "Calibration", "calibrate_recordings"]

PER_AGENT = (
    "the guarantee is per agent: it covers one track, not everyone at once; a robot needs "
    "--per window"
)
NO_LATENCY = "the tracker gave no stamps, so its delay is unknown; give --tracker-latency"
MAX_NOTED = 3  # warnings that fit in the one line of an error


@dataclass(frozen=True)
class Calibration:
    """A certificate and the recordings behind it, in the order of time."""

    certificate: Certificate
    readings: list[Reading]

    @property
    def rollouts(self) -> list[Rollout]:
        """All that were considered, with those that were left out for a flaw."""
        return [rollout for reading in self.readings for rollout in reading.episode.rollouts]

    @property
    def scores(self) -> list[float]:
        """Those that the quantile was taken of, metres: the whole, and the worst of the flawed."""
        c = self.certificate
        if c.rule == CONFIRM:
            counted = (r for r in self.rollouts if counts_under(r, c.radius))
            return [r.score for r in counted if r.score is not None]
        scored = [(r.score, r.flaw) for r in self.rollouts if r.score is not None]
        flawed = sorted(score for score, flaw in scored if flaw and flaw not in FOREIGN)
        extra = c.rollouts - len(whole_scores(self.rollouts))
        bar = flawed[-extra] if extra else float("inf")
        return [s for s, flaw in scored if not flaw or (flaw not in FOREIGN and s >= bar)]

    @property
    def holdout(self) -> Holdout | None:
        """How a calibration on the earlier rollouts fares on the later, if there are enough."""
        c = self.certificate
        return hold_out(self.scores, c.alpha, c.delta, c.method)

    def to_dict(self) -> dict[str, Any]:
        """The certificate's stored form, with the scores and where they came from."""
        recordings = [
            {
                "name": reading.name,
                "agents": reading.agents,
                "rollouts": len(whole_scores(reading.episode.rollouts)),
                "other_episodes": reading.unused,
                "understood": reading.understood.to_dict(),
            }
            for reading in self.readings
        ]
        return self.certificate.to_dict() | {
            "scores": self.scores,
            "agents": max(rollout.agents for rollout in self.rollouts),
            "holdout": asdict(holdout) if (holdout := self.holdout) else None,
            "recordings": recordings,
        }


def calibrate_recordings(paths: Iterable[str | Path], values: Values) -> Calibration:
    """Calibrate on bags, tables and folders of them.

    Args:
        values: settings of `CALIBRATE_SETTINGS`, typed or as text. Give only those that the user
            gave: the rest come from the bag, or from the defaults of the cut.

    Raises:
        BadInput: for a setting or a recording that cannot be used.
        InsufficientData: if there are too few whole rollouts.
    """
    values = check_values(values)
    sources, warnings = find_sources(paths)
    with open_pool(ParallelSettings.pick(values)) as pool:
        results = pool.map(read_recording, [(source, values) for source in sources])
        bar = tqdm(results, total=len(sources), unit=" files", leave=False, disable=None, delay=1)
        readings, notes = pass_over(bar)
    return certify_readings(readings, values, warnings + notes)


def certify_readings(
    readings: Sequence[Reading], values: Values, notes: Sequence[str] = ()
) -> Calibration:
    """Pool recordings that have been read, and certify on them. `notes` become warnings."""
    warnings = [*notes, *_by_recording(readings)]
    distinct, repeats = without_repeats(readings)
    ordered, overlaps = in_time_order(distinct)
    scored = [r for r in ordered if any(x.score is not None for x in r.episode.rollouts)] or ordered
    check_alike(scored, values)
    last = scored[-1]
    settings = CalibrationSettings.pick({**last.settings, **values})
    if "kappa" in values and "kappa_source" not in values:
        settings = replace(settings, kappa_source=CalibrationSettings.kappa_source)
    warnings += repeats + overlaps
    spacing = least_spacing(settings, last.window)
    ordered = spaced(ordered, spacing, anew="spacing" in values)
    rollouts = [rollout for reading in ordered for rollout in reading.episode.rollouts]
    try:
        certificate = _by_rule(rollouts, last, settings, values, warnings)
    except InsufficientData as error:
        cut = (
            f"windows of {last.window:g} s, see --window" if last.window else f"one per {last.per}"
        )
        note = "; ".join(filter(None, [cut, error.note, *warnings[:MAX_NOTED]]))
        raise InsufficientData(error.count, error.needed, error.alpha, error.delta, note) from None
    conditions = conditions_of(last, values)
    certificate = replace(
        certificate, per=last.per, window=last.window, spacing=spacing, conditions=conditions
    ).warn(*warnings)
    d_min = convert("d_min", conditions.get("d_min"), float | None)
    certificate = with_circumstances(certificate, rollouts, d_min)
    if any(rollout.unstamped for rollout in rollouts):
        certificate = certificate.void(NO_LATENCY)
    if last.per == "track":
        certificate = replace(certificate, scope="per_agent").warn(PER_AGENT)
    for reading in scored:
        certificate = _with_live_verdict(certificate, reading, alone=len(scored) == 1)
    return Calibration(_with_order_checked(Calibration(certificate, ordered), settings), ordered)


def _by_rule(
    rollouts: Sequence[Rollout],
    last: Reading,
    settings: CalibrationSettings,
    values: Values,
    warnings: list[str],
) -> Certificate:
    """The certificate by `settings.rule`. Adds to `warnings`."""
    episode = last.episode.number or 0
    if settings.rule != CONFIRM:
        deployed, doubts = deployed_radius(last, values, settings.kappa)
        warnings += doubts
        return certify_rollouts(rollouts, settings, deployed, episode)
    level = trial_level(settings.delta, 0)
    if last.certificate is not None:  # a robot that had failed trials asked for more
        level = min(level, last.certificate.level or level)
    certificate = confirm_rollouts(rollouts, settings, confirmed_radius(last, values), level)
    if last.episode.radius is not None and not last.deployed:
        certificate = certificate.void("the robot drove by other predictions than these")
    return replace(certificate, episode=episode)


def _with_order_checked(calibration: Calibration, settings: CalibrationSettings) -> Certificate:
    """Take back a certificate that the order of its own scores speaks against."""
    certificate, scores = calibration.certificate, calibration.scores
    tasks = certificate.per == "marker" and certificate.predictor.mode == RECEDING
    if certificate.window is not None or tasks:
        certificate, _ = with_spacing(certificate, scores, settings.spacing)
    certificate = certificate.warn(*order_warnings(scores))
    if (holdout := calibration.holdout) and holdout.high < 1 - certificate.alpha:
        fact = (
            f"a radius from the first {holdout.earlier} rollouts covers only "
            f"{holdout.coverage:.0%} of the later ones"
        )
        certificate = certificate.warn(fact)
        if certificate.rule != CONFIRM:  # whose radius does not come from these scores
            certificate = certificate.void(f"{fact}, so it may not cover those to come")
    return certificate


def _by_recording(readings: Sequence[Reading]) -> list[str]:
    """Each warning once, after the first recording that it concerns."""
    names: dict[str, list[str]] = {}
    for reading in readings:
        for warning in reading.warnings:
            names.setdefault(warning, []).append(reading.name)
    return [
        f"{first}{f' and {len(others)} more' if others else ''}: {warning}"
        for warning, (first, *others) in names.items()
    ]


def _with_live_verdict(certificate: Certificate, reading: Reading, alone: bool) -> Certificate:
    """Add what only the running system knew: an infeasible planner, or a monitor's alarm."""
    live, c = reading.certificate, certificate
    if reading.withdrawal and reading.deployed:
        return c.void(f"later in the recording it was {reading.withdrawal}")
    if live is None or (live.rule, live.deployed_radius) != (c.rule, c.deployed_radius):
        return c
    if live.floor is not None and c.radius < live.floor:
        return c.void(f"the robot had refuted κ by a step down from {live.floor:.3f} m")
    if not live.certified and live.reason != UNSPACED and abs(live.radius - c.radius) <= AGREEMENT:
        return replace(c, certified=False, reason=live.reason)
    same_rule = (live.alpha, live.delta, live.method) == (c.alpha, c.delta, c.method)
    if alone and same_rule and c.rule != CONFIRM and abs(live.quantile - c.quantile) > AGREEMENT:
        return c.warn(
            f"the live calibrator found a quantile of {live.quantile:.3f} m; the bag does not hold "
            "all that it heard"
        )
    return c
