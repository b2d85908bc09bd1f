"""What is charged, however it was seen."""

import math

import numpy as np
import pytest
from support.encounters import Scene, beside, cruising, dart, during, frame, stamp, through
from support.recordings import tf

from rcp_planner.errors import BadInput

LONG = (0.6, 0.3, -0.6, 0.3, -0.6, -0.3, 0.6, -0.3)


def harm(scene, end):
    return scene.totals(end)[1:]


def sources(scene):
    return [incident.source for incident in scene.counter.counts.incidents]


@pytest.mark.parametrize(
    ("nearest", "speed", "found"),
    [
        (0.67, 0.5, (0, 0)),
        (0.63, 0.5, (1, 0)),
        (0.63, 0.16, (1, 0)),
        (0.57, 0.14, (0, 0)),
        (0.53, 0.5, (1, 1)),
        (0.53, 0.06, (0, 1)),
        (0.4, 0.04, (0, 0)),
        (0.4, -0.5, (0, 0)),
    ],
)
def test_the_thresholds(nearest, speed, found):
    scene = Scene(lambda t: complex(speed * t), {"a": lambda t: complex(speed * t + nearest)})
    assert harm(scene, 3) == found


def test_only_the_speed_towards_them_counts():
    assert harm(Scene(tracked={"a": beside(lambda t: 0.05 + 0.6j)}), 3) == (0, 0)


def test_a_second_close_call_in_one_encounter_counts():
    offset = through((0, 1), (1, 0.6), (2, 0.6), (3, 1), (4, 0.6), (5, 0.6), (6, 1))
    assert Scene(tracked={"a": beside(offset)}).totals(7) == (1, 2, 0)


def test_a_second_contact_in_one_close_call_counts():
    offset = through((0, 0.6), (1, 0.45), (2, 0.62), (4, 0.62), (5, 0.45), (6, 1))
    scene = Scene(tracked={"a": beside(offset)})
    assert harm(scene, 7) == (1, 2)
    flags = [(each.close_call, each.contact) for each in scene.counter.counts.incidents]
    assert flags == [(True, True), (False, True)]


def test_a_second_spurt_in_one_contact_counts():
    robot = through((0, 0), (1, 0.4), (3, 0.6), (4, 1.0), (6, 1.2))
    assert harm(Scene(robot, {"a": lambda t: robot(t) + 0.5}), 6) == (2, 1)


def test_three_at_once_are_three():
    tracked = {str(b): beside(dart(3, 0.58, b)) for b in (-0.9, 0.0, 0.9)}
    assert Scene(tracked=tracked).totals(7) == (3, 3, 0)


def test_people_in_file_who_graze_the_same_place_each_count():
    tracked = {str(n): lambda t, n=n: 1.23 + 1.3j * (t - 3 - 0.5 * n) for n in range(3)}
    assert harm(Scene(lambda t: complex(0.16 * t + 0.12), tracked), 6)[0] == 3


def test_a_change_of_id_in_a_close_call_makes_no_second():
    person = beside(lambda t: 0.6)
    assert harm(Scene(tracked={"a": during(0, 2, person), "b": during(2, 9, person)}), 5) == (1, 0)


def test_a_swinging_corner_counts_and_a_round_robot_s_turn_does_not():
    def turning(outline, rate):
        options = {"outline": outline, "d_min": 0.25, "yaw": lambda t: rate * t}
        return harm(Scene(lambda t: 0j, {"a": lambda t: 0.97j}, **options), 1.5 / abs(rate))

    assert turning(LONG, 1.0) == turning(LONG, -1.0) == (1, 0)
    assert turning(LONG, 0.14 / math.hypot(0.6, 0.3)) == (0, 0)
    assert turning((0.67,), 1.0) == (0, 0)


def test_a_polygon_is_measured_from_its_edge_backwards_too():
    def reversing(aside):
        return Scene(lambda t: -cruising(t), {"a": lambda t: -3 + aside}, outline=LONG, d_min=0.25)

    assert [harm(reversing(y), 4.6) for y in (0.7j, 0.6j, 0.2j)] == [(0, 0), (1, 0), (1, 1)]


def test_someone_seen_late_counts_from_the_first_sighting():
    robot = through((0, 0), (2.05, 1.025))  # it stands from the second sighting on
    scene = Scene(robot, {"a": during(2, 9, 1.5 + 0j)})
    assert harm(scene, 5) == (1, 1)
    assert scene.counter.counts.incidents[0].stamp == stamp(2)


def test_someone_lost_and_found_under_the_nose_counts():
    first, again = during(0, 1, through((0, 3 + 3j), (1, 3 + 2j))), during(4, 9, 2.5 + 0j)
    assert harm(Scene(tracked={"a": lambda t: first(t) or again(t)}), 4.5) == (1, 1)


@pytest.mark.parametrize("scanned", [None, []], ids=["no scanner", "an empty scan"])
@pytest.mark.parametrize("frames", [1, 2])
def test_a_false_detection_of_a_frame_or_two_does_not_count(frames, scanned):
    ghost = during(2, 2 + frames / 10, 1.5 + 0j)
    assert Scene(tracked={"a": ghost}, scanned=scanned).totals(4) == (0, 0, 0)


def test_a_third_frame_counts_unless_the_scan_sees_through_it():
    ghost = during(2, 2.3, 1.5 + 0j)
    assert harm(Scene(tracked={"a": ghost}), 4) == (1, 1)
    assert harm(Scene(tracked={"a": ghost}, scanned=[]), 4) == (0, 0)
    assert harm(Scene(tracked={"a": ghost}, scanned=[ghost]), 4) == (1, 1)


