"""What a certificate from another time or place is worth on this robot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rcp_planner.conformal.certificate import CONFIRMED, TRANSFERRED, Certificate
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.conditions import mismatch
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.spacing import least_spacing

OLD_SCORES = (
    "it was made by version 0.1, which did not score people who were hidden for longer than "
    "keep_lost, nor check that the robot drove; the next calibration does"
)


def adopt(
    certificate: Certificate,
    calibration: CalibrationSettings,
    spec: PredictorSpec,
    window: float | None,
    conditions: Mapping[str, Any] | None = None,
) -> Certificate:
    """What a stored certificate is worth on this robot. Raises BadInput if it is of no use."""
    if certificate.predictor != spec:
        raise BadInput(
            f"the certificate is for {certificate.predictor.signature}, but this robot predicts "
            f"with {spec.signature}; match the settings, or calibrate again with --per window"
        )
    if calibration.r_max is not None and certificate.radius > calibration.r_max:
        raise BadInput(
            f"the certificate's radius, {certificate.radius:.3f} m, is above r_max = "
            f"{calibration.r_max:g} m, which an alarm widens to; raise r_max"
        )
    doubts = _doubts(certificate, calibration, window)
    if conditions and (why := mismatch(certificate, conditions)):
        doubts.append(why)
    certificate = reviewed(certificate.in_service())
    for doubt in doubts:
        certificate = certificate.void(doubt)
    return replace(certificate, radius=max(certificate.radius, calibration.r_min), budget={})


def reviewed(certificate: Certificate) -> Certificate:
    """Hold a certificate of version 0.1 to the checks that it was made without."""
    c = certificate
    if c.unfinished is not None or not c.certified or OLD_SCORES in c.warnings:
        return c
    unfinished = sum(count for flaw, count in c.excluded.items() if is_unfinished(flaw))
    if unfinished:
        c = c.void(f"it left out {unfinished} unfinished rollouts, which may have been misses")
    if any(warning.endswith("had already gone badly") for warning in c.warnings):
        c = c.void("it took the scores of unfinished rollouts for final")
    if c.window is not None:
        c = c.void("it counted back-to-back windows, without a check that they were independent")
    for warning in c.warnings:
        if "covers only" in warning:
            c = c.void(warning)
    return c.warn(OLD_SCORES)


def _doubts(c: Certificate, robot: CalibrationSettings, window: float | None) -> list[str]:
    doubts = []
    if c.budget:
        return ["it was earned under the budget rule, which says nothing of the tubes"]
    if c.alpha > robot.alpha or c.delta > robot.delta:
        doubts.append("the certificate's α or δ is looser than this robot's")
    if window is not None and (c.window or 0) < window:
        doubts.append(f"the certificate is not for windows of {window:g} s")
    elif window is None and c.window is not None:
        doubts.append(
            f"the certificate is for windows of {c.window:g} s, not whole tasks; set window to that"
        )
    elif window is None and c.per != "marker":
        doubts.append(f"the certificate counts one rollout per {c.per}, not whole tasks")
    if c.basis == TRANSFERRED and c.kappa is not None and c.kappa < (robot.kappa or 0.0):
        doubts.append(f"the certificate assumes κ = {c.kappa:g}, and this robot {robot.kappa:g}")
    if (c.spacing or 0.0) < (spacing := least_spacing(robot, window)):
        doubts.append(f"the certificate's rollouts were under {spacing:g} s apart; see spacing")
    if c.basis == CONFIRMED and c.radius < robot.r_min:
        doubts.append(f"it confirms {c.radius:.3f} m and no other radius, and r_min is above that")
    return doubts
