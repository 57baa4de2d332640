"""Objectives as people hold them: Expressions, Vars and plain expressions, by name."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import snapshot
from pyomo.gdp import Disjunction
from truth import solve

from pyomo_sdnbi import ParetoResult


def plant(is_disjunctive=False):
    """Its cost is 2 x², and its output x may go up to 3."""
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=2.0, mutable=True)
    m.x = pyo.Var(["a, b"], bounds=(0, 3), initialize=1)
    m.output = pyo.Var(bounds=(0, 9), doc="Output (t)")
    m.balance = pyo.Constraint(expr=m.output == m.x["a, b"])
    m.cost = pyo.Expression(expr=m.price * m.x["a, b"] ** 2)
    m.profit = pyo.Objective(expr=4 * m.output - m.cost, sense=pyo.maximize)
    m.square = pyo.ExternalFunction(lambda x: x * x)
    if is_disjunctive:
        m.mode = Disjunction(expr=[[m.output <= 2], [m.output >= 2]])
    return m


FORMS = {
    "components": lambda m: [m.cost, (m.output, pyo.maximize)],
    "a dict": lambda m: {"€": m.cost, "tonnes": [m.output, "max"]},
    "plain": lambda m: [m.price * abs(m.x["a, b"]) ** 2, ((m.output + m.x["a, b"]) / 2, -1)],
    "an Objective": lambda m: {"cost": 4 * m.output - m.profit, "x": (m.x, "Maximize")},
    "a callback": lambda m: {"€": 2 * m.square(m.output), "t": (m.output, pyo.maximize)},
}


@pytest.mark.parametrize(
    ("form", "is_disjunctive"), [*((form, False) for form in FORMS), ("plain", True)]
)
def test_each_form_gives_the_front_and_works_from_a_file(form, is_disjunctive, tmp_path):
    model = plant(is_disjunctive)
    objectives, before = FORMS[form](model), snapshot(model)
    result = solve(model, objectives=objectives, points=5)
    assert snapshot(model) == before
    assert result.senses == ("minimize", "maximize")
    assert result.front[:, 0] == pytest.approx(2 * result.front[:, 1] ** 2, abs=1e-5)
    assert result.front[[0, -1], 1] == pytest.approx([0, 3], abs=2e-3)
    assert result.to_dataframe().columns.is_unique

    result.to_json(tmp_path / "front.json")
    again, other = ParetoResult.from_json(tmp_path / "front.json"), plant(is_disjunctive)
    design = again.solve_best(other, limits={result.objective_names[1]: 1.5})
    assert design.objectives == pytest.approx((4.5, 1.5), abs=1e-4)
    step = next(s for s in again.subproblems if s.kind == "mnbi")
    clone = again.rebuild(other, step)
    pyo.SolverFactory("embedded.bonmin").solve(clone)
    assert clone.output.value == pytest.approx(step.objectives[1], abs=1e-3)


def test_names_and_labels():
    m = plant()
    found = [solve(m, objectives=FORMS[form](m), points=2) for form in list(FORMS)[:3]]
    assert [(result.objective_names, result.objective_labels) for result in found] == [
        (("cost", "output"), ("cost", "Output (t)")),
        (("€", "tonnes"),) * 2,
        (("objective_1", "objective_2"),) * 2,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("factory", [None, plant])
def test_workers_and_checkpoints_take_them(factory, tmp_path):
    def run(form, **more):
        m = plant()
        return solve(m, objectives=FORMS[form](m), checkpoint=tmp_path / "run.jsonl", **more)

    begun = run("plain", max_iterations=4)
    finished = run("plain", workers=2, model_factory=factory)
    assert pyo.check_optimal_termination(finished)
    assert finished.history[:4] == begun.history
    with pytest.raises(ValueError, match="another model"):
        run("a dict")


def test_limits_weights_and_references_go_by_name_or_label():
    m = plant()
    result = solve(m, objectives=FORMS["components"](m), limits={"Output (t)": 1})
    assert (result.limits, result.nadir[1]) == ((None, 1), pytest.approx(1))
    assert result.best(weights={"output": 1}) == result.best((0, 1))
    assert result.best(reference={"output": 2, "cost": 5}) == result.best(reference=(5, 2))
    assert result.best(limits={"cost": 8}) == result.best(limits=(8, None))
    clone = pyo.TransformationFactory("moo.weighted_sum").create_using(
        m, objectives=FORMS["components"](m), weights={"cost": 1}, limits={"output": 2}
    )
    pyo.SolverFactory("embedded.ipopt").solve(clone)
    assert clone.output.value == pytest.approx(2)
    with pytest.raises(ValueError, match=r"weights names 'cots', which is none.*mean 'cost'"):
        result.best({"cots": 1})
    with pytest.raises(ValueError, match=r"reference needs a value for each.*lacks 'output'"):
        result.best(reference={"cost": 1})


@pytest.mark.parametrize(
    ("objectives", "message"),
    [
        (lambda m, long: [m.cost, long + plant().output], "'output' belongs to another model"),
        (lambda m, long: {"a": long, "b": plant().cost}, "'b', .* belongs to another model"),
        (lambda m, long: [m.cost, long <= 1], "entry 2 is a InequalityExpression"),
        (lambda m, long: [m.cost, (long, "most")], "sense of entry 2 must be .* not 'most'"),
        (lambda m, long: [m.cost, (m.output, long)], r"sense of entry 2 must be .* not a \w+"),
        (lambda m, long: [m.cost, 3.0], "entry 2 is a float"),
        (lambda m, long: [m.cost, m.cost], "holds 'cost' twice"),
        (lambda m, long: {1: m.cost, 2: long}, "keys of `objectives` must be names"),
        (lambda m, long: long, r"holds 1 objective \('objective_1'\)"),
    ],
)
def test_a_wrong_objective_gets_a_short_message(objectives, message):
    m = plant()
    long = sum(np.arange(1.0, 500)[i] * m.output**i for i in range(499))
    with pytest.raises(ValueError, match=message) as caught:
        solve(m, objectives=objectives(m, long))
    assert len(str(caught.value)) < 250


def test_objectives_that_solve_best_is_given_again_are_checked():
    m = plant()
    goals = FORMS["a dict"](m)
    result = solve(m, objectives=goals, points=3)
    design = result.solve_best(m, limits={"tonnes": 1}, objectives=goals)
    assert design.objectives == pytest.approx((2, 1), abs=1e-5)
    with pytest.raises(ValueError, match=r"not the one that was solved.*'€' is"):
        result.solve_best(m, limits={"tonnes": 1}, objectives=goals | {"€": 2 * m.cost})
    with pytest.raises(ValueError, match="Did you mean 'limits'"):
        result.solve_best(m, limit={"tonnes": 1})
