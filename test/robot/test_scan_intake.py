"""`tracker: scan` on a robot: what it predicts, when it stops, and how it joins another tracker."""

import numpy as np
import pytest
from support.legs import Person, Room, drive, laser_scan, odometry
from support.obstacles import BASE, START
from support.recordings import agent_array, tf

from rcp_planner.errors import BadInput
from rcp_planner.robot.live_predictor import LivePredictor

WALKER = Person(2 - 1.5j, 1j)
TWO = {"scan_topics": ("right", "left")}


def predictor(**values):
    made = LivePredictor.of({**BASE, "avoidance": "brake", "tracker": "scan", **values}, START)
    for frame, yaw in (("right", -np.pi / 2), ("left", np.pi / 2)):
        made.intake.transforms.add(tf(0, "base_link", frame, yaw=yaw), static=True)
    return made


def play(live, people, seconds=3.0, silent=(), shift=lambda t: 0j, tracked=None):
    """Each sample, with its last forecast or its fault. `silent` topics pause from 1 to 2 s."""
    for sample in drive(Room(people=people), seconds, twist=lambda t: (0.2, 0.0)):
        now, paused, outcome = sample.stamp, silent * bool(1 <= sample.t < 2), None
        if "odom" not in paused:
            live.hear_odometry(odometry(sample, shift(sample.t)), now, now)
        sent = {"scan": laser_scan(sample)}
        sent |= {side: laser_scan(sample, side, n) for n, side in enumerate(TWO["scan_topics"])}
        if tracked is not None:
            seen = [(at.real + 0.1, at.imag) for at in sample.people[tracked]]
            sent["agents"] = agent_array(now, seen, "odom", ["theirs"] * len(seen))
        for topic in [t for t in sent if t in live.topics and t not in paused]:
            try:
                outcome = live.read(topic, sent[topic], now, now) or outcome
            except BadInput as error:
                outcome = str(error)
        yield sample, outcome or live.silence(now)


def places(forecast):
    return forecast.observed @ [1, 1j]


@pytest.mark.parametrize("values", [{}, TWO], ids=["one scanner", "from one into another"])
def test_a_walker_is_predicted_under_one_id(values):
    run = list(play(predictor(**values), [WALKER]))
    assert len({name for _, forecast in run for name in forecast.ids}) == 1
    sample, forecast = run[-1]
    assert np.abs(places(forecast) - sample.people) < 0.15
    assert forecast.positions[0, 5] - forecast.positions[0, 0] == pytest.approx([0, 0.5], abs=0.15)


@pytest.mark.parametrize(
    ("values", "dead", "cause"),
    [
        ({}, "scan", "no new scan on scan"),
        (TWO, "left", "left: stale"),
        ({}, "odom", "odometry: stale"),
        ({"tracker": "rcp_planner", "merge_scan": True}, "scan", "scan: stale"),
        ({"tracker": "rcp_planner", "merge_scan": True}, "agents", "agents: stale"),
    ],
)
def test_a_silent_input_is_a_stop_with_its_name_until_it_returns(values, dead, cause):
    run = play(predictor(**values), [WALKER], silent=(dead,), tracked=[0])
    outcomes = [outcome for _, outcome in run]
    assert not isinstance(outcomes[9], str)
    assert all(cause in outcome for outcome in outcomes[16:20])
    assert np.isfinite(places(outcomes[-1])).sum() == 1


def test_without_odometry_nothing_is_predicted():
    (sample,) = drive(Room(), 0.1)
    with pytest.raises(BadInput, match="odometry: missing"):
        predictor().read("scan", laser_scan(sample), sample.stamp, sample.stamp)


def test_a_scanner_that_tf_does_not_place_is_a_stop():
    (sample,), live = drive(Room(), 0.1), predictor()
    live.hear_odometry(odometry(sample), sample.stamp, sample.stamp)
    with pytest.raises(BadInput, match=r"scan: .*mast"):
        live.read("scan", laser_scan(sample, "mast"), sample.stamp, sample.stamp)


def test_a_jump_of_odometry_does_not_set_the_room_moving():
    live = predictor()
    for _ in play(live, [], shift=lambda t: 0.6j * (t > 1) + 0.6j * (t > 1.3)):
        assert live.found.ids == ()


def test_a_still_shape_is_avoided_but_not_published_as_a_person():
    live = predictor()
    *_, (sample, forecast) = play(live, [Person(2 + 0.5j)], 1.0)
    assert np.abs(forecast.positions[0] @ [1, 1j] - sample.people[0]).max() < 0.1
    assert live.found.ids == ()


def test_the_scan_adds_only_those_whom_the_other_tracker_lacks():
    live = predictor(tracker="rcp_planner", merge_scan=True)
    *_, (sample, forecast) = play(live, [WALKER, Person(-1 + 2j, -0.8j)], tracked=[0])
    assert [name.partition("#")[0][:4] for name in forecast.ids] == ["thei", "scan"]
    assert places(forecast)[0] == pytest.approx(sample.people[0] + 0.1)
    assert abs(places(forecast)[1] - sample.people[1]) < 0.15


def test_evade_cannot_drive_on_a_scan_alone():
    with pytest.raises(BadInput, match="set avoidance to brake or steer"):
        predictor(avoidance="evade")
