"""A front with one extreme end is printed truly, and comes with the limits that show the rest."""

import ast
import dataclasses
import itertools
import json
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from models import parabolas
from truth import nondominated, solve, true_front

from pyomo_sdnbi import ParetoPoint
from pyomo_sdnbi.run._ending import advise_limits

#: The corners of the dispatch model's front without shortage: cost and carbon.
CORNERS = np.array([(2, 0.1), (3.75, 0.058), (6.25, 0.025), (8.8, 0.013)])


def dispatch(penalty, signs):
    """100 kWh from four plants, or from none at a penalty. Further objectives are outputs."""
    price, carbon, size = (0.02, 0.045, 0.08, 0.13), (1e-3, 4e-4, 1e-4, 0), (100, 70, 50, 30)
    m = pyo.ConcreteModel()
    m.output = pyo.Var(range(4), bounds=lambda _, i: (0, size[i]))
    m.short = pyo.Var(domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(expr=sum(m.output.values()) + m.short == 100)
    goals = [sum(price[i] * m.output[i] for i in range(4)) + penalty * m.short]
    goals += [sum(carbon[i] * m.output[i] for i in range(4)), m.output[3]]
    m.objectives = pyo.ObjectiveList()
    for goal, sign in zip(goals, signs, strict=False):
        m.objectives.add(sign * goal, sense=sign)
    return m


def limits_in(advice):
    return ast.literal_eval(re.search(r"limits=(\(.*\))", advice)[1])


def advice_on(front, signs=None, limits=None):
    count = np.shape(front)[1]
    signs = signs or (1,) * count
    return advise_limits(
        np.multiply(front, signs), signs, "abcdef"[:count], limits or (None,) * count
    )


@pytest.mark.parametrize(
    ("penalty", "signs", "options"),
    [
        (1e2, (1, 1), {}),
        (1e4, (-1, 1), {}),
        (1e6, (1, -1), {}),
        (1e10, (1, 1), {}),
        (1e6, (1, 1), {"tolerance": 0.1, "max_spacing": None}),
        (1e6, (-1, 1, -1), {"tolerance": 0.1}),
    ],
)
def test_following_the_advice_shows_the_designs_without_shortage(penalty, signs, options):
    model = dispatch(penalty, signs)
    result = solve(model, **options)
    assert f"best {2 * signs[0]}," in str(result)
    assert "limits=" in str(result)
    for _ in range(2):
        if result.solver.advice:
            result = solve(model, limits=limits_in(result.solver.advice), **options)
    assert not result.solver.advice
    costs = result.front[:, 0] * signs[0]
    assert costs.min() == pytest.approx(2)
    assert 8.7 < costs.max() < 100
    assert np.count_nonzero(costs < 9) >= 3


@pytest.mark.parametrize("count", range(2, 7))
@pytest.mark.parametrize("inside", [[0, 1, 2, 3], [0, 3]])
@pytest.mark.parametrize("unit", [1e-7, 1, 1e5])
def test_the_advised_limit_lies_a_little_beyond_the_knee(count, inside, unit):
    front = np.vstack([CORNERS[inside], (3.5e7, 0.004), (7e7, 0)]) * (unit, 1)
    front = np.column_stack([front[:, [1]] ** k for k in range(1, count)] + [front[:, 0]])
    for sign in (1, -1):
        signs, limits = (-sign,) * (count - 1) + (sign,), (-5.0 * sign,) + (None,) * (count - 1)
        *kept, limit = limits_in(advice_on(front, signs, limits))
        assert tuple(kept) == limits[:-1]
        assert 8.8 < sign * limit / unit < (9 if count == 2 else 16)


def test_a_front_with_only_its_optimum_in_the_compressed_part():
    advice = advice_on([(2, 0.1), (5e6, 0.011), (7e7, 0)])
    assert "may hide" in advice
    assert 8.8 < limits_in(advice)[0] < 100


def test_a_smooth_front_over_many_powers_of_ten():
    x = np.linspace(0, 50, 40)
    assert limits_in(advice_on(np.c_[np.exp(x), -x]))[0] < 1e-4 * np.exp(50)


@pytest.mark.parametrize("name", ["mop1", "sch2", "tnk", "zdt3", "zdt5", "osy", "dent", "t4"])
def test_no_advice_on_the_published_fronts(name):
    truth = true_front(name)
    for size in (3, 5, 10, 30, 1000):
        assert not advice_on(truth[np.linspace(0, len(truth) - 1, size).astype(int)])


def test_no_advice_on_the_gear_train():
    """Its error falls by four powers of ten as the largest wheel grows."""
    teeth, front = np.arange(12, 61), []
    for largest in teeth:
        products = np.unique(np.outer(*[teeth[teeth <= largest]] * 2))
        front.append((np.abs(6.931 - products / products[:, None]).min(), largest))
    assert not advice_on(nondominated([point for point in front if point[0] <= 6.931 / 2]))


@pytest.mark.parametrize("decades", [1, 2, 3, 4])
@pytest.mark.parametrize("options", [{}, {"tolerance": 0.05, "max_spacing": None}])
def test_no_advice_on_a_hyperbola(decades, options):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 10**decades))
    m.size, m.loss = pyo.Objective(expr=m.x), pyo.Objective(expr=1 / m.x)
    assert not solve(m, **options).solver.advice


@pytest.mark.parametrize(("count", "steps"), [(3, 4), (3, 9), (3, 30), (4, 8), (6, 4)])
@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_no_advice_on_a_surface_whose_edges_are_noisy(count, steps, power):
    shares = itertools.product(range(steps + 1), repeat=count)
    grid = np.array([share for share in shares if sum(share) == steps]) / steps
    noise = np.random.default_rng(0).normal(0, 1e-8, grid.shape)
    assert not advice_on(1e6 * (grid**power + noise))


@pytest.fixture(scope="module")
def with_front():
    result = solve(parabolas(), max_iterations=2)
    design = result.points[0].variables
    return lambda *rows: dataclasses.replace(result, points=[ParetoPoint(r, design) for r in rows])


@pytest.mark.parametrize(
    ("rows", "best"),
    [
        ([(2, 1), (1e10, 0)], "2"),
        ([(-0.003, 1), (1e10, 0)], "-0.003"),
        ([(2e-7, 1), (8.8e-7, 0.13), (700, 0)], "2e-07"),
        ([(1e-10, 1), (1, 0)], "0"),
        ([(-1e-10, 1), (8.8, 0.13), (1e10, 0)], "0"),
        ([(1e-10, 1), (2e-10, 0)], "1e-10"),
    ],
)
def test_only_noise_is_printed_as_zero(with_front, rows, best, tmp_path):
    result = with_front(*rows)
    assert re.search(r"best (\S+),", str(result))[1] == best
    assert result.plot_parallel().texts[0].get_text() == best
    result.to_html(tmp_path / "front.html")
    page = (tmp_path / "front.html").read_text(encoding="utf-8")
    noise = json.loads(re.search(r'"noise": ([^}]+)}', page)[1])
    assert (abs(rows[0][0]) < noise) == (best == "0")


def test_no_advice_where_the_rest_of_the_front_is_no_sliver():
    """The third objective varies only near the least carbon, but the cost varies all along."""
    assert not solve(dispatch(1e6, (1, 1, 1)), limits=(6.3, None, None)).solver.advice
