"""Seeded edits of result files and checkpoints, and every use of the edited file on a model.

To try many: ``python tests/support/mutations.py COUNT [FIRST_SEED]``.
"""

import contextlib
import copy
import functools
import json
import logging
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import matplotlib.pyplot
import pyomo.environ as pyo
from truth import solve

from pyomo_sdnbi import ParetoResult, compare

#: What a field may be replaced by. The names are attributes of a model, or of one of its parts.
VALUES = [
    *(None, True, False, 0, 1, -1, 2, 7, -(10**6), 10**9, 10**18, 10**400, 0.5, 1e-300, 1e300),
    *("nan", "inf", "-inf", "", "x", "write", "pprint", "clone", "del_component", "x.fix", "part"),
    *("x[9]", "spare[5]", "__class__", "rows", "rows[1]", "price", "moo.mnbi", "gdp.bigm"),
    *([], {}, [0], [[]], {"a": 1}, ["component", "write"], ["text", "made.lp"], ["external", 0, 1]),
]


def model_of(kind):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 4), domain=pyo.Integers if kind == "whole" else pyo.Reals)
    m.spare, m.part = pyo.Var(pyo.Any, dense=False), pyo.Block()
    m.price, m.tax = pyo.Param(initialize=2, mutable=True), pyo.Var(initialize=1)
    m.tax.fix()
    m.rows, (a, b, c) = pyo.ConstraintList(), m.x.values()
    m.rows.add(a + b + c >= 5)
    goals = {"cost": m.price * a + 3 * b + m.tax * c, "carbon": 3 * a + b + 4 * c}
    if kind == "mixed":
        m.is_on = pyo.Var(domain=pyo.Binary)
        m.rows.add(b <= 4 * m.is_on)
        goals["cost"] += 2 * m.is_on
    if kind == "curved":
        goals["carbon"] += pyo.sin(2 * b) + c**2
    if kind == "three":
        goals["water"] = (a - b, "max")
    return m, goals


KINDS = ("linear", "whole", "mixed", "curved", "three")


def run(kind, model, goals, **options):
    tolerance = 0.3 if kind == "three" else 0.05
    return solve(model, objectives=goals, tolerance=tolerance, max_spacing=None, **options)


@functools.cache
def documents(kind):
    """A result, and the lines of the checkpoint of a run that was stopped."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        run(kind, *model_of(kind)).to_json(path)
        result = json.loads(path.read_text())
        path.unlink()
        run(kind, *model_of(kind), checkpoint=path, max_iterations=7)
        return result, list(map(json.loads, path.read_text().splitlines()))


def mutated(document, rng):
    """A copy with one field replaced, dropped, repeated or swapped with its neighbour."""
    parent = document = copy.deepcopy(document)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        item = parent[key]
        if not (isinstance(item, dict | list) and item and rng.random() < 0.9):
            break
        parent = item
    draw = rng.random()
    if draw < 0.1:
        del parent[key]
    elif draw < 0.2 and isinstance(parent, list):
        parent.insert(rng.randrange(len(parent)), item if draw < 0.15 else parent.pop(key))
    else:
        is_like = [isinstance(v, str) == isinstance(item, str) for v in VALUES]
        parent[key] = rng.choices(VALUES, [1 + 3 * like for like in is_like])[0]
    return document


def state_of(model):
    """All of a model, its attributes included."""
    parts = model.component_data_objects((pyo.Var, pyo.Param, pyo.Constraint))
    values = [(part.name, part(exception=False), getattr(part, "fixed", None)) for part in parts]
    return sorted(vars(model)), values


def draw(result):
    try:
        result.plot(subspaces=True), result.plot_tree(), result.plot_convergence()
    finally:
        matplotlib.pyplot.close("all")


def use_result(path, kind, draws):
    model, goals = model_of(kind)
    before, fresh = state_of(model), run(kind, model, goals, max_iterations=3)
    try:
        result = ParetoResult.from_json(path)
    except ValueError:
        return
    weights = [1] * len(goals)
    uses = [
        lambda: (str(result), result.configurations, result.knee(), result.select(3)),
        lambda: (result.hypervolume(), result.best(weights), result.best(reference=weights)),
        lambda: result.to_dataframe([model.x, model.price * model.x[0]]),
        lambda: result.solve_best(model, weights, time_limit=5),
        lambda: result.solve_best(model, limits=[None, 12, -9][: len(goals)], time_limit=5),
        lambda: [result.rebuild(model, one) for one in result.subproblems[:6]],
        lambda: run(kind, model, goals, warmstart=result, max_iterations=3),
        lambda: str(compare({"edited": result, "fresh": fresh})),
        lambda: result.to_json(path),
    ]
    uses += [lambda: result.to_html(path), lambda: draw(result)] * draws
    for use in uses:
        with contextlib.suppress(ValueError):
            use()
        assert state_of(model) == before
    try:
        result.load_into(model, 0, inputs="restore")
    except ValueError:
        assert state_of(model) == before
    assert sorted(vars(model)) == before[0]


def use_checkpoint(path, kind, **options):
    model, goals = model_of(kind)
    before, text = state_of(model), path.read_text()
    try:
        result = run(kind, model, goals, checkpoint=path, time_limit=20, **options)
    except ValueError:
        assert path.read_text() == text
    else:
        assert result.solver.termination_condition != "maxTimeLimit"
        str(result)
    assert state_of(model) == before


def check(seed, folder):
    """Raises whatever is wrong. ``folder`` must be the working directory, and be empty."""
    rng, path = random.Random(seed), Path(folder) / "file"
    result, lines = documents(kind := rng.choice(KINDS))
    if seed % 2:
        path.write_text(json.dumps(mutated(result, rng)))
        use_result(path, kind, draws=seed % 10 == 1)
    else:
        lines, place = list(lines), rng.randrange(len(lines)) if rng.random() < 0.9 else 0
        lines[place] = mutated(lines[place], rng)
        path.write_text("".join(json.dumps(line) + "\n" for line in lines))
        use_checkpoint(path, kind, resolution=rng.choice([1e-4, 2e-4]))  # replayed, or adopted
    assert os.listdir(folder) == ["file"]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    count, first = (*map(int, sys.argv[1:]), 0)[:2]
    for number in range(first, first + count):
        with tempfile.TemporaryDirectory() as place:
            os.chdir(place)
            began = time.perf_counter()
            try:
                check(number, place)
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                print(
                    number, f"{error!r:.120}", Path(frame.filename).name, frame.lineno, flush=True
                )
            if (seconds := time.perf_counter() - began) > 5:
                print(number, f"took {seconds:.0f} s", flush=True)
            os.chdir(os.path.dirname(place))
