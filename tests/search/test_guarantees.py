"""Complete discrete sets, mixed-integer fronts, disjunctions, and the guaranteed bound."""

import itertools

import numpy as np
import published_models
import pyomo.environ as pyo
import pytest
from models import SEGMENTS, knapsack, polygon, segments
from published_models import with_objectives
from truth import assert_on_front, nondominated, normalise, solve, true_front, worst_shortfall

from pyomo_sdnbi import problems


@pytest.mark.parametrize("fractional", [(0, 0), (0, 1), (1, 0), (1, 1)], ids=str)
@pytest.mark.slow
def test_knapsacks_agree_with_brute_force(fractional):
    model, truth = knapsack(fractional[0], fractional=fractional)
    result = solve(model, tolerance=0)
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(truth, abs=1e-9)
    assert result.solver_calls <= 1.25 * len(truth) + 10
    assert [gap.proven for gap in result.gaps] == [True] * (len(truth) - 1)
    assert result.error_bound <= (1e-5 if any(fractional) else 0)


@pytest.mark.parametrize(
    ("subsolver", "seed"), [("scip_direct", 0), ("scip_direct", 3), ("embedded.bonmin", 3)]
)
@pytest.mark.slow
def test_convex_integer_programs_agree_with_brute_force(subsolver, seed):
    centres = np.random.default_rng(seed).integers(-8, 9, (2, 3)) / 2
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(-4, 4))
    with_objectives(m, *(sum((m.n[i] - c[i]) ** 2 for i in m.n) for c in centres))
    grid = np.array(list(itertools.product(range(-4, 5), repeat=3)))
    truth = nondominated(((grid[:, None] - centres) ** 2).sum(axis=2))
    assert solve(m, tolerance=0, subsolver=subsolver).front == pytest.approx(truth)


@pytest.mark.slow
def test_products_of_small_integers_lose_no_point_in_presolve():
    def objectives(a, b, c, d):
        product = a * b + c**2
        return (
            -107.83656 * (a + product) + 2.97332 * b - 8.40392 * c - 271.31383 * d,
            30 * (a + product) - 23 * b - 6 * c + 9 * d,
        )

    bounds = [(-1, 0), (-3, -1), (0, 2), (-2, 0)]
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(4), domain=pyo.Integers, bounds=dict(enumerate(bounds)))
    with_objectives(m, *objectives(*m.n.values()))
    grid = itertools.product(*(range(low, high + 1) for low, high in bounds))
    truth = nondominated([objectives(*n) for n in grid])
    assert solve(m, tolerance=0).front == pytest.approx(truth)


