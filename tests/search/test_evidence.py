"""A stretch is closed only on evidence, and whole numbers are spanned before they are swept."""

import itertools
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from differential import check
from enumerated import Case
from models import knapsack, plants
from truth import nondominated, solve

from pyomo_sdnbi.search.methods._sweeps import FacetSweep
from pyomo_sdnbi.subsolvers import Subsolver


def team(seed):
    """Four of 16 people: their pay, and the oldest one's age less the youngest one's."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    pay, age = rng.uniform(10, 100, 16), rng.uniform(20, 65, 16)
    m.x, m.most, m.least = pyo.Var(range(16), domain=pyo.Binary), pyo.Var(), pyo.Var()
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.x.values()) == 4)
    for i in m.x:
        m.rows.add(m.most >= age[i] * m.x[i])
        m.rows.add(m.least <= age[i] + 100 * (1 - m.x[i]))
    teams = np.array(list(itertools.combinations(range(16), 4)))
    truth = nondominated(np.c_[pay[teams].sum(axis=1), np.ptp(age[teams], axis=1)])
    return m, [sum(pay[i] * m.x[i] for i in m.x), m.most - m.least], truth


@pytest.mark.parametrize(
    ("seed", "subsolver"), [(0, "highs"), (1, "highs"), (2, "scip_direct"), (0, "cbc"), (1, "glpk")]
)
def test_the_front_of_a_spread_is_whole(subsolver, seed):
    if (program := {"cbc": "cbc", "glpk": "glpsol"}.get(subsolver)) and not shutil.which(program):
        pytest.skip(f"no {subsolver}")
    m, goals, truth = team(seed)
    result = solve(m, objectives=goals, subsolver=subsolver)
    assert pyo.check_optimal_termination(result), result
    assert result.front == pytest.approx(truth)


@pytest.mark.parametrize("seed", [6, 16, 24, 56, 130, 136])
def test_a_spread_converges_also_where_a_variable_stands_for_it(seed):
    assert check(Case(seed, "spread")).kind == "right"


def close_unseen(search, facet):
    search.view.close(facet)
    yield from ()


def test_a_run_whose_error_is_above_the_tolerance_has_not_converged(monkeypatch):
    monkeypatch.setattr(FacetSweep, "explore", close_unseen)
    result = solve(knapsack(0)[0])
    assert result.error > result.tolerance
    assert result.solver.termination_condition == "other"


@pytest.mark.skipif(not shutil.which("cbc"), reason="no cbc")
def test_a_gap_is_a_gap_however_it_is_spelt():
    m = knapsack(2, items=7)[0]
    usual, *others = (
        solve(m, tolerance=0, subsolver="cbc", subsolver_options={key: 0.9})
        for key in ("ratioGap", "ratio", "RATIOG", "-ratioGap")
    )
    for spelt in others:
        is_said = "relative gap of 0.9" in spelt.solver.message
        assert is_said or not pyo.check_optimal_termination(spelt)
        assert spelt.error_bound == usual.error_bound > 0


def test_the_jump_of_a_fixed_charge_is_a_gap_although_the_tangents_agree():
    m = pyo.ConcreteModel()
    m.built, m.flow = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 96))
    m.link = pyo.Constraint(expr=m.flow <= 96 * m.built)
    cost = 4 * m.built + m.flow
    result = solve(m, objectives=[cost, 100 - cost + 1e-7 * m.flow**2])
    assert [(gap.left[0], gap.right[0]) for gap in result.gaps] == [pytest.approx((0, 4), abs=0.02)]


def test_integers_that_do_not_matter_cost_few_points(monkeypatch):
    m = pyo.ConcreteModel()
    m.x, m.idle = pyo.Var(bounds=(0, 1)), pyo.Var(range(8), domain=pyo.Binary)
    m.some = pyo.Constraint(expr=sum(m.idle.values()) + m.x >= 2)
    draws = np.random.default_rng(0)

    def shuffled(self, request, transcript):
        """As a solver may choose among twins: another set of switches in each solution."""
        reply = real(self, request, transcript)
        if request.bounds is None and reply.values is not None:
            reply.values[:8] = np.r_[1, 1, draws.integers(2, size=6)]
        return reply

    real = Subsolver.solve
    monkeypatch.setattr(Subsolver, "solve", shuffled)
    result = solve(m, objectives=[m.x, (1 - m.x) ** 2])
    assert pyo.check_optimal_termination(result)
    assert len(result.configurations) > 10
    assert len(result.points) < 50


def test_an_anchor_is_not_dominated_within_its_own_configuration():
    """HiGHS ends a tolerance beyond the first optimum, which leaves the second stage no room."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(
        range(4), domain=pyo.Integers, bounds=dict(enumerate([(0, 20), (0, 30), (0, 2), (-3, 6)]))
    )
    m.x = pyo.Var(range(4), bounds=dict(enumerate([(0, 360), (0, 240), (-70, 70), (-60, 60)])))
    (a, b, c, d), (p, q, u, v), m.rows = m.n.values(), m.x.values(), pyo.ConstraintList()
    m.rows.add(p <= 90 * a)
    m.rows.add(q <= 60 * b)
    m.rows.add(20 * a + p - 10 * b - 2 * q - u - v - 10 * c == -250 / 3)
    m.rows.add(10 * (a + b + c + d) + p + q == 250)
    goals = [
        1000 * (-10 * a + p + q + u + v),
        (p + 10 * b - 2 * u - 2 * v + 20 * c + 10 * d) / 1000,
        (20 * b - 2 * q - 2 * u + 2 * v - 10 * c) / 1000,
    ]
    for point in solve(m, objectives=goals, max_iterations=8).points:
        # A move from v to u helps the third objective, and changes nothing else.
        assert min(70 - point.variables["x[2]"], point.variables["x[3]"] + 60) < 0.1


