"""Whatever a result file or a checkpoint holds, it is only data."""

import json

import mutations
import pyomo.environ as pyo
import pytest
from truth import solve

from pyomo_sdnbi import ParetoResult


def with_steps(steps, folder):
    """A model, and its result with these steps in place of those of its first objective."""
    model, goals = mutations.model_of("linear")
    model.own, model.f = pyo.Objective(expr=goals["cost"]), pyo.ExternalFunction(lambda x: x)
    solve(model, objectives=goals, points=2).to_json(path := folder / "front.json")
    stored = json.loads(path.read_text())
    stored["expressions"]["cost"] = steps
    path.write_text(json.dumps(stored))
    return model, ParetoResult.from_json(path)


@pytest.mark.parametrize(
    "steps",
    [
        [["component", "write"], ["text", "made.lp"], ["external", 0, 1]],
        [["component", "x[0].fix"], ["number", 1.0], ["external", 0, 1]],
        [["component", "price"], ["external", 0]],
        [["component", "spare[5]"]],  # looking it up would create it
        [["component", "rows[1]"]],
        [["component", "part"]],
        [["component", "x"]],
        [["component", "f"]],
        [["text", "a"], ["number", 1e12], ["product", 0, 1]],
        [["number", 1e300], ["power", 0, 0]],
        [["component", "x[0]"], ["sum", -1]],
        [["component", "x[0]"], ["sum", 1]],
        [["component", "x[0]"], ["product", 0]],
        [["component", "x[0]"], ["exec", 0]],
        [[]],
        [],
    ],
    ids=str,
)
def test_a_step_that_is_no_algebra_is_refused(steps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, result = with_steps(steps, tmp_path)
    before = mutations.state_of(model)
    for use in (lambda: result.solve_best(model, (1, 1)), lambda: result.rebuild(model, 0)):
        with pytest.raises(ValueError, match="no objective 'cost'"):
            use()
    assert mutations.state_of(model) == before
    assert [path.name for path in tmp_path.iterdir()] == ["front.json"]


def test_a_few_steps_cannot_stand_for_endlessly_many_terms(tmp_path):
    steps = [["component", "x[0]"], *(["sum", i, i] for i in range(80))]
    model, result = with_steps(steps, tmp_path)
    with pytest.raises(ValueError, match="not the one that was solved"):
        result.solve_best(model, (1, 1))


def test_a_whole_number_beyond_any_float_is_refused(tmp_path):
    model, goals = mutations.model_of("linear")
    solve(model, objectives=goals, points=2).to_json(path := tmp_path / "front.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"error": 10**400}))
    with pytest.raises(ValueError, match="damaged"):
        ParetoResult.from_json(path)


def test_a_params_default_serves_a_model_that_has_not_made_that_member(tmp_path):
    def build():
        m = pyo.ConcreteModel()
        m.x, m.price = pyo.Var(bounds=(0, 1)), pyo.Param(["a", "b"], default=3, mutable=True)
        return m

    m = build()
    solve(m, objectives=[m.price["b"] * m.x, -m.x], points=2).to_json(path := tmp_path / "a.json")
    design = ParetoResult.from_json(path).solve_best(build(), limits=(1.5, None))
    assert design.objectives == pytest.approx((1.5, -0.5))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", [*range(60), 1003, 1724, 1868, 2895])
def test_an_edited_file_works_or_is_refused_and_changes_nothing_else(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mutations.check(seed, tmp_path)
