import json
from pathlib import Path

import numpy as np
import pytest

from rcp_planner import BadInput, Certificate
from rcp_planner.conformal.calibration import certify
from rcp_planner.conformal.settings import CalibrationSettings
from rcp_planner.prediction.types import PredictorSpec

SPEC = PredictorSpec("constant_velocity", "receding", 0.1, 5, 2)
SCORES = list(np.linspace(0.1, 0.5, 29))
STORED = Path(__file__).parents[1] / "formats" / "1"


def issue(deployed=1.0, **settings):
    return certify(SCORES, CalibrationSettings(**{"kappa": 0.25, **settings}), SPEC, deployed)


def test_a_shrinking_radius_is_certified_and_names_its_basis():
    certificate = issue()
    assert (certificate.radius, certificate.rank) == (pytest.approx(0.6), 29)
    assert certificate.certified
    assert "assumed" in certificate.reason
    assert not certificate.warnings


def test_a_radius_clipped_to_r_max_is_not_certified():
    certificate = issue(deployed=0.2, r_max=0.55)
    assert (certificate.radius, certificate.certified) == (0.55, False)
    assert "r_max" in certificate.reason


def test_a_radius_raised_to_r_min_stays_certified():
    certificate = issue(r_min=0.9)
    assert (certificate.radius, certificate.certified) == (0.9, True)


def test_without_a_deployed_radius_it_holds_for_the_recorded_policy_alone():
    certificate = issue(deployed=None)
    assert (certificate.radius, certificate.certified) == (0.5, True)
    assert not certificate.in_service().certified


def test_a_deployed_radius_without_kappa_is_refused():
    with pytest.raises(BadInput, match="kappa"):
        issue(kappa=None)


def test_a_large_kappa_gets_a_note_on_convergence():
    assert "convergence" in issue(kappa=0.34).summary


def test_a_saved_certificate_reads_back_and_is_never_overwritten(tmp_path):
    path = tmp_path / "certificate.json"
    issue().save(path)
    with pytest.raises(BadInput, match="exists"):
        issue(deployed=2.0).save(path)
    assert Certificate.load(path) == issue()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"format": None},
        {"radius": -1},
        {"radius": "1"},
        {"certified": "no"},
        {"predictor": 1},
        {"radius": True},
        {"rollouts": "29"},
        {"quantile": None},
        {"unfinished": "null"},
        {"warnings": "covers only 47%"},
    ],
)
def test_a_damaged_or_newer_certificate_is_refused(tmp_path, change):
    path = tmp_path / "certificate.json"
    path.write_text(json.dumps(issue().to_dict() | change))
    with pytest.raises(BadInput, match=r"certificate\.json"):
        Certificate.load(path)


def test_format_1_opens_whole():
    path = STORED / "robot" / "certificate.json"
    assert json.loads(path.read_text()).items() <= Certificate.load(path).to_dict().items()