@pytest.mark.slow
def test_objectives_defined_through_continuous_variables_are_still_discrete():
    m, truth = knapsack(5)
    m.total = pyo.Var([1, 2])
    m.define = pyo.Constraint([1, 2], rule=lambda m, i: 2 * m.total[i] == m.objectives[i].expr)
    for i in (1, 2):
        m.objectives[i].expr = m.total[i]
    result = solve(m, tolerance=0)
    assert result.front == pytest.approx(truth / 2)
    assert result.solver_calls <= 1.25 * len(truth) + 10


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct"])
@pytest.mark.parametrize("largest", [10**6, 10**7, 10**11])
@pytest.mark.slow
def test_large_coefficients_lose_no_point(largest, subsolver):
    model, truth = knapsack(2 if largest == 10**6 else 1, items=8, largest=largest)
    result = solve(model, tolerance=0, subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert result.front.tolist() == truth.tolist()


def test_a_discrete_run_cut_short_is_spread_over_the_front():
    model, truth = knapsack(1, items=16)
    assert len(truth) > 30
    result = solve(model, tolerance=0, max_iterations=12)
    assert_on_front(result, truth, within=0)
    assert np.abs(np.diff(normalise(result.front, truth), axis=0)).max() < 0.3
    assert worst_shortfall(truth, result.front) <= result.error_bound + 1e-12 < 0.3


@pytest.mark.parametrize("name", ["p2", "sch2", "zdt3"])
@pytest.mark.slow
def test_the_certified_bound_holds(name):
    model = (getattr(problems, name, None) or getattr(published_models, name))()
    for i in range(4, 31) if name == "zdt3" else ():  # as they are on the front
        model.x[i].fix(0)
    result = solve(model, certify=True, tolerance=0.02)
    assert pyo.check_optimal_termination(result)
    assert worst_shortfall(true_front(name), result.front) <= result.error_bound <= 0.02
    assert_on_front(result, true_front(name))
    assert all(gap.proven for gap in result.gaps)


@pytest.mark.slow
def test_the_bound_includes_the_subsolvers_own_gap():
    model, truth = knapsack(2, items=16)
    options = {"mip_rel_gap": 0.2, "presolve": "off"}
    result = solve(model, tolerance=0, subsolver_options=options)
    shortfall = worst_shortfall(truth, result.front)
    assert 0 < shortfall <= result.error_bound
    assert not all(gap.proven for gap in result.gaps)


@pytest.mark.parametrize(("name", "subsolver"), [("p2", None), ("t4", "embedded.bonmin")])
@pytest.mark.slow
def test_chains_of_arcs_are_found_whole(name, subsolver):
    result = solve(getattr(published_models, name)(), subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, true_front(name))
    assert worst_shortfall(true_front(name), result.front) < 0.02
    assert result.error <= 1e-3


def sampled(pieces):
    return nondominated(np.concatenate([np.linspace(a, b, 40_001) for a, b in pieces]))


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct"])
@pytest.mark.slow
def test_disjunctive_segments_with_open_ends_and_overlaps(subsolver):
    model, truth = segments(), sampled(SEGMENTS)
    result = solve(model, subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, truth)
    ends = np.array([[gap.left, gap.right] for gap in result.gaps])
    assert ends == pytest.approx(np.array([[(3, 7.75), (3, 6)], [(8, 1), (10, 0)]]), abs=5e-3)
    assert worst_shortfall(truth, result.front) <= result.error_bound + 1e-9
    assert model.choice.active
    result.load_into(model, -1)
    assert [d.indicator_var.value for d in model.choice.disjuncts] == [False, False, False, True]


def test_logical_constraints_are_reformulated_too():
    model = segments()
    model.flag = pyo.BooleanVar()
    model.same = pyo.LogicalConstraint(
        expr=model.flag.equivalent_to(model.choice.disjuncts[0].indicator_var)
    )
    model.never = pyo.LogicalConstraint(expr=~model.choice.disjuncts[1].indicator_var)
    result = solve(model)
    assert_on_front(result, sampled(SEGMENTS[[0, 2, 3]]))
    assert [result.points[i].variables["flag"] for i in (0, -1)] == [True, False]


def test_a_disjunction_without_bounds_names_the_remedy():
    model = segments()
    model.f.setub(None)
    with pytest.raises(ValueError, match="Bound their variables"):
        solve(model)


@pytest.mark.parametrize("build", [published_models.osy, published_models.p2])
@pytest.mark.slow
def test_the_same_seed_gives_the_same_front(build):
    first, second = (solve(build(), seed=3, max_iterations=20) for _ in range(2))
    assert first.front.tolist() == second.front.tolist()
    assert first.solver_calls == second.solver_calls


@pytest.mark.parametrize("subsolver", ["highs", "embedded.ipopt"])
def test_a_linear_program_gives_its_vertices(subsolver):
    m, vertices = polygon()
    result = solve(m, tolerance=0 if subsolver == "highs" else 1e-5, subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert np.abs(result.front[:, None] - vertices).max(axis=2).min(axis=0).max() < 1e-3
    assert len(result.points) < 40
    assert not result.gaps


@pytest.mark.slow
def test_a_smooth_optimum_that_scip_cannot_close_in_on_is_still_certified():
    def objectives(heat, time, exp):
        first, second = 2e5 * exp(-4500 / heat) * time, 5e7 * exp(-7000 / heat) * time
        return -first / (1 + first) / (1 + second), time + (heat - 300) / 20

    m = pyo.ConcreteModel()
    m.heat, m.time = pyo.Var(bounds=(300, 420)), pyo.Var(bounds=(0.1, 20))
    with_objectives(m, *objectives(m.heat, m.time, pyo.exp))
    result = solve(m, certify=True, tolerance=0.3, max_spacing=None, time_limit=600)
    grid = np.meshgrid(np.linspace(300, 420, 1201), np.linspace(0.1, 20, 1201))
    truth = nondominated(np.reshape(objectives(*grid, np.exp), (2, -1)).T)
    assert pyo.check_optimal_termination(result)
    assert worst_shortfall(truth, result.front) <= result.error_bound <= 0.3
    assert (normalise(result.front, truth)[:, None] - normalise(truth, truth)).min(
        axis=2
    ).max() < 1e-4


@pytest.mark.parametrize("name", ["sch2", "p2"])
@pytest.mark.slow
def test_solves_that_stall_at_once_claim_no_more_than_they_have_shown(name, monkeypatch):
    monkeypatch.setattr("pyomo_sdnbi.subsolvers.calls._remedies._STALL", 1)
    monkeypatch.setattr("pyomo_sdnbi.subsolvers.calls._remedies._SHORT_STALL", 1)
    model = (getattr(problems, name, None) or getattr(published_models, name))()
    result = solve(model, subsolver="scip_direct", max_iterations=12)
    assert len(result.points) > 5
    assert worst_shortfall(true_front(name), result.front) <= result.error_bound
    result.gaps = [gap for gap in result.gaps if gap.proven]
    assert_on_front(result, true_front(name))


@pytest.mark.parametrize("subsolver", ["scip_direct", "embedded.ipopt"])
@pytest.mark.slow
def test_variables_whose_whole_range_is_below_a_solvers_tolerance(subsolver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1e-7))
    m.arc = pyo.Constraint(expr=(1e7 * m.x[1]) ** 2 + (1e7 * m.x[2]) ** 2 >= 1)
    result = solve(with_objectives(m, m.x[1], m.x[2]), subsolver=subsolver, tolerance=0.01)
    assert pyo.check_optimal_termination(result)
    assert np.hypot(*result.front.T) == pytest.approx(1e-7, rel=1e-5, abs=0)
    assert result.nadir == pytest.approx(1e-7, rel=1e-3, abs=0)
    assert [p.variables["x[1]"] for p in result.points] == result.front[:, 0].tolist()
