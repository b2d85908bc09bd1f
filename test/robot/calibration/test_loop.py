import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from rcp_planner import BadInput, Certificate
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.loop import BEFORE_ALARM, EARLIER_RADIUS, OTHER_PREDICTOR
from rcp_planner.robot.calibration.state_store import StateStore
from rcp_planner.robot.radius_gate import RadiusGate, RadiusUpdate
from rcp_planner.scoring.driving import FilterHistory
from rcp_planner.scoring.flaws import NOBODY, OTHER_RADIUS, PARKED
from rcp_planner.scoring.rollout import Rollout

SPEC = PredictorSpec("constant_velocity", "receding", 0.1, 5, 2)
VALUES = {"r_max": 1.0, "kappa": 0.25, "rollouts": 29}


def new_loop(**values):
    return make_robot_loop(VALUES | values)[0]


def feed(loop, score, count=1, **changes):
    for _ in range(count):
        offer = loop.state.offer
        loop.add(replace(Rollout(0, 1, score, "", offer.radius, offer.episode, SPEC), **changes))
    return loop.state.offer


def test_the_radius_changes_only_when_an_episode_is_complete():
    loop = new_loop()
    feed(loop, 0.1, flaw=NOBODY)
    assert feed(loop, 0.5, 28) == RadiusUpdate(1.0, predictor=SPEC.signature)
    offer = feed(loop, 0.5)
    assert (offer.radius, offer.certified, offer.episode) == (pytest.approx(0.6), True, 1)
    assert loop.state.certificate.excluded == {NOBODY: 1}


def test_rollouts_of_another_radius_or_predictor_are_counted_and_not_pooled():
    loop = new_loop()
    feed(loop, 0.1, radius=0.3)
    feed(loop, 0.1, predictor=replace(SPEC, horizon=2))
    assert (loop.progress, loop.flaws) == (0, {EARLIER_RADIUS: 1, OTHER_PREDICTOR: 1})


def test_a_smaller_radius_waits_for_approval_and_a_larger_one_does_not():
    loop = new_loop(approve=True)
    assert feed(loop, 0.5, 32).radius == 1.0
    loop.approve()
    assert loop.state.offer.radius == pytest.approx(0.6)
    assert (loop.progress, loop.flaws) == (0, {EARLIER_RADIUS: 3})
    with pytest.raises(BadInput, match="no radius awaits"):
        loop.approve()
    feed(loop, 0.5, 28)
    assert feed(loop, 0.75).radius == pytest.approx(0.8)


def test_a_run_of_misses_withdraws_the_certificate_and_widens_the_radius():
    loop = new_loop()
    feed(loop, 0.5, 29)
    misses = next(count for count in range(1, 29) if feed(loop, 0.9).withdrawn)
    assert (loop.state.offer.radius, loop.state.offer.certified) == (1.0, False)
    assert not loop.state.certificate.certified
    assert loop.flaws == {BEFORE_ALARM: misses}
    assert feed(loop, 0.9, 29).certified


@pytest.fixture
def certificate():
    loop = new_loop()
    feed(loop, 0.5, 29)
    return loop.state.certificate


@pytest.mark.parametrize(
    ("change", "values", "certified"),
    [
        ({}, {}, True),
        ({"deployed_radius": None}, {}, False),
        ({"alpha": 0.2}, {}, False),
        ({"window": 2.0}, {"window": 10}, False),
        ({"window": 2.0}, {}, False),
        ({"window": 2.0}, {"window": 2}, True),
    ],
)
def test_a_stored_certificate_claims_no_more_than_it_may(
    tmp_path, certificate, change, values, certified
):
    replace(certificate, **change).save(tmp_path / "c.json")
    offer = new_loop(certificate=str(tmp_path / "c.json"), **values).state.offer
    assert (offer.radius, offer.certified) == (certificate.radius, certified)


def test_a_certificate_for_another_predictor_is_refused(tmp_path, certificate):
    certificate.save(tmp_path / "c.json")
    with pytest.raises(BadInput, match="horizon=8"):
        new_loop(certificate=str(tmp_path / "c.json"), horizon=8)


def test_a_certificate_above_r_max_is_refused(tmp_path, certificate):
    certificate.save(tmp_path / "c.json")
    with pytest.raises(BadInput, match="raise r_max"):
        new_loop(certificate=str(tmp_path / "c.json"), r_max=0.5)