def panels(count):
    m = pyo.ConcreteModel()
    m.panels = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, count))
    m.solar, m.grid = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
    m.sun = pyo.Constraint(expr=m.solar <= 0.4 * m.panels)
    m.demand = pyo.Constraint(expr=m.solar + m.grid == 0.4 * count)
    return m, [200 * m.panels + 90 * m.grid, m.grid]


def test_thousands_of_configurations_are_spanned_first():
    m, goals = panels(5000)
    result = solve(m, objectives=goals, max_iterations=24)
    assert np.abs(np.diff(result.front[:, 1])).max() < 0.1 * 2000


def test_thousands_of_configurations_take_as_many_points_as_the_tolerance_needs():
    m, goals = panels(10_000)
    result = solve(m, objectives=goals, tolerance=0.01)
    assert pyo.check_optimal_termination(result)
    assert len(result.points) < 150
    assert not result.gaps
    assert np.abs(np.diff(result.front[:, 1])).max() / 4000 / 2**0.5 - 1e-9 <= result.error <= 0.01


@pytest.mark.parametrize(("tolerance", "gaps"), [(0.1, 0), (0.01, 40), (0, 40)])
def test_a_step_is_a_gap_only_if_it_is_longer_than_the_tolerance(tolerance, gaps):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 40))
    assert len(solve(m, objectives=[m.n, -m.n], tolerance=tolerance).gaps) == gaps


def test_filling_in_segments_can_be_stopped():
    m, goals = plants()
    m.is_built = pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.out["wind"] <= 60 * m.is_built)
    goals["cost"] += 100 * m.is_built
    options = {"certify": True, "tolerance": 1e-6, "callback": lambda record: record.points > 2000}
    result = solve(m, objectives=goals, **options)
    assert 2000 < len(result.points) < 3100
    assert result.error_bound < 2e-3


def test_a_segment_that_a_penalty_squeezes_does_not_end_on_a_dominated_point():
    verdict = check(Case(3558, "disjunctive"))
    assert verdict.kind in ("right", "advised"), verdict.reason
