"""A ground robot's folder, its bag and its parameter files, as version 0.2.0 wrote them."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from support.loop import feed

from rcp_planner import Certificate
from rcp_planner.cli.main import main
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.calibration.state_format import encode
from rcp_planner.robot.calibration.state_store import StateStore, read_state
from rcp_planner.robot.conditions import as_it_holds, robot_conditions
from rcp_planner.robot.radius_gate import RadiusUpdate

STORED = Path(__file__).parent / "2"
FILES = Path(__file__).parents[1] / "release" / "0.2.0"
MANNERS = "made with another release's way of driving"


def holds(now, then):
    """Whether all that was stored is still there. Later versions may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_the_state_opens_whole():
    stored = json.loads((STORED / "corridor_robot" / "state.json").read_text())
    state, settings = read_state(STORED / "corridor_robot")
    again = json.loads(json.dumps({**encode(state), "settings": settings, "format": 2}))
    assert holds(again, stored)


def released_values(**given):
    return robot_values(str(FILES / "differential_drive.yaml"), given)


@pytest.mark.parametrize("rule", ["confirm", "explicit"])
def test_the_radius_stays_in_force_and_must_be_earned_again_under_the_new_manners(tmp_path, rule):
    shutil.copytree(STORED / "corridor_robot", tmp_path, dirs_exist_ok=True)
    before = read_state(tmp_path)[0]
    assert before.offer.certified
    kept = {"reach": 1.1} if rule == "explicit" else {}  # which only confirm works out itself
    calibrator = Calibrator(released_values(rule=rule, **kept), tmp_path)
    offer, state = calibrator.offer, calibrator.loop.state
    assert (offer.radius, offer.certified, offer.withdrawn) == (1.8, False, False)
    assert MANNERS in offer.reason
    assert not Certificate.load(tmp_path / "certificate.json").certified
    assert (state.journal.whole, state.trials.failures) == (before.journal.whole, 0)
    for archived in (STORED / "corridor_robot" / "certificates").iterdir():
        assert (tmp_path / "certificates" / archived.name).read_text() == archived.read_text()


def test_it_takes_a_whole_new_trial_and_only_one(tmp_path):
    shutil.copytree(STORED / "corridor_robot", tmp_path, dirs_exist_ok=True)
    values = released_values(spacing=0)
    calibrator = Calibrator(values, tmp_path)
    spec = calibrator.certificate.predictor
    assert not feed(calibrator.loop, [1.7] * 41, predictor=spec).certified
    assert feed(calibrator.loop, [1.7], predictor=spec).certified
    calibrator.close()
    with closing(StateStore(tmp_path, make_robot_loop(values)[1])) as store:
        store.save(calibrator.loop.state)
    assert Calibrator(values, tmp_path).certificate.basis == "confirmed"


def test_its_certificate_lends_its_radius_and_no_claim_to_a_new_robot_or_a_filter():
    path = STORED / "corridor_robot" / "certificate.json"
    adopted = Calibrator(released_values(certificate=str(path))).offer
    offered = RadiusUpdate.of(Certificate.load(path), 1)
    heard = as_it_holds(offered, path.read_text(), robot_conditions(released_values()))
    assert offered.certified
    for offer in (adopted, heard):
        assert (offer.radius, offer.certified, MANNERS in offer.reason) == (1.8, False, True)


def test_a_robot_that_evades_keeps_what_it_had_confirmed(tmp_path):
    shutil.copytree(STORED / "robot", tmp_path, dirs_exist_ok=True)
    before, settings = read_state(tmp_path)
    calibrator = Calibrator(settings | {"predictor": "constant_velocity"}, tmp_path)
    assert calibrator.loop.state.trials.held == before.trials.held is not None


@pytest.mark.parametrize(
    "words", [["inspect", "corridor_run/bag"], ["report", "corridor_robot", "--json"]]
)
def test_the_commands_read_it(words, tmp_path, capsys):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    assert main([words[0], str(tmp_path / words[1]), *words[2:]]) == 0
    assert ("predicted_tubes" if words[0] == "inspect" else "1.8") in capsys.readouterr().out
