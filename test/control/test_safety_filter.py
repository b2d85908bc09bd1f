"""Single steps: the contract, the limits and the barriers."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.control import (
    DT,
    EGOS,
    KEEP,
    RADIUS,
    at_rest,
    backend,  # noqa: F401
    limits,
    make,
    paths,
    random_step,
    spare,
)

from rcp_planner import BadInput
from rcp_planner.control import qp
from rcp_planner.control.models import advance
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.control.settings import FilterSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PLAIN = ("single", "double", "unicycle")
CLEAR = KEEP + 2 * FilterSettings.look_ahead


def within(command, low, high):
    return ((low - 1e-12 <= command) & (command <= high + 1e-12)).all()


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", EGOS)
def test_a_status_never_claims_more_or_less_than_the_true_barrier_allows(name):
    safety, rng, seen = make(name), np.random.default_rng(1), Counter()
    for _ in range(150):
        case = random_step(rng, safety, nearest=CLEAR if "unicycle" in name else KEEP)
        state, nominal, predicted, _, previous = case
        low, high = limits(safety, state, previous)
        if rng.random() < 0.3:
            nominal[:] = rng.uniform(low, high)
        result = safety.step(*case)
        seen[result.status] += 1
        assert within(result.command, low, high)
        if within(nominal, low, high) and spare(safety, state, nominal, predicted, previous) >= 0:
            assert result.status == "passed"
            assert result.command.tobytes() == nominal.tobytes()
        elif result.status == "best_effort":
            tried = rng.uniform(low, high, (500, safety.dim))
            assert spare(safety, state, tried, predicted, previous).max() < 0
        else:
            assert result.status == "modified"
            assert spare(safety, state, result.command, predicted, previous) >= 0
    assert min(seen["passed"], seen["modified"]) >= 10


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", ["single", "single_a_max", "double", "double_3d"])
def test_no_safe_command_is_nearer_to_the_nominal_one(name, monkeypatch):
    monkeypatch.setattr("rcp_planner.control.search.SIDESTEP", 0.0)
    safety, rng = make(name), np.random.default_rng(2)
    for _ in range(150):
        state, nominal, predicted, _, previous = case = random_step(rng, safety, agents=10)
        result = safety.step(*case)
        tried = rng.uniform(*limits(safety, state, previous), (500, safety.dim))
        safe = tried[spare(safety, state, tried, predicted, previous) >= 0]
        best = np.linalg.norm(safe - nominal, axis=1).min(initial=np.inf)
        assert np.linalg.norm(result.command - nominal) <= best + 0.01


def test_a_unicycle_whose_look_ahead_does_not_fit_still_keeps_its_centre_out():
    safety, rng = make("unicycle", gamma=1.0, barrier="one_step"), np.random.default_rng(3)
    for _ in range(300):
        bearing = rng.uniform(-np.pi, np.pi)
        agent = (KEEP + rng.uniform(0, 0.05)) * np.array([np.cos(bearing), np.sin(bearing)])
        result = safety.step(np.zeros(3), rng.uniform(-1, 1, 2), paths([agent]), RADIUS)
        assert result.status != "best_effort"
        assert (
            np.linalg.norm(advance("unicycle", [0, 0, 0], result.command, DT)[:2] - agent) >= KEEP
        )


@pytest.mark.parametrize("answer", [None, "nominal", "nan"])
@pytest.mark.parametrize("name", ["single", "double"])
def test_a_failed_or_lying_solver_never_lets_the_nominal_through(name, answer, monkeypatch):
    calls = []

    def broken(linear, rows, lower, upper):
        calls.append(linear)
        return {None: None, "nominal": -linear, "nan": linear * np.nan}[answer]

    monkeypatch.setattr(qp, "solver", lambda: broken)
    safety = make(name)
    state, nominal = at_rest(safety), np.array([safety.settings.u_max, 0.0])
    wedge = paths(np.array([[0.8, 0.6], [0.8, -0.6]]) * (KEEP + 0.01))
    result = safety.step(state, nominal, wedge, RADIUS)
    assert calls
    assert result.command[0] < 0
    assert (result.status == "best_effort") == (
        spare(safety, state, result.command, wedge, state) < 0
    )


@pytest.mark.parametrize("name", PLAIN)
def test_the_one_agent_who_matters_is_not_hidden_by_thousands_who_are_nearer(name):
    safety = make(name)
    crowd = paths(np.tile([-CLEAR - 0.2, 0.0], (3000, 1)), [-1.0, 0.0])
    runner = paths([[CLEAR + 0.3, 0.0]], [-3.0, 0.0])
    assert safety.step(at_rest(safety), [1, 0], crowd, RADIUS).status == "passed"
    result = safety.step(at_rest(safety), [1, 0], np.concatenate([crowd, runner]), RADIUS)
    assert result.command[0] < 1


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("clearance", [0.2, 0.01, 0.0, -0.001, -0.3])
@pytest.mark.parametrize("side", [1, -1])
def test_moving_away_is_always_allowed(name, clearance, side):
    safety = make(name)
    away = [-side * safety.settings.u_max, 0.0]
    result = safety.step(at_rest(safety), away, paths([[side * (KEEP + clearance), 0]]), RADIUS)
    assert result.command[0] == away[0]
    assert result.status == ("passed" if clearance >= 0 else "best_effort")
    assert result.clearance == pytest.approx(clearance)


@pytest.mark.parametrize("name", EGOS)
def test_a_millimetre_inside_is_left_gently(name):
    safety = make(name)
    agent = paths([np.eye(safety.dim)[0] * (KEEP - 0.001)])
    result = safety.step(at_rest(safety), np.zeros(safety.dim), agent, RADIUS)
    assert (result.status, result.reason) == ("best_effort", "the ego is inside a tube")
    assert -0.25 * safety.settings.u_max < result.command[0] < 0


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", ["single", "double_3d"])
def test_deep_inside_several_tubes_the_nearest_agent_is_not_run_into(name):
    safety = make(name)
    agents = np.zeros((5, safety.dim))
    agents[:, 0], agents[1:, 1] = [-0.3, 3, 3, 3, 3], [-1, -0.5, 0.5, 1]
    result = safety.step(at_rest(safety), -np.eye(safety.dim)[0], paths(agents), 8.0)
    assert result.command[0] == safety.settings.u_max


@pytest.mark.usefixtures("backend")
def test_inside_tubes_no_command_gains_much_more_distance_than_the_escape():
    safety, rng = make("single"), np.random.default_rng(4)
    for _ in range(100):
        angles = rng.uniform(-np.pi, np.pi, 3)
        agents = np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(1.0, 1.05, (3, 1))
        found = safety.step([0, 0], rng.uniform(-1, 1, 2), paths(agents), 8.0).command
        tried = np.vstack([found, rng.uniform(-1, 1, (500, 2))])
        nearest = np.linalg.norm(DT * tried[:, None] - agents, axis=-1).min(axis=1)
        assert nearest[0] > nearest.max() - 0.1 * DT


@pytest.mark.parametrize("name", EGOS)
def test_an_agent_exactly_on_the_ego_is_fled(name):
    safety = make(name)
    zeros = np.zeros(safety.dim)
    result = safety.step(at_rest(safety), zeros, paths([zeros]), RADIUS)
    assert result.status == "best_effort"
    assert np.abs(result.command).max() >= 0.05


def test_an_agent_too_fast_to_dodge_is_reported():
    result = make("single").step([0, 0], [1, 0], paths([[1.0, 0]], [-9.0, 0]), RADIUS)
    assert (result.status, result.command[0]) == ("best_effort", -1)
    assert result.clearance > 0
    assert "no command" in result.reason


def test_a_long_stride_is_not_steered_out_of_the_far_side_of_a_tube():
    result = make("single", u_max=30.0, gamma=1.0).step([0, 0], [25, 0], paths([[1, 0]]), RADIUS)
    assert result.command[0] * DT == pytest.approx(1 - KEEP, abs=1e-6)


@given(st.sampled_from(list(EGOS)), st.lists(st.floats(), min_size=4, max_size=4), st.integers(0))
def test_whatever_the_numbers_the_command_is_finite_and_within_the_limit(name, odd, seed):
    safety, rng = make(name), np.random.default_rng(seed)
    state, nominal, predicted, radius, previous = random_step(rng, safety, nearest=0.0)
    for array, value in zip((state, nominal, predicted, previous), odd, strict=True):
        if rng.random() < 0.4:
            array.flat[rng.integers(array.size)] = value
    command = safety.step(state, nominal, predicted, radius, previous).command
    assert np.abs(command[0]) <= safety.settings.u_max
    assert np.abs(command).max() <= max(safety.settings.u_max, safety.settings.w_max or 0)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", ["double_3d", "unicycle"])
def test_a_step_depends_on_its_arguments_alone_and_leaves_them_alone(name):
    safety, rng = make(name), np.random.default_rng(5)
    cases = [random_step(rng, safety, agents=12, nearest=0.6) for _ in range(40)]
    kept = repr([[np.asarray(part).tolist() for part in case] for case in cases])
    forwards = [safety.step(*case).command.tobytes() for case in cases]
    assert [safety.step(*case).command.tobytes() for case in cases[::-1]] == forwards[::-1]
    assert repr([[np.asarray(part).tolist() for part in case] for case in cases]) == kept


@pytest.mark.parametrize("name", EGOS)
def test_map_coordinates_and_the_length_of_the_horizon_change_nothing(name):
    safety, rng = make(name), np.random.default_rng(6)
    for _ in range(20):
        state, nominal, predicted, radius, previous = random_step(rng, safety)
        predicted[:, 2] = 2 * predicted[:, 1] - predicted[:, 0]
        expected = safety.step(state, nominal, predicted[:, :2], radius, previous)
        state[: safety.dim] += 5e6
        longer = np.concatenate([predicted, predicted], axis=1) + 5e6
        result = safety.step(state, nominal, longer, radius, previous)
        assert result.status == expected.status
        assert result.command == pytest.approx(expected.command, abs=0.01)


@pytest.mark.parametrize("nobody", [[], np.zeros((0, 2, 2))])
def test_with_nobody_near_only_the_limits_apply(nobody):
    result = SafetyFilter().step([0, 0], [0.5, -1], nobody, 1)
    assert (result.status, result.clearance) == ("passed", np.inf)
    result = SafetyFilter().step([0, 0], [0.5, -3], nobody, 1)
    assert (result.status, result.command.tolist()) == ("modified", [0.5, -1])
    fast = SafetyFilter("double_integrator").step([0, 0, 90, 0], [1, 0], nobody, 1)
    assert fast.status == "passed"


def test_a_base_that_may_not_reverse_does_not_even_to_escape():
    result = make("unicycle", v_reverse=0).step([0, 0, 0], [-1, 0], paths([[0.5, 0]]), RADIUS)
    assert result.command[0] == 0


def test_the_tracking_error_is_kept_clear_but_is_no_part_of_the_tube():
    safety = make("single", tracking_error=0.1, gamma=1.0)
    result = safety.step([0, 0], [1, 0], paths([[KEEP + 0.11, 0]]), RADIUS)
    assert (result.command[0] * DT, result.clearance) == pytest.approx((0.01, 0.11), abs=1e-6)


@pytest.mark.parametrize("name", EGOS)
def test_no_step_that_claims_safety_ends_within_the_tracking_error_of_a_tube(name):
    safety, rng, claims = make(name, tracking_error=0.1, gamma=1.0), np.random.default_rng(7), 0
    for _ in range(300):
        state, nominal, predicted, _, previous = random_step(rng, safety, agents=1)
        offset = predicted[0, 0] - state[: safety.dim]
        predicted += offset * ((KEEP + rng.uniform(0, 0.3)) / np.linalg.norm(offset) - 1)
        result = safety.step(state, nominal, predicted, RADIUS, previous)
        if result.status != "best_effort":
            after = advance(safety.settings.model, state, result.command, DT)[: safety.dim]
            assert np.linalg.norm(after - predicted[0, 1]) >= KEEP + 0.1 - 1e-9
            claims += 1
    assert claims > 50


@pytest.mark.parametrize("bad", [None, np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("name", ["state", "nominal", "predicted", "radius"])
def test_stops_and_names_an_input_that_is_missing_or_not_finite(name, bad):
    inputs = {
        "state": np.zeros(2),
        "nominal": np.ones(2),
        "predicted": np.full((2, 9, 2), 5.0),
        "radius": np.ones(()),
    }
    if bad is None:
        inputs[name] = None
    else:
        inputs[name].flat[-1] = bad
    result = SafetyFilter().step(**inputs)
    assert (result.status, result.command.tolist()) == ("stopped", [0, 0])
    assert name[:7] in result.reason


def test_stops_on_a_negative_radius_or_a_previous_command_that_is_not_finite():
    assert SafetyFilter().step([0, 0], [1, 0], [], -0.1).status == "stopped"
    assert SafetyFilter().step([0, 0], [1, 0], [], 1, [np.nan, 0]).status == "stopped"


@pytest.mark.parametrize("stop_time", [0.0, 0.2])
def test_a_stopped_drone_brakes_along_its_path_and_does_not_overshoot(stop_time):
    safety, state = make("double_3d", stop_time=stop_time), np.array([0, 0, 0, 3.0, -1.0, 0.5])
    assert safety.stop(state)[0] == -4
    for _ in range(100):
        state = advance("double_integrator", state, safety.step(state, None, [], 1).command, DT)
        assert state[3] >= -1e-12
    assert state[3:] == pytest.approx(0, abs=1e-6)
    assert state[:3] / state[0] == pytest.approx([1, -1 / 3, 1 / 6])


def test_a_drone_brakes_without_its_position_but_not_without_its_velocity():
    safety = make("double")
    assert safety.step([np.nan, 0, 2, 0], [1, 1], [], 1).command.tolist() == [-4, 0]
    assert safety.stop([0, 0, np.nan, 1]).tolist() == safety.stop().tolist() == [0, 0]


@pytest.mark.parametrize(
    "change",
    [
        {"state": [0, 0, 0]},
        {"nominal": [[1, 0]]},
        {"nominal": "ahead"},
        {"predicted": np.zeros((1, 1, 2))},
        {"predicted": np.zeros((1, 2, 3))},
        {"predicted": [[[0, 0], [0]]]},
        {"radius": [1, 2]},
        {"previous": [0]},
    ],
)
def test_a_wrong_shape_is_refused_by_name(change):
    inputs = {"state": [0, 0], "nominal": [1, 0], "predicted": [], "radius": 1.0} | change
    with pytest.raises(BadInput, match=next(iter(change))):
        SafetyFilter().step(**inputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 0}, "gamma"),
        ({"u_max": -1}, "u_max"),
        ({"dt": 0}, "dt"),
        ({"dim": 4}, "dim"),
        ({"model": "unicycle", "dim": 3}, "plane"),
        ({"w_max": 1}, "for the unicycle"),
        ({"amax": 1}, "did you mean 'a_max'"),
    ],
)
def test_bad_settings_fail_at_once(options, message):
    with pytest.raises(BadInput, match=message):
        SafetyFilter(**options)


def test_settings_arrive_whole():
    settings = FilterSettings.pick({"model": "unicycle", "a_max": "0.5", "w_max": "2"})
    assert SafetyFilter.from_settings(settings, 2, 0.1).settings == settings
