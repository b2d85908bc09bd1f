import pytest

from rcp_planner import BadInput
from rcp_planner.study.gains import Probe, calibration_settings, choose_beta
from rcp_planner.worlds.registry import load_scenario


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("pedestrian", {})


@pytest.fixture(scope="module")
def probe(scenario):
    return Probe(scenario, {})


def test_defaults_are_the_scenarios_and_exceed_the_measured_slopes(scenario, probe):
    settings = calibration_settings(scenario, {})
    assert (settings.r_min, settings.r_max, settings.kappa) == (0.2, 2.0, 0.45)
    assert settings.kappa_source == "assumed"
    assert 0.35 < probe.gains.slopes.kappa < settings.kappa
    assert 0.7 < probe.gains.slopes.beta < choose_beta(scenario, None, probe)[0]


def test_auto_is_the_direct_slope_with_its_margin(scenario, probe):
    settings = calibration_settings(scenario, {"kappa": "auto"}, probe)
    assert settings.kappa == pytest.approx(1.1 * probe.gains.slopes.kappa)
    assert settings.kappa_source == "estimated"


def test_kkt_slope_agrees_with_the_grids(probe):
    assert probe.gains.kkt_planner == pytest.approx(probe.gains.slopes.planner, rel=0.15)


def test_wider_range_of_radii_does_not_inherit_kappa(scenario):
    settings = calibration_settings(scenario, {"r_min": 0.0, "grid_radii": 4})
    assert settings.kappa_source == "estimated"


@pytest.mark.parametrize(("kappa", "source"), [("product", "estimated"), ("analytic", "analytic")])
def test_kappa_of_one_or_more_points_to_the_implicit_rule(scenario, probe, kappa, source):
    with pytest.raises(BadInput, match="rules:=implicit"):
        calibration_settings(scenario, {"kappa": kappa}, probe)
    settings = calibration_settings(scenario, {"kappa": kappa}, probe, explicit=False)
    assert (settings.kappa > 1, settings.kappa_source) == (True, source)


def test_analytic_values_are_refused_where_there_are_none():
    toy, values = load_scenario("support.study:toy", {}), {"grid_radii": 2, "grid_rollouts": 1}
    with pytest.raises(BadInput, match="kappa:=auto"):
        calibration_settings(toy, {**values, "kappa": "analytic"})
    with pytest.raises(BadInput, match="beta:=auto"):
        choose_beta(toy, "analytic", Probe(toy, values))
