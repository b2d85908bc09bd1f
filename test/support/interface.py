"""Describe what a program can rely on: names, signatures, flags and parameters.

`python -m support.interface FOLDER`, run on a release, writes the files in test/release/.
"""

import argparse
import ast
import importlib
import inspect
import json
import sys
from pathlib import Path

import numpy as np

import rcp_planner
from rcp_planner import SafetyFilter
from rcp_planner.cli.main import COMMANDS
from rcp_planner.graphs.catalogue import find_graph
from rcp_planner.graphs.names import GRAPHS

LIMITS = {
    "single_integrator": [{}, {"a_max": 2.0}, {"dim": 3, "barrier": "one_step"}],
    "double_integrator": [{"u_max": 4.0, "v_max": 2.0}, {"dim": 3, "tracking_error": 0.1}],
    "unicycle": [{}, {"a_max": 1.0, "w_max": 1.5, "w_accel_max": 3.0, "v_reverse": 0.2}],
}


def public_names():
    """The names that each module defines, read from its source so that ROS is not needed."""
    package, found = Path(rcp_planner.__file__).parent, {}
    for path in sorted(package.rglob("*.py")):
        if path.stem == "__main__":
            continue
        names = []
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.append(node.name)
            for target in getattr(node, "targets", [getattr(node, "target", ast.Pass())]):
                names += [part.id for part in ast.walk(target) if isinstance(part, ast.Name)]
        module = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        found[module.removesuffix(".__init__")] = [n for n in names if not n.startswith("_")]
    return found


def arguments(function):
    """Each argument as `name` or `name=default`, with a * before one that is keyword-only."""
    plain = (bool, int, float, str, type(None))
    return [
        "*" * (p.kind == p.KEYWORD_ONLY)
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}" if type(p.default) in plain else "=…")
        for p in inspect.signature(function).parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def signatures(module, names):
    """The arguments of a module's functions and classes, and of their public methods."""
    found = {}
    for name in names:
        value = getattr(importlib.import_module(module), name)
        if inspect.isfunction(value):
            found[name] = arguments(value)
        elif inspect.isclass(value) and value.__module__.startswith("rcp_planner"):
            for key, member in inspect.getmembers(value, inspect.isfunction):
                ours = member.__module__.startswith("rcp_planner")
                if ours and (key == "__init__" or not key.startswith("_")):
                    found[f"{name}.{key}"] = arguments(member)
    return found


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"rcp_planner.cli.{command}").configure(parser)
    return {flag: repr(a.default) for a in parser._actions for flag in a.option_strings or [a.dest]}


def parameters(name):
    graph = find_graph(name)
    defaults = {key: getattr(group, key) for key, group in graph.arguments.items()}
    return {key: repr(graph.config.get(key, value)) for key, value in defaults.items()}


def filter_answers():
    """[status, command] of SafetyFilter on seeded states, for each model and set of limits."""
    rng, answers = np.random.default_rng(0), []
    for model, variants in LIMITS.items():
        for options in variants:
            safety = SafetyFilter(model=model, **options)
            dim = safety.dim
            size = {"single_integrator": dim, "double_integrator": 2 * dim, "unicycle": 3}[model]
            for _ in range(40):
                agents = rng.integers(0, 6)
                now, speed = (
                    rng.normal(0, 1.8, (agents, 1, dim)),
                    rng.normal(0, 0.6, (agents, 1, dim)),
                )
                nominal = rng.uniform(-1, 1, dim)
                result = safety.step(
                    rng.uniform(-0.5, 0.5, size),
                    nominal,
                    now + speed * safety.dt * np.arange(3)[:, None],
                    0.3,
                    nominal + rng.normal(0, 0.02, dim),
                )
                answers.append([result.status, result.command.round(6).tolist()])
    return answers


def write(path, entries):
    lines = (f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder, names = Path(sys.argv[1]), public_names()
    inner = ("rcp_planner.nodes", "rcp_planner.graphs.launching", "rcp_planner.graphs.including")
    write(folder / "names.json", names)
    calls = {m: signatures(m, n) for m, n in names.items() if not m.startswith(inner)}
    write(folder / "signatures.json", calls)
    write(folder / "flags.json", {command: flags(command) for command in COMMANDS})
    write(folder / "parameters.json", {graph: parameters(graph) for graph in GRAPHS})
    write(folder / "filter.json", {"answers": filter_answers()})
