"""Tables and bags are scored in the same tubes, and with the same care, as a live robot."""

import numpy as np
import pytest
from support.recordings import EPOCH, FEW, agent_array, header, message, warnings_of, write_bag
from support.walkers import corner, forecasts, frames, hiding, rollouts

from rcp_planner import BadInput
from rcp_planner.perception.messages import read_forecast
from rcp_planner.recordings.calibrate import calibrate_recordings
from rcp_planner.scoring import flaws

TUBES = {"tube": "widening", "reach": 3.0}
ROBOT = (3.6, 1.0)


def company(people):
    """A table has no empty frames, so someone far away is in every one."""
    return [*frames(lambda t: people(t) | {"far": (50 + 0.1 * t, 0)}, 70, ROBOT)]


def as_table(folder, stream):
    rows = ["time,id,x,y"]
    for frame in stream:
        places = zip((*frame.ids, "robot"), (*frame.positions, ROBOT), strict=True)
        rows += [f"{frame.stamp / 1e9},{name},{x},{y}" for name, (x, y) in places]
    (folder / "people.csv").write_text("\n".join(rows))
    return folder / "people.csv", {"ego_id": "robot"}


def as_tracker_bag(folder, stream, stamped=True):
    entries = []
    for frame in stream:
        stamp = EPOCH + frame.stamp
        odometry = message(
            "nav_msgs/msg/Odometry", header=header(stamp), pose__pose__position=ROBOT
        )
        agents = agent_array(stamp * stamped, frame.positions, ids=frame.ids)
        entries += [("/odom", stamp, odometry), ("/agents", stamp, agents)]
    return write_bag(folder / "bag", entries), {"agent_topics": ["/agents"]}


def as_own_bag(folder, stream, whole=True):
    entries = []
    for f in forecasts(stream, **TUBES):
        predictions = message(
            "rcp_planner/msg/Predictions", header=header(EPOCH + f.stamp), predictor=f.spec.name,
            mode="receding", dt=0.1, horizon=5, dim=2, ids=f.ids, positions=f.positions,
            observed=f.observed,
        )  # fmt: skip
        tubes = message(
            "rcp_planner/msg/PredictedTubes", predictions=predictions, shape=f.tubes.shape,
            allowance=f.tubes.allowance, reach=f.reach, robot=f.robot,
        )  # fmt: skip
        entries += [("/predictions", EPOCH + f.stamp, predictions)]
        entries += [("/predicted_tubes", EPOCH + f.stamp, tubes)] * whole
    return write_bag(folder / "bag", entries), None


def calibrate(path, options, **values):
    values = {} if options is None else options | values
    return calibrate_recordings([path], FEW | {"window": 1.0} | values)


@pytest.mark.parametrize("write", [as_table, as_tracker_bag, as_own_bag])
@pytest.mark.parametrize(("hidden", "then"), [(4, "b"), (9, "a")])
def test_a_recording_gets_the_live_scores_and_flaws(tmp_path, write, hidden, then):
    stream = company(hiding(hidden, then))
    live, result = (
        rollouts(stream, 1.0, **TUBES),
        calibrate(*write(tmp_path, stream), alpha=0.7, **TUBES),
    )
    assert [r.flaw for r in result.rollouts] == [r.flaw for r in live]
    assert [r.score for r in result.rollouts] == pytest.approx([r.score for r in live], abs=1e-6)
    assert result.certificate.predictor == live[0].predictor
    assert (flaws.FORGOTTEN in [r.flaw for r in live]) == (hidden == 9)
    assert ("--stable-ids" in warnings_of(result)) == (then == "b")


def test_a_bag_without_the_tubes_that_its_predictions_name_is_refused(tmp_path):
    with pytest.raises(BadInput, match="record predicted_tubes"):
        calibrate(*as_own_bag(tmp_path, company(hiding(0)), whole=False))


def test_reach_without_the_robots_position_is_refused(tmp_path):
    table, _ = as_table(tmp_path, company(hiding(0)))
    table.write_text(table.read_text().replace("robot", "chair"))
    with pytest.raises(BadInput, match="reach needs the robot"):
        calibrate(table, {}, reach=3)
    with pytest.raises(BadInput, match="--per window"):
        calibrate_recordings([table], {"reach": 3})


@pytest.mark.parametrize("latency", [None, 0.25])
def test_a_bag_without_stamps_is_certified_only_with_a_latency(tmp_path, latency):
    bag = as_tracker_bag(tmp_path, company(hiding(0)), stamped=False)
    certificate = calibrate(*bag, tracker_latency=latency).certificate
    assert certificate.certified == (latency is not None)


def test_tracks_are_scored_in_widening_tubes_too(tmp_path):
    def people(tick):  # a step aside, which a tube that is still narrow does not hold
        return {name: (0.12 * tick, lane + 0.3 * (tick == 8)) for lane, name in enumerate("abc")}

    table, options = as_table(tmp_path, frames(people, 40))
    scores = calibrate_recordings([table], FEW | options | {"tube": "widening"}).scores
    assert scores == pytest.approx([0.3 / (0.2 + 0.8 * (1 / 8) ** 1.5)] * 3)


@pytest.mark.ros
def test_a_forecast_comes_through_its_messages_whole_or_not_at_all():
    convert = pytest.importorskip("rcp_planner.nodes.convert")
    sent = forecasts(company(lambda t: {"a": corner(t)} if t < 3 else {}), **TUBES)[3]
    predictions = convert.predictions_message(sent, "map")
    got = read_forecast(convert.tubes_message(sent, predictions))
    assert (got.spec, got.reach, tuple(got.robot)) == (sent.spec, 3.0, ROBOT)
    assert np.array_equal(got.tube_radii(0.7), sent.tube_radii(0.7))
    with pytest.raises(BadInput, match="on predicted_tubes"):
        read_forecast(predictions)
    for field, value in [
        ("shape", 0.0),
        ("allowance", -1.0),
        ("allowance", np.nan),
        ("robot", np.inf),
    ]:
        broken = convert.tubes_message(sent, predictions)
        getattr(broken, field)[0] = value
        with pytest.raises(BadInput, match="malformed"):
            read_forecast(broken)
    predictions.predictor += " (unstamped)"
    got = read_forecast(convert.tubes_message(sent, predictions))
    assert (got.spec, got.unstamped) == (sent.spec, True)


def test_predictions_in_one_frame_are_not_scored_against_sightings_in_another(tmp_path):
    entries = []
    for step in range(80):  # someone stands still, and after 0.3 s odometry names the fixed frame
        frame, place = ("camera", [2.0, 1.0]) if step < 3 else ("odom", [0.0, 2.0])
        stamp = EPOCH + step * 10**8
        predictions = message(
            "rcp_planner/msg/Predictions", header=header(stamp, frame), mode="receding", dt=0.1,
            predictor="constant_velocity", horizon=5, dim=2, ids=["a"], positions=place * 6,
            observed=place,
        )  # fmt: skip
        entries.append(("/predictions", stamp, predictions))
    found = calibrate(write_bag(tmp_path / "bag", entries), {}, alpha=0.7).rollouts
    assert found[0].flaw == "the fixed frame changed during it"
    assert {rollout.score for rollout in found} <= {0.0, None}
