"""No argument is taken for something else, and only what is ambiguous is refused."""

import math

import pandas
import pyomo.environ as pyo
import pytest
from models import plants
from truth import solve

from pyomo_sdnbi import metrics


@pytest.fixture(scope="module")
def solved():
    m, goals = plants()
    return m, solve(m, objectives=goals)


def test_a_series_goes_by_its_labels_everywhere(solved):
    (m, result), goals = solved, plants()[1]
    backwards = pandas.Series({"carbon": 0.9, "cost": 0.1})
    assert result.best(backwards) == result.best((0.1, 0.9)) != result.best((0.9, 0.1))
    assert result.best(pandas.Series([0.1, 0.9])) == result.best((0.1, 0.9))
    limit = pandas.Series({"carbon": 60.0})
    assert result.solve_best(m, limits=limit).objectives == pytest.approx((4200, 60))
    hope = pandas.Series({"carbon": 16, "cost": 6200})
    assert result.best(reference=hope).objectives == pytest.approx((6200, 16))
    ideal, nadir = (pandas.Series(z, [*goals])[::-1] for z in (result.ideal, result.nadir))
    assert metrics.hypervolume(result, ideal=ideal, nadir=nadir) == metrics.hypervolume(result)
    m, goals = plants()
    assert solve(m, objectives=goals, limits=limit).nadir[1] == pytest.approx(60)
    slack = pandas.Series({"carbon": 0, "cost": 0.1})
    design = pyo.SolverFactory("moo.lexicographic").solve(m, objectives=goals, slack=slack)
    assert design.front[0, 0] == pytest.approx(4180)
    clone = pyo.TransformationFactory("moo.weighted_sum").create_using(
        m, objectives=goals, weights=backwards
    )
    assert clone.moo.weight[2].value == 0.9


@pytest.mark.parametrize("wish", [{"cost": 4500}, (4500, None), pandas.Series({"cost": 4500})])
def test_what_leaves_out_an_objective_needs_its_keyword(solved, wish):
    m, result = solved
    for choose in (result.best, lambda wish: result.solve_best(m, wish)):
        with pytest.raises(ValueError, match="Write limits="):
            choose(wish)


def test_weights_that_cannot_be_limits_need_no_keyword(solved):
    _, result = solved
    assert result.best({"cost": 1, "carbon": 0}) == result.best(weights={"cost": 1})
    assert result.best({"cost": 1}, limits={"carbon": 60}).objectives == pytest.approx((4200, 60))
    with pytest.raises(ValueError, match="twice"):
        result.best((1, 1), weights=(1, 1))


@pytest.mark.parametrize(
    "options",
    [{"slack": 5}, {"slack": {"cost": 5}}, {"slack": (5, 0)}, {"tolerance": 5}, {"max_spacing": 5}],
)
def test_a_share_in_per_cent_is_refused(options):
    m, goals = plants()
    with pytest.raises(ValueError, match=r"for 5%, give 0\.05"):
        pyo.SolverFactory("moo.lexicographic").solve(m, objectives=goals, **options)


def test_an_infinite_tolerance_leaves_only_the_spacing():
    m, goals = plants()
    assert 2 < len(solve(m, objectives=goals, tolerance=math.inf, max_spacing=0.5).points) < 8


@pytest.mark.parametrize(
    ("write", "is_ambiguous"),
    [
        (lambda m: m.profit / 1000, True),
        (lambda m: m.profit - m.out["gas"], True),
        (lambda m: pyo.log(m.profit), True),
        (lambda m: m.in_thousands, True),
        (lambda m: -m.profit / 1000, False),
        (lambda m: m.out["gas"] - 2 * m.profit, False),
    ],
)
def test_an_expression_that_holds_a_maximised_objective_needs_a_sense(write, is_ambiguous):
    m, goals = plants()
    m.profit = pyo.Objective(expr=8000 - goals["cost"], sense=pyo.maximize)
    m.in_thousands = pyo.Expression(expr=m.profit / 1000)
    goal = write(m)
    if is_ambiguous:
        with pytest.raises(ValueError, match="'profit', which is maximised"):
            solve(m, objectives=[goal, goals["carbon"]])
        goal = goal, pyo.maximize
    result = solve(m, objectives=[goal, goals["carbon"]], points=2)
    assert sorted(result.front[:, 1]) == pytest.approx([16, 70], abs=1e-3)
