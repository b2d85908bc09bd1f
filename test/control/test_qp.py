import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from support.control import backend  # noqa: F401

from rcp_planner.control import qp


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


def test_a_ctrl_c_during_an_osqp_solve_is_not_swallowed():
    code = """
import os, signal, subprocess, sys
import numpy as np
from rcp_planner.control.qp import with_osqp
rng, caught = np.random.default_rng(0), []
problem = rng.normal(size=9), rng.normal(size=(150, 9)), -np.ones(159) / 9, np.ones(159) / 9
with_osqp(*problem)
signal.signal(signal.SIGINT, lambda *_: caught.append(1))
for count in range(30):
    sender = subprocess.Popen(["sh", "-c", f"sleep 0.01; kill -INT {os.getpid()}"])
    while sender.poll() is None:
        with_osqp(*problem)
print(len(caught))
"""
    quiet = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=quiet).split() == [b"30"]
