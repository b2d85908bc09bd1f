import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from rcp_planner import BadInput, Certificate
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.recordings.rollout import Rollout
from rcp_planner.service.assembly import make_robot_ledger
from rcp_planner.service.ledger import BEFORE_ALARM, EARLIER_RADIUS, OTHER_PREDICTOR
from rcp_planner.service.offer import Offer, RadiusGate
from rcp_planner.service.store import Store
from rcp_planner.service.witness import OTHER_RADIUS, PARKED, Witness

SPEC = PredictorSpec("constant_velocity", "receding", 0.1, 5, 2)
VALUES = {"r_max": 1.0, "kappa": 0.25, "rollouts": 29}


def new_ledger(**values):
    return make_robot_ledger(VALUES | values)[0]


def feed(ledger, score, count=1, **changes):
    for _ in range(count):
        offer = ledger.state.offer
        ledger.add(replace(Rollout(0, 1, score, "", offer.radius, offer.episode, SPEC), **changes))
    return ledger.state.offer


def test_the_radius_changes_only_when_an_episode_is_complete():
    ledger = new_ledger()
    feed(ledger, 0.1, flaw="aborted")
    assert feed(ledger, 0.5, 28) == Offer(1.0, predictor=SPEC.signature)
    offer = feed(ledger, 0.5)
    assert (offer.radius, offer.certified, offer.episode) == (pytest.approx(0.6), True, 1)
    assert ledger.state.certificate.excluded == {"aborted": 1}


def test_rollouts_of_another_radius_or_predictor_are_counted_and_not_pooled():
    ledger = new_ledger()
    feed(ledger, 0.1, radius=0.3)
    feed(ledger, 0.1, predictor=replace(SPEC, horizon=2))
    assert (ledger.progress, ledger.flaws) == (0, {EARLIER_RADIUS: 1, OTHER_PREDICTOR: 1})


def test_a_smaller_radius_waits_for_approval_and_a_larger_one_does_not():
    ledger = new_ledger(approve=True)
    assert feed(ledger, 0.5, 32).radius == 1.0
    ledger.approve()
    assert ledger.state.offer.radius == pytest.approx(0.6)
    assert (ledger.progress, ledger.flaws) == (0, {EARLIER_RADIUS: 3})
    with pytest.raises(BadInput, match="no radius awaits"):
        ledger.approve()
    feed(ledger, 0.5, 28)
    assert feed(ledger, 0.75).radius == pytest.approx(0.8)


def test_a_run_of_misses_withdraws_the_certificate_and_widens_the_radius():
    ledger = new_ledger()
    feed(ledger, 0.5, 29)
    misses = next(count for count in range(1, 29) if feed(ledger, 0.9).withdrawn)
    assert (ledger.state.offer.radius, ledger.state.offer.certified) == (1.0, False)
    assert not ledger.state.certificate.certified
    assert ledger.flaws == {BEFORE_ALARM: misses}
    assert feed(ledger, 0.9, 29).certified


@pytest.fixture
def certificate():
    ledger = new_ledger()
    feed(ledger, 0.5, 29)
    return ledger.state.certificate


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
    offer = new_ledger(certificate=str(tmp_path / "c.json"), **values).state.offer
    assert (offer.radius, offer.certified) == (certificate.radius, certified)


def test_a_certificate_for_another_predictor_is_refused(tmp_path, certificate):
    certificate.save(tmp_path / "c.json")
    with pytest.raises(BadInput, match="horizon=8"):
        new_ledger(certificate=str(tmp_path / "c.json"), horizon=8)


def test_a_certificate_above_r_max_is_refused(tmp_path, certificate):
    certificate.save(tmp_path / "c.json")
    with pytest.raises(BadInput, match="raise r_max"):
        new_ledger(certificate=str(tmp_path / "c.json"), r_max=0.5)


def test_saved_state_comes_back_whole_with_every_certificate(tmp_path):
    ledger, basis = make_robot_ledger(VALUES)
    store = Store(tmp_path, basis)
    for _ in range(65):
        feed(ledger, 0.5)
        store.save(ledger.state)
    with pytest.raises(BadInput, match="another calibrator"):
        Store(tmp_path, basis)
    store.close()
    assert Store(tmp_path, basis).load() == ledger.state
    kept = [Certificate.load(path) for path in sorted((tmp_path / "certificates").iterdir())]
    assert [certificate.radius for certificate in kept] == pytest.approx([0.6, 0.52])
    assert Certificate.load(tmp_path / "certificate.json") == kept[-1]


