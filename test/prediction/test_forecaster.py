import numpy as np
import pytest

from rcp_planner import BadInput
from rcp_planner.arrays import nanoseconds
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame


def frame(step, *agents):
    ids, points = zip(*agents, strict=True) if agents else ((), ())
    return Frame(nanoseconds(100 + step / 10), ids, np.array(points, dtype=float).reshape(-1, 2))


def speeds(forecast):
    return np.linalg.norm(forecast.positions[:, 1] - forecast.positions[:, 0], axis=1) / 0.1


@pytest.fixture(params=["constant_velocity", "kalman"])
def forecaster(request):
    return Forecaster(PredictionSettings(predictor=request.param))


@pytest.mark.parametrize(
    "labels",
    [
        lambda i: ("", ""),
        lambda i: ("0", "0"),
        lambda i: "ab" if i < 10 else "ba",
        lambda i: (f"a{i}", f"b{i}"),
    ],
    ids=["missing", "shared", "swapped", "new every frame"],
)
def test_poor_ids_still_give_two_steady_tracks(forecaster, labels):
    names = set()
    for step in range(20):
        agents = list(zip(labels(step), [(step / 10, 0), (5 - step / 10, 2)], strict=True))
        forecast = forecaster.update(frame(step, *agents[:: 1 if step % 2 else -1]))
        names |= {(name, y) for name, y in zip(forecast.ids, forecast.observed[:, 1], strict=True)}
        assert speeds(forecast).max() < 1.2
    assert len(names) == 2
    assert speeds(forecast) == pytest.approx([1, 1], abs=0.02)


def test_a_missed_frame_and_a_new_id_give_no_spike(forecaster):
    for step in range(10):
        before = forecaster.update(frame(step, ("7", (step / 10, 0))))
    carried = forecaster.update(frame(10))
    after = forecaster.update(frame(11, ("8", (1.1, 0))))
    assert before.ids == carried.ids == after.ids
    assert carried.positions[0, 0] == pytest.approx([1, 0], abs=0.01)
    assert np.isnan(carried.observed).all()
    assert speeds(after) == pytest.approx([1], abs=0.02)


def test_a_lost_agent_is_let_go_after_a_while(forecaster):
    forecaster.update(frame(0, ("a", (0, 0))))
    assert [len(forecaster.update(frame(step)).ids) for step in range(1, 8)] == [1] * 5 + [0] * 2


def test_an_id_that_jumps_keeps_its_name_to_be_scored_but_gets_no_speed(forecaster):
    first = forecaster.update(frame(0, ("a", (0, 0))))
    jumped = forecaster.update(frame(1, ("a", (9, 0))))
    assert jumped.ids == first.ids
    assert speeds(jumped) == pytest.approx([0])


def test_a_repeated_stamp_is_dropped_and_a_jump_back_starts_anew(forecaster):
    forecaster.update(frame(50, ("a", (0, 0))))
    assert forecaster.update(frame(50, ("a", (0, 0)))) is None
    assert forecaster.update(frame(48, ("a", (0, 0)))) is None
    assert speeds(forecaster.update(frame(0, ("b", (3, 3))))) == pytest.approx([0])


@pytest.mark.parametrize("x", [np.nan, np.inf, 1e300])
def test_a_garbage_position_is_refused(forecaster, x):
    with pytest.raises(BadInput, match="not finite"):
        forecaster.update(frame(0, ("a", (x, 0))))


def test_a_users_predictor_is_loaded_and_its_output_checked(tmp_path, monkeypatch):
    (tmp_path / "my_predictors.py").write_text(
        "from rcp_planner.prediction.linear import ConstantVelocity\n"
        "class Short(ConstantVelocity):\n"
        "    def predict(self, frame): return super().predict(frame)[:, 1:]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    forecaster = Forecaster(PredictionSettings(predictor="my_predictors:Short"))
    with pytest.raises(BadInput, match=r"shape \(1, 6, 2\)"):
        forecaster.update(frame(0, ("a", (0, 0))))
