import os
import subprocess
import sys

import numpy as np
import pytest
import scipy
from scipy.optimize import linprog, minimize
from support.control import backend  # noqa: F401

from rcp_planner.control import least_distance, qp


def oracle(target, rows, bounds, low, high):
    box = list(zip(low, high, strict=True))
    inside = linprog(np.zeros(len(target)), -rows, -bounds, bounds=box)
    if not inside.success:
        return None
    return minimize(
        lambda x: np.sum((x - target) ** 2),
        inside.x,
        jac=lambda x: 2 * (x - target),
        bounds=box,
        constraints={"type": "ineq", "fun": lambda x: rows @ x - bounds, "jac": lambda x: rows},
        options={"ftol": 1e-12},
    ).x


def problems(count):
    rng = np.random.default_rng(count)
    for _ in range(100):
        size = rng.integers(2, 4)
        low = rng.uniform(-1, 0, size)
        high = low + rng.uniform(0, 2, size)
        rows = rng.normal(size=(count, size)) * (rng.random((count, size)) > 0.15)
        bounds = rng.normal(-0.1 * count, 0.5, count)
        yield rng.normal(size=size).tolist(), rows, bounds, low.tolist(), high.tolist()


def test_the_closed_form_is_the_nearest_point_also_on_the_faces_of_the_box():
    for target, rows, bounds, low, high in problems(1):
        expected = oracle(target, rows, bounds, low, high)
        found = qp.project(target, rows[0].tolist(), bounds[0], low, high)
        assert found is None if expected is None else found == pytest.approx(expected, abs=1e-5)


@pytest.mark.usefixtures("backend")
def test_each_solver_finds_the_nearest_point_or_says_that_there_is_none():
    for problem in problems(4):
        expected, found = oracle(*problem), qp.solve(*problem)
        assert found is None if expected is None else found == pytest.approx(expected, abs=1e-5)


def test_osqp_is_used_where_daqp_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "daqp", None)
    assert qp.solver.__wrapped__() is qp.with_osqp


def test_a_sound_scipy_leaves_nothing_to_osqp(monkeypatch):
    if scipy.__version__.startswith(("1.12.", "1.13.", "1.14.", "1.15.")):
        pytest.skip("this SciPy's nnls is known to fail")
    monkeypatch.setattr(qp, "solver", lambda: qp.with_osqp)
    monkeypatch.setattr(qp, "osqp_alone", lambda *_: pytest.fail("OSQP was asked"))
    found = [qp.solve(*problem) is None for count in (2, 4, 9) for problem in problems(count)]
    assert any(found) and not all(found)


def no_convergence(weights):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize(
    "spoil",
    [
        np.zeros_like,
        lambda weights: weights * 1.1,
        lambda weights: weights * 0.9,
        lambda weights: weights * (weights == weights.max()),
        lambda weights: np.roll(weights, 1),
        lambda weights: weights * np.nan,
        no_convergence,
    ],
)
def test_a_wrong_answer_of_scipys_is_left_to_osqp(spoil, monkeypatch):
    def wrong(table, goal):
        return spoil(scipy.optimize.nnls(table, goal)[0]), 0.0

    monkeypatch.setattr(qp, "solver", lambda: qp.osqp_alone)
    cases = [(problem, qp.solve(*problem)) for problem in problems(4)]
    monkeypatch.setattr(qp, "solver", lambda: qp.with_osqp)
    monkeypatch.setattr(least_distance, "nnls", lambda: wrong)
    for problem, expected in cases:
        found = qp.solve(*problem)
        assert found is None if expected is None else found == pytest.approx(expected, abs=1e-5)


def test_a_ctrl_c_during_an_osqp_solve_is_not_swallowed():
    code = """
import os, signal, subprocess, sys
import numpy as np
from rcp_planner.control.qp import osqp_alone
rng, caught = np.random.default_rng(0), []
problem = rng.normal(size=9), rng.normal(size=(150, 9)), -np.ones(159) / 9, np.ones(159) / 9
osqp_alone(*problem)
signal.signal(signal.SIGINT, lambda *_: caught.append(1))
for count in range(30):
    sender = subprocess.Popen(["sh", "-c", f"sleep 0.01; kill -INT {os.getpid()}"])
    while sender.poll() is None:
        osqp_alone(*problem)
print(len(caught))
"""
    quiet = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=quiet).split() == [b"30"]