def test_saved_state_comes_back_whole_with_every_certificate(tmp_path):
    loop, basis = make_robot_loop(VALUES)
    store = StateStore(tmp_path, basis)
    for _ in range(65):
        feed(loop, 0.5)
        store.save(loop.state)
    with pytest.raises(BadInput, match="another calibrator"):
        StateStore(tmp_path, basis)
    store.close()
    assert StateStore(tmp_path, basis).load() == loop.state
    kept = [Certificate.load(path) for path in sorted((tmp_path / "certificates").iterdir())]
    assert [certificate.radius for certificate in kept] == pytest.approx([0.6, 0.52])
    assert Certificate.load(tmp_path / "certificate.json") == kept[-1]


def test_state_made_with_other_settings_or_damaged_is_refused(tmp_path):
    loop, basis = make_robot_loop(VALUES)
    StateStore(tmp_path, basis).save(loop.state)
    for name, value in {"horizon": 9, "u_max": 2, "tracker": "pose_array", "alpha": 0.2}.items():
        store = StateStore(tmp_path, make_robot_loop(VALUES | {name: value})[1])
        with pytest.raises(BadInput, match=name):
            store.load()
        store.close()
    (tmp_path / "state.json").write_text('{"format": 1}')
    with pytest.raises(BadInput, match="damaged"):
        StateStore(tmp_path, basis).load()


def test_format_1_state_opens_whole(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "formats/1/robot", tmp_path / "robot")
    state = StateStore(folder, make_robot_loop(VALUES)[1]).load()
    assert (state.offer.radius, state.offer.certified) == (pytest.approx(0.6), True)
    assert [(r.score, r.flaw) for r in state.rollouts] == [(0.3, ""), (0.7, "aborted")]
    assert (state.monitor.count, state.excluded) == (31, {EARLIER_RADIUS: 1})


def test_the_gate_holds_a_radius_until_the_rollout_ends_unless_it_is_withdrawn():
    gate = RadiusGate(1.0)
    gate.hear_offer(RadiusUpdate(0.8, True, predictor="p"))
    gate.hear_rollout(True)
    gate.hear_offer(RadiusUpdate(0.5, True, predictor="p"))
    assert gate.offer.radius == 0.8
    gate.hear_rollout(False)
    gate.hear_rollout(True)
    assert gate.offer.radius == 0.5
    gate.hear_offer(RadiusUpdate(1.0, predictor="p", withdrawn=True))
    assert gate.offer.radius == 1.0


def test_the_gate_falls_back_to_r_max_when_the_predictor_changes():
    gate = RadiusGate(1.0)
    gate.hear_offer(RadiusUpdate(0.2, True, predictor="p"))
    gate.hear_predictor("q")
    assert (gate.offer.radius, gate.offer.certified) == (1.0, False)
    assert "refused" in gate.refusal
    gate.hear_predictor("p")
    assert (gate.offer.radius, gate.refusal) == (0.2, "")


def test_approval_is_refused_if_the_rollouts_since_were_worse():
    loop = new_loop(approve=True)
    feed(loop, 0.1, 29)
    feed(loop, 0.95, 10)
    with pytest.raises(BadInput, match="scored worse"):
        loop.approve()
    assert (loop.state.offer.radius, loop.progress) == (1.0, 10)


def test_flawed_rollouts_do_not_pile_up_but_are_all_counted():
    loop = new_loop()
    feed(loop, 0.1, 1000, flaw="aborted")
    assert len(loop.state.rollouts) <= 290
    assert loop.flaws.total() == 1000


def test_the_gate_claims_nothing_while_it_holds_a_larger_radius_back():
    gate = RadiusGate(1.0)
    gate.hear_rollout(True, RadiusUpdate(0.4, True, predictor="p", episode=1))
    gate.hear_offer(RadiusUpdate(0.6, True, predictor="p", episode=2))
    assert (gate.offer.radius, gate.offer.certified) == (0.4, False)
    gate.hear_rollout(True, RadiusUpdate(0.4, True, predictor="p", episode=1))
    assert (gate.offer.radius, gate.offer.certified) == (0.6, True)


@pytest.mark.parametrize(
    ("radius", "moves", "flaw"), [(1.0, True, ""), (0.7, True, OTHER_RADIUS), (1.0, False, PARKED)]
)
def test_a_rollout_counts_only_if_the_robot_drove_under_its_radius(radius, moves, flaw):
    witness = FilterHistory(count_parked=False)
    for second in range(30):
        witness.hear(second * 10**9, radius if second == 15 else 1.0, not (moves and second == 12))
    assert witness.judge(Rollout(10 * 10**9, 20 * 10**9, 0.3, radius=1.0)).flaw == flaw
