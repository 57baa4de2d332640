"""Several fronts in one table and plot. test_page.py has the page."""

import csv

import numpy as np
import pyomo.environ as pyo
import pytest
from models import abatement, lines, plants
from truth import solve

from pyomo_sdnbi import compare


@pytest.fixture(scope="module")
def cases():
    """The lines y = x and y = 0.25 + x / 2, which cross at x = 0.5."""
    return {"=1+1": solve(lines(0, 1)), "_$b$": solve(lines(0.25, 0.5), points=8)}


def test_the_table_marks_the_points_that_no_case_dominates(cases):
    table = compare(cases).to_dataframe()
    assert list(table.columns) == ["case", "cost", "yield", "is_nondominated"]
    assert table["case"].tolist() == [name for name in cases for _ in cases[name].points]
    z = table[["cost", "yield"]].to_numpy() * (1, -1)
    is_beaten = ((z[:, None] >= z).all(axis=2) & (z[:, None] > z).any(axis=2)).any(axis=1)
    assert table["is_nondominated"].tolist() == (~is_beaten).tolist()
    assert compare(cases).to_dataframe("x[0]")["x[0]"].tolist() == pytest.approx(z[:, 0])


def test_an_objective_has_one_column_even_if_it_is_asked_for():
    m = pyo.ConcreteModel()
    m.x, m.price = pyo.Var(bounds=(1, 2)), pyo.Param(initialize=1, mutable=True)
    m.cost, m.loss = pyo.Objective(expr=m.price * m.x), pyo.Objective(expr=-m.x)
    results = {"low": solve(m, points=2)}
    m.price = 3
    table = compare(results | {"high": solve(m, points=2)}).to_dataframe([m.cost, m.x])
    assert list(table.columns) == ["case", "cost", "loss", "x", "is_nondominated"]
    assert table["cost"].tolist() == pytest.approx([1, 2, 3, 6])


def test_each_case_is_the_best_on_its_side_of_the_crossing(cases):
    comparison = compare(cases)
    ax = comparison.plot()
    solid = [line for line in ax.lines if line.get_alpha() == 1 and len(line.get_xdata())]
    assert solid[0].get_xdata().min() >= 0.5 - 1e-6 >= solid[1].get_xdata().max()
    texts = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert texts == [*cases, "Pale: another case is better"]
    ax.figure.canvas.draw()
    assert "_$b$: best at 4 of its 8 points, where cost is 0 to 0.4286" in str(comparison)


def test_a_case_name_stays_text_in_a_spreadsheet(cases, tmp_path):
    compare(cases).to_csv(tmp_path / "cases.csv")
    with open(tmp_path / "cases.csv", newline="") as file:
        assert {row[0] for row in csv.reader(file)} == {"case", "'=1+1", "_$b$"}


@pytest.mark.parametrize("count", [3, 4])
def test_more_objectives_and_a_case_with_no_front(count):
    def run(shift, least=1):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(count), domain=pyo.Binary)
        m.one = pyo.Constraint(expr=sum(m.x.values()) >= least)
        return solve(m, objectives={f"f{i}": m.x[i] + shift + 100 for i in m.x}, tolerance=0)

    comparison = compare({2030: run(0), 2040: run(1), "none": run(0, 9)})
    table = comparison.to_dataframe()
    assert table["is_nondominated"].tolist() == (table["case"] == "2030").tolist()
    assert len(table) == 2 * count
    assert "none: best at 0 of its 0 points (its run ended as infeasible)" in str(comparison)
    ax = comparison.plot()
    ax.figure.canvas.draw()
    assert ax.name == ("3d" if count == 3 else "rectilinear")
    assert count == 4 or ax.get_zlim()[0] > 99


def test_other_objectives_and_senses_are_refused_by_name(cases):
    m = lines(0, 1)
    others = {
        r"'new' has the objectives \['cost', 'risk'\]": {"cost": m.x[0], "risk": -m.x[1]},
        "'new' has 'yield' minimized, and '=1.1' maximized": {"cost": m.x[0], "yield": -m.x[1]},
    }
    for message, objectives in others.items():
        with pytest.raises(ValueError, match=message):
            compare(cases | {"new": solve(m, objectives=objectives, points=2)})
    for wrong, message in (({}, "dict of results"), ({"a": np.eye(2)}, "'a' is a ndarray")):
        with pytest.raises(ValueError, match=message):
            compare(wrong)


def run(model_and_goals, **options):
    return solve(model_and_goals[0], objectives=model_and_goals[1], **options)


def test_a_dearer_case_is_never_the_best():
    comparison = str(compare({"cheap": run(abatement(0, 2)), "dear": run(abatement(0.01, 2))}))
    assert "dear: best at 0 of" in comparison
    assert "another case is level with it to within the fronts' error" in comparison


@pytest.mark.parametrize("options", [{}, {"tolerance": 0}])
def test_with_three_objectives_a_case_is_not_the_best_between_the_others_points(options):
    def case(fee, **options):
        m, goals = plants()
        goals["cost"] += fee
        return solve(m, objectives=goals | {"water": m.out["gas"]}, **options)

    comparison = str(compare({"cheap": case(0, **options), "dear": case(1, points=20)}))
    assert "dear: best at 0 of" in comparison


def test_a_case_is_not_the_best_where_the_other_has_not_looked():
    part, whole = run(plants(), limits={"carbon": 40}), run(plants())
    assert "whole: best at 0 of" in str(compare({"part": part, "whole": whole}))


def in_a_list(order, named=False):
    m, goals = plants()
    m.cost, m.carbon = (pyo.Expression(expr=goal) for goal in goals.values())
    m.goals = pyo.ObjectiveList()
    for name in order:
        m.goals.add(m.component(name) if named else goals[name])
    return solve(m, points=2)


def test_objectives_that_only_share_a_position_are_not_compared():
    m, goals = plants()
    cost, carbon, water = *goals.values(), 2 * m.out["coal"] + m.out["gas"]
    base = solve(m, objectives=[cost, carbon], points=2)
    pairs = [
        (base, solve(m, objectives=[carbon, cost], points=2)),
        (base, solve(m, objectives=[cost, water], points=2)),
        (in_a_list(["cost", "carbon"]), in_a_list(["carbon", "cost"])),
        (in_a_list(["cost", "carbon"], True), in_a_list(["carbon", "cost"], True)),
    ]
    for first, second in pairs:
        with pytest.raises(ValueError, match="seems to be another objective"):
            compare({"a": first, "b": second})
    m.price = 55
    taxed = solve(m, objectives=[cost + 5 * m.out["coal"], carbon])
    assert "a: best at 2 of its 2" in str(compare({"a": base, "b": taxed}))


def test_objectives_in_other_units_are_not_compared():
    def case(unit):
        m = pyo.ConcreteModel()
        m.mass, m.x = pyo.Var(bounds=(0, 1), units=unit), pyo.Var(bounds=(0, 1))
        m.row = pyo.Constraint(expr=m.mass / unit + m.x >= 1)
        return solve(m, objectives=[m.mass, m.x], points=2)

    with pytest.raises(ValueError, match="'mass' in t, and 'a' in kg"):
        compare({"a": case(pyo.units.kg), "b": case(pyo.units.metric_ton)})