def test_state_made_with_other_settings_or_damaged_is_refused(tmp_path):
    ledger, basis = make_robot_ledger(VALUES)
    Store(tmp_path, basis).save(ledger.state)
    for name, value in {"horizon": 9, "u_max": 2, "tracker": "pose_array", "alpha": 0.2}.items():
        store = Store(tmp_path, make_robot_ledger(VALUES | {name: value})[1])
        with pytest.raises(BadInput, match=name):
            store.load()
        store.close()
    (tmp_path / "state.json").write_text('{"format": 1}')
    with pytest.raises(BadInput, match="damaged"):
        Store(tmp_path, basis).load()


def test_format_1_state_opens_whole(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "formats/1/robot", tmp_path / "robot")
    state = Store(folder, make_robot_ledger(VALUES)[1]).load()
    assert (state.offer.radius, state.offer.certified) == (pytest.approx(0.6), True)
    assert [(r.score, r.flaw) for r in state.rollouts] == [(0.3, ""), (0.7, "aborted")]
    assert (state.monitor.count, state.excluded) == (31, {EARLIER_RADIUS: 1})


def test_the_gate_holds_a_radius_until_the_rollout_ends_unless_it_is_withdrawn():
    gate = RadiusGate(1.0)
    gate.hear_offer(Offer(0.8, True, predictor="p"))
    gate.hear_rollout(True)
    gate.hear_offer(Offer(0.5, True, predictor="p"))
    assert gate.offer.radius == 0.8
    gate.hear_rollout(False)
    gate.hear_rollout(True)
    assert gate.offer.radius == 0.5
    gate.hear_offer(Offer(1.0, predictor="p", withdrawn=True))
    assert gate.offer.radius == 1.0


def test_the_gate_falls_back_to_r_max_when_the_predictor_changes():
    gate = RadiusGate(1.0)
    gate.hear_offer(Offer(0.2, True, predictor="p"))
    gate.hear_predictor("q")
    assert (gate.offer.radius, gate.offer.certified) == (1.0, False)
    assert "refused" in gate.refusal
    gate.hear_predictor("p")
    assert (gate.offer.radius, gate.refusal) == (0.2, "")


def test_approval_is_refused_if_the_rollouts_since_were_worse():
    ledger = new_ledger(approve=True)
    feed(ledger, 0.1, 29)
    feed(ledger, 0.95, 10)
    with pytest.raises(BadInput, match="scored worse"):
        ledger.approve()
    assert (ledger.state.offer.radius, ledger.progress) == (1.0, 10)


def test_flawed_rollouts_do_not_pile_up_but_are_all_counted():
    ledger = new_ledger()
    feed(ledger, 0.1, 1000, flaw="aborted")
    assert len(ledger.state.rollouts) <= 290
    assert ledger.flaws.total() == 1000


def test_the_gate_claims_nothing_while_it_holds_a_larger_radius_back():
    gate = RadiusGate(1.0)
    gate.hear_rollout(True, Offer(0.4, True, predictor="p", episode=1))
    gate.hear_offer(Offer(0.6, True, predictor="p", episode=2))
    assert (gate.offer.radius, gate.offer.certified) == (0.4, False)
    gate.hear_rollout(True, Offer(0.4, True, predictor="p", episode=1))
    assert (gate.offer.radius, gate.offer.certified) == (0.6, True)


@pytest.mark.parametrize(
    ("radius", "moves", "flaw"), [(1.0, True, ""), (0.7, True, OTHER_RADIUS), (1.0, False, PARKED)]
)
def test_a_rollout_counts_only_if_the_robot_drove_under_its_radius(radius, moves, flaw):
    witness = Witness(count_parked=False)
    for second in range(30):
        witness.hear(second * 10**9, radius if second == 15 else 1.0, not (moves and second == 12))
    assert witness.judge(Rollout(10 * 10**9, 20 * 10**9, 0.3, radius=1.0)).flaw == flaw
