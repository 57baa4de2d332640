"""``solve_best``, ``moo.lexicographic`` and ``points`` are as right as a whole front."""

import logging
import math
import os
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from models import parabolas, supplies
from truth import solve


def with_shortage(penalty, fixed_cost=0):
    """Without a shortage, the cost is 100 + x and the carbon 900 - 7 x, for x up to 100."""
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(range(2), bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] + m.short == 100)
    cost = m.x[0] + 2 * m.x[1] + penalty * m.short
    if fixed_cost:
        m.y = pyo.Var(domain=pyo.Binary)
        m.link = pyo.Constraint(expr=m.x[1] <= 100 * m.y)
        cost += fixed_cost * m.y
    return m, {"cost": cost, "carbon": 9 * m.x[0] + 2 * m.x[1]}


@pytest.mark.parametrize("fixed_cost", [0, 30])
@pytest.mark.parametrize("penalty", [1e4, 1e6, 1e9, 1e11])
def test_a_limit_holds_to_its_own_size_whatever_a_penalty_does_to_the_range(penalty, fixed_cost):
    m, goals = with_shortage(penalty, fixed_cost)
    result, cost = solve(m, objectives=goals), 150 + fixed_cost
    for limits in ({"cost": cost}, {"carbon": 550}):
        design = result.solve_best(m, limits=limits)
        assert (*design.objectives, design.tradeoff) == pytest.approx((cost, 550, -7), rel=1e-5)
    assert result.best(limits={"cost": cost}).objectives[0] <= cost * (1 + 1e-7)
    assert solve(m, objectives=goals, limits={"cost": cost}).nadir[0] == pytest.approx(cost, 1e-5)


def test_a_limit_holds_to_its_own_size_under_a_global_nonlinear_solver():
    m, goals = with_shortage(1e11, 30)
    goals = {"carbon": goals["carbon"] + 1e-3 * m.x[0] ** 2, "cost": goals["cost"]}
    result = pyo.SolverFactory("moo.lexicographic").solve(m, objectives=goals, limits={"cost": 150})
    assert result.front[0] == pytest.approx((766.4, 150), rel=5e-6)


def test_a_reference_is_approached_in_an_objective_that_a_penalty_has_stretched():
    m, goals = with_shortage(1e6, 30)
    goals["carbon"] += 1e-3 * m.x[0] ** 2
    design = solve(m, objectives=goals).solve_best(m, reference=(150, 500))
    assert design.objectives == pytest.approx((187.4, 500), rel=1e-4)


@pytest.mark.parametrize("relation", ["__eq__", "__ge__"])
def test_a_row_that_defines_an_objective_holds_to_that_objectives_value(relation):
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    data = rng.normal(size=(8, 3))
    seen = data @ rng.normal(size=3) * 30
    m.b, m.z = pyo.Var(range(3), bounds=(-1000, 1000)), pyo.Var(range(3), domain=pyo.Binary)
    m.links, m.squares = pyo.ConstraintList(), pyo.Var()
    for j in m.b:
        m.links.add(m.b[j] <= 1000 * m.z[j])
        m.links.add(m.b[j] >= -1000 * m.z[j])
    total = sum((seen[i] - sum(data[i, j] * m.b[j] for j in m.b)) ** 2 for i in range(8))
    m.tie = pyo.Constraint(expr=getattr(m.squares, relation)(total))
    result = solve(m, objectives=[m.squares, sum(m.z.values())])
    assert 0 <= result.ideal[0] < 1e-3
    table = result.to_dataframe({"total": total})
    assert (table["squares"] >= table["total"] * (1 - 1e-9) - 1e-12).all()


@pytest.mark.parametrize(("sense", "hour"), [("max", 60), ("min", 12)])
def test_priorities_compare_equal_optima(sense, hour):
    m = pyo.ConcreteModel()
    m.hour = pyo.Var(bounds=(0, 72), initialize=30)
    goals = [pyo.cos(2 * math.pi * m.hour / 24), (m.hour, sense)]
    result = pyo.SolverFactory("moo.lexicographic").solve(m, objectives=goals)
    assert result.front[0] == pytest.approx((-1, hour), rel=1e-3)
    design = solve(m, objectives=goals, points=2).solve_best(m, (1, 0))
    assert design.objectives == pytest.approx((-1, hour), rel=1e-3)


@pytest.mark.parametrize("size", [1, 100])
def test_few_points_and_one_design_are_as_good_as_a_grid_of_all_designs(size):
    def goals(x, lib):
        a, b, c = (flow / size for flow in x)
        return [5 * a**0.6 + 0.5 * b**2 + 7 * lib.log(1 + c), 0.3 * a**2 + 2 * b + 6 * c]

    m, x = supplies([6 * size, 6 * size, 9 * size], 12 * size)
    a, b = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 6, 301)] * 2))
    costs, carbons = goals(np.array([a, b, 12 - a - b])[:, a + b >= 3] * size, np)
    options = {"objectives": goals(x.values(), pyo), "subsolver": "embedded.ipopt"}
    ends = solve(m, points=2, **options)
    limits = np.linspace(ends.ideal[1], ends.nadir[1], 7)[1:-1]
    designs = [ends.solve_best(m, limits=(None, limit)).objectives for limit in limits]
    for cost, carbon in [*solve(m, points=6, **options).front, *designs]:
        assert cost <= costs[carbons <= carbon + 1e-6].min(initial=np.inf) + 0.02


@pytest.mark.skipif(sys.platform == "win32", reason="the broken executable is a shell script")
def test_the_embedded_solver_takes_over_with_a_warning(tmp_path, monkeypatch, caplog):
    m = parabolas()
    result = solve(m, points=3, subsolver="embedded.ipopt")
    (tmp_path / "ipopt").write_text('#!/bin/sh\n[ "$1" = -v ] && echo "Ipopt 3.13.2" || exit 9\n')
    (tmp_path / "ipopt").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for entry in (result.solve_best, pyo.SolverFactory("moo.lexicographic").solve):
        caplog.clear()
        with caplog.at_level(logging.WARNING, "pyomo_sdnbi"):
            entry(m, *[(1, 1)] * (entry == result.solve_best))
        assert caplog.text.count("embedded.ipopt takes over from ipopt") == 1