def test_someone_whom_only_the_scan_saw_counts_and_earns_nothing():
    scene = Scene(scanned=[through((1, 2 + 2.6j), (5, 2 - 2.6j))])
    assert (scene.totals(5), sources(scene)) == ((0, 1, 1), ["scan"])


def test_someone_whom_both_saw_counts_once():
    person = through((1, 2 + 2.6j), (5, 2 - 2.6j))
    assert Scene(tracked={"a": person}, scanned=[person], noise=0.05).totals(5) == (1, 1, 1)


def test_what_always_stood_in_the_scan_is_a_wall():
    assert Scene(scanned=[lambda t: 2 + 0.58j]).totals(6) == (0, 0, 0)


def test_someone_who_stood_and_was_lost_is_still_there_unless_the_scan_says_not():
    lost = during(0, 2, 2.5 + 0j)
    scene = Scene(tracked={"a": lost})
    assert (harm(scene, 5), sources(scene)) == ((1, 1), ["doubt"])
    assert harm(Scene(tracked={"a": lost}, scanned=[lost]), 5) == (0, 0)


def test_a_tracker_that_falls_silent_does_not_end_the_count():
    scene = Scene(tracked={"a": lambda t: 2.5 + 0j}).until(2).until(7, tracker=False)
    assert (scene.counter.counts.contacts, scene.counter.sighted) == (1, False)


@pytest.mark.parametrize(("aside", "calls"), [(0.8j, 1), (2j, 0)])
def test_a_gap_in_odometry_counts_against_the_robot_with_someone_near(aside, calls):
    person = {"a": lambda t: 2 + aside}
    assert harm(Scene(tracked=person), 8)[0] == 0
    assert harm(Scene(tracked=person).until(3).until(5, odometry=False), 8)[0] == calls


def test_a_robot_whose_odometry_died_at_speed_is_not_charged_for_ever():
    visitors = {str(t): during(t, t + 2, 1.5 + 0.7j) for t in range(10, 100, 10)}
    assert harm(Scene(tracked=visitors).until(2).until(100, odometry=False), 0) == (0, 0)


def test_a_twist_of_zero_hides_nothing(monkeypatch):
    monkeypatch.setattr("support.encounters.rate", lambda path, time: 0 * path(time))
    assert Scene(tracked={"a": lambda t: 3 + 0.3j}).totals(10) == (1, 1, 1)


@pytest.mark.parametrize("ahead", [1.0, 4.0, 3600.0])
def test_one_frame_from_the_future_does_not_deafen_the_counter(ahead):
    scene = Scene(tracked={"a": during(2.1, 2.9, beside(dart(2.3, 0.6)))}).until(2)
    scene.counter.hear_frame(frame(2 + ahead, {"b": 9j}))
    assert (harm(scene, 8), sources(scene)) == ((1, 0), ["tracker"])


def test_an_id_that_passes_to_someone_else_hides_nobody_and_makes_nobody_up():
    far, near = during(0, 2, 6 + 0j), during(2, 2.3, beside(lambda t: 0.6))
    assert harm(Scene(tracked={"a": lambda t: far(t) or near(t)}), 5)[0] == 1
    assert harm(Scene(tracked={"a": lambda t: 1.5 + (3j if t < 2 else -3j)}), 5) == (0, 0)


def test_sightings_that_queued_up_in_a_stall_are_still_judged():
    scene = Scene(tracked={"a": during(2.4, 3.0, beside(lambda t: 0.6))}).until(2)
    for turn in range(50):  # odometry's queue has kept only the last second
        scene.odometry(6.5 + turn * 0.02)
        scene.sighting(2 + turn * 0.1)
    assert harm(scene, 0)[0] == 1


@pytest.mark.parametrize("late", [-0.4, 0.4, 1.0])
def test_the_order_of_arrival_does_not_matter(late):
    scene, times = Scene(tracked={"a": beside(dart(3, 0.5))}), np.arange(0, 7, 0.1).tolist()
    due = [(t, scene.odometry, t) for t in times] + [(t + late, scene.sighting, t) for t in times]
    for _, send, time in sorted(due, key=lambda each: each[0]):
        send(time)
    assert scene.totals() == (1, 1, 1)


def test_a_close_call_is_told_within_half_a_second_and_is_under_way_until_then():
    scene = Scene(tracked={"a": during(2, 2.6, beside(lambda t: 0.6))})
    assert not scene.until(2).counter.under_way
    assert (scene.until(2.05).counter.under_way, scene.counter.collect()) == (True, [])
    assert "close call" in [event.kind for event in scene.until(2.55).counter.collect()]
    assert not scene.until(5).counter.under_way


def test_nothing_is_under_way_while_the_robot_stands_beside_someone():
    scene = Scene(through((0, 0), (4, 2)), {"a": lambda t: 2.8 + 0j})
    assert [scene.until(end).counter.under_way for end in (3.5, 6)] == [True, False]


def test_people_in_another_frame_need_a_transform_and_places_are_on_the_map():
    scene = Scene().until(1)
    with pytest.raises(BadInput, match="map"):
        scene.counter.hear_frame(frame(1, {"a": 0j}), "map")
    scene.tree.add(tf(0, "map", "odom", (10, 0, 0)), static=True)
    for step in range(10, 60):
        scene.until(step / 10 + 0.01, tracker=False)
        scene.counter.hear_frame(frame(step / 10, {"a": 13 + 0j}), "map")
    (incident,) = scene.counter.counts.incidents
    assert (incident.frame, incident.place) == ("map", pytest.approx([12.35, 0], abs=0.04))
    assert (incident.robot[-1], incident.person[-1][1]) == ([0, 0], 0)
    assert incident.person[-1][0] == pytest.approx(0.65, abs=0.04)
