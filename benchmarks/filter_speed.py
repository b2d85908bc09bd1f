"""Time the whole of `SafetyFilter.step` beside cbfpy and CVXPY, on the same states.

pip install cbfpy cvxpy daqp
python benchmarks/filter_speed.py [--steps 2000]
"""

import argparse
import os
import time
from collections import defaultdict
from collections.abc import Callable
from unittest.mock import patch

# What cbfpy asks for on a CPU. These must be set before NumPy and JAX are imported.
os.environ.update(
    JAX_ENABLE_X64="1",
    JAX_PLATFORMS="cpu",
    OPENBLAS_NUM_THREADS="1",
    XLA_FLAGS="--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
)

import numpy as np

from rcp_planner.control import qp
from rcp_planner.control.models import state_size
from rcp_planner.control.safety_filter import SafetyFilter

DT, U_MAX, D_MIN, RADIUS, GAMMA = 0.05, 4.0, 0.3, 0.5, 0.2
KEEP = D_MIN + RADIUS
BLOCK = 50  # contenders take turns at so many steps, so that all see the same load
BUDGET = 2e6  # µs for one contender in one row; CVXPY gets through few steps in that
Case = tuple[np.ndarray, np.ndarray, np.ndarray]  # state, nominal, predicted


def draw(rng: np.random.Generator, safety: SafetyFilter, agents: int) -> Case:
    """An ego at up to 3 m/s among agents at up to 1.5 m/s, in a ball that grows with the crowd."""
    dim, model = safety.dim, safety.settings.model

    def ball(count: int, low: float, high: float) -> np.ndarray:
        ways = rng.normal(size=(count, dim))
        lengths = rng.uniform(low**dim, high**dim, (count, 1)) ** (1 / dim)
        return ways / np.linalg.norm(ways, axis=1, keepdims=True) * lengths

    starts = ball(agents, KEEP + 0.1, 1.5 * agents ** (1 / dim))
    predicted = starts[:, None] + ball(agents, 0, 1.5)[:, None] * DT * np.arange(3)[:, None]
    state = np.concatenate([np.zeros(dim), ball(1, 0, 3.0)[0]])[: state_size(model, dim)]
    return state, rng.uniform(-1, 1, dim) * safety.settings.u_max, predicted


def sort_cases(safety: SafetyFilter, agents: int, steps: int) -> dict[str, list[Case]]:
    """Draw states until `steps` of them are modified, and group them by what they need."""
    rng, groups = np.random.default_rng(agents), defaultdict(list)
    with patch.object(qp, "solve", wraps=qp.solve) as solve:
        while len(groups["modified"]) < steps:
            case = draw(rng, safety, agents)
            solve.reset_mock()
            status = safety.step(*case, RADIUS).status
            groups[status].append(case)
            if status == "modified" and solve.called:
                groups["several"].append(case)
    return {name: cases[:steps] for name, cases in groups.items()}


def ours(safety: SafetyFilter, backend: qp.Solver) -> Callable:
    def step(state: np.ndarray, nominal: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        qp.solver = chosen
        return safety.step(state, nominal, predicted, RADIUS).command

    def chosen() -> qp.Solver:
        return backend

    return step


def with_cbfpy(agents: int) -> Callable:
    """The same braking barrier in continuous time; cbfpy's default solver and tolerance."""
    import jax
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Config(CBFConfig):
        def f(self, z, *args):
            return jnp.concatenate([z[3:], jnp.zeros(3)])

        def g(self, z, *args):
            return jnp.vstack([jnp.zeros((3, 3)), jnp.eye(3)])

        def h_1(self, z, predicted):
            offsets = z[:3] - predicted[:, 0]
            distances = jnp.linalg.norm(offsets, axis=1)
            relative = z[3:] - (predicted[:, 1] - predicted[:, 0]) / DT
            closing = jnp.minimum(jnp.sum(offsets * relative, axis=1) / distances, 0.0)
            return distances - KEEP - closing**2 / (2 * braking)

        def alpha(self, h, *args):
            return GAMMA / DT * h

    braking = SafetyFilter().settings.braking_share * U_MAX
    example = (np.full((agents, 3, 3), 5.0),)
    cbf = CBF.from_config(Config(6, 3, [-U_MAX] * 3, [U_MAX] * 3, init_args=example))
    compiled = jax.jit(lambda *case: cbf.safety_filter(*case))
    return lambda *case: np.asarray(compiled(*case))


def with_cvxpy(state: np.ndarray, nominal: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """The paper's QP as research code writes it: built at each step, a constraint per agent."""
    import cvxpy

    command = cvxpy.Variable(3)
    constraints = [cvxpy.abs(command) <= U_MAX]
    for path in predicted:
        coast = state[:3] + DT * state[3:] - path[1]
        floor = (1 - GAMMA) * (np.linalg.norm(state[:3] - path[0]) - KEEP)
        distance = np.linalg.norm(coast)
        constraints.append(DT**2 / 2 * coast / distance @ command >= floor + KEEP - distance)
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(command - nominal)), constraints).solve("OSQP")
    return command.value


def measure(contenders: dict[str, Callable], cases: list[Case]) -> dict[str, np.ndarray]:
    """Each contender's times in µs, after a warm-up."""
    times = defaultdict(list)
    for first in range(0, len(cases), BLOCK):
        for name, step in contenders.items():
            if sum(times[name]) < BUDGET:
                step(*cases[first])
            spent = sum(times[name])
            for case in cases[first : first + BLOCK]:
                if spent > BUDGET:
                    break
                start = time.perf_counter_ns()
                step(*case)
                times[name].append((time.perf_counter_ns() - start) / 1000)
                spent += times[name][-1]
    return {name: np.array(values) for name, values in times.items()}


def report(label: str, contenders: dict[str, Callable], groups: dict[str, list[Case]]) -> None:
    share = len(groups["several"]) / len(groups["modified"])
    names = {"several": f"of those, the {share:.0%} that need the QP"}
    for kind in ("passed", "modified", "several", "best_effort"):
        cells = [
            f"{np.median(times):,.0f} / {np.percentile(times, 99):,.0f}"
            for times in measure(contenders, groups[kind]).values()
        ]
        print(f"| {label} | {names.get(kind, kind)} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=2000)
    steps = parser.parse_args().steps
    backends = {"DAQP": qp.with_daqp, "without it": qp.with_osqp}

    print("Median / 99th percentile, µs.\n")
    print("| agents | steps | ours, with DAQP | ours, without it | cbfpy | CVXPY |")
    print("|---|---|---|---|---|---|")
    safety = SafetyFilter("double_integrator", 3, DT, U_MAX, D_MIN, GAMMA)
    for agents in (5, 50, 500):
        contenders = {name: ours(safety, backend) for name, backend in backends.items()}
        contenders.update(cbfpy=with_cbfpy(agents), cvxpy=with_cvxpy)
        report(str(agents), contenders, sort_cases(safety, agents, steps))

    print("\n| model, 50 agents | steps | with DAQP | without it |\n|---|---|---|---|")
    for model in ("single_integrator", "unicycle"):
        safety = SafetyFilter(model, 2, DT, 1.0, D_MIN, GAMMA)
        contenders = {name: ours(safety, backend) for name, backend in backends.items()}
        report(model, contenders, sort_cases(safety, 50, steps))


if __name__ == "__main__":
    main()
