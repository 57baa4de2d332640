"""The front does not depend on a model's units, and no guarantee is false."""

import shutil
from pathlib import Path

import models
import numpy as np
import pyomo.environ as pyo
import pytest
import rescaled
from models import faint_row, line, parabolas, parabolas_front, two_sources
from published_models import storage, with_objectives
from pyomo.opt import SolverResults
from solvers import Faulty, needs, needs_pyomo
from truth import assert_line, assert_on_front, solve, worst_shortfall

from pyomo_sdnbi import problems

Condition = pyo.TerminationCondition


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.slow
def test_random_units_give_the_same_front(seed):
    assert rescaled.check(seed) == "right"


@pytest.mark.parametrize(
    ("subsolver", "seed"),
    [("scip_direct", 0), ("scip_direct", 2), ("embedded.ipopt", 4), ("embedded.bonmin", 1)],
)
@pytest.mark.slow
def test_random_units_under_other_subsolvers(subsolver, seed):
    assert rescaled.check(seed, subsolver=subsolver) == "right"


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct", "embedded.ipopt"])
@pytest.mark.parametrize("demand", [1e-9, 1e10])
@pytest.mark.slow
def test_two_sources(demand, subsolver):
    result = solve(two_sources(demand), subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert not result.gaps
    assert result.front.sum(axis=1) / demand == pytest.approx(1, abs=1e-6)
    assert result.nadir / demand == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct", "embedded.ipopt"])
def test_a_row_whose_terms_are_all_tiny_still_holds(subsolver):
    assert_line(solve(faint_row(), subsolver=subsolver), 4)


@pytest.mark.slow
def test_storage_in_megawatts_and_in_kilowatts():
    small, large = (solve(storage(100, demand), tolerance=3e-3) for demand in (100, 1e5))
    assert pyo.check_optimal_termination(large), large
    cost, carbon = large.front.T / 1000
    assert carbon == pytest.approx(np.interp(cost, *small.front.T), abs=5e-3 * carbon.max())


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct", "embedded.ipopt"])
@pytest.mark.parametrize("total", [1e-5, 1e9])
@pytest.mark.slow
def test_the_anchors_correct_a_misleading_first_guess(total, subsolver):
    """Most of the numbers in this model are far from the size that its variables take."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals, initialize=100)
    m.supply = pyo.Constraint(expr=m.x[1] + m.x[2] >= total)
    sense = -1 if total > 1 else 1
    m.loose = pyo.Constraint(range(5), rule=lambda m, i: sense * (m.x[1] + m.x[2] - 100 - i) <= 0)
    result = solve(with_objectives(m, m.x[1], m.x[2]), subsolver=subsolver)
    assert pyo.check_optimal_termination(result), result
    assert result.front.sum(axis=1) / total == pytest.approx(1, abs=1e-5)
    assert len(result.points) > 10


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct", "embedded.ipopt"])
@pytest.mark.parametrize("kind", ["tie-break", "margin", "leak", "loose bounds", "tiny demand"])
@pytest.mark.slow
def test_an_odd_number_does_not_mislead_the_scaling(kind, subsolver):
    m, total = pyo.ConcreteModel(), 1e-9 if kind == "tiny demand" else 1
    m.x = pyo.Var(range(12), bounds=(0, 1e12 if kind == "loose bounds" else 1))
    m.y, m.z = pyo.Var(bounds=(0, 1)), pyo.Var()
    first, second = m.x[0], sum(m.x[i] for i in range(1, 12))
    m.supply = pyo.Constraint(expr=first + second >= total)
    if kind == "tie-break":
        first += 1e-10 * m.y
    elif kind == "margin":
        m.margin = pyo.Constraint(expr=m.x[1] - m.x[2] >= 1e-9)
    elif kind == "leak":
        m.leak = pyo.Constraint(expr=m.z == first + 1e-10 * m.y)
        first = m.z
    result = solve(with_objectives(m, first, second), subsolver=subsolver)
    assert pyo.check_optimal_termination(result), result
    assert result.front.sum(axis=1) / total == pytest.approx(1, abs=1e-5)
    assert result.nadir / total == pytest.approx(1, abs=1e-3)


@needs_pyomo(6, 9, 2)
def test_the_users_factors_outrank_ours():
    class Spy(Faulty):
        def solve(self, model, **keywords):
            self.bounds = model.x.ub, model.y.ub
            return super().solve(model, **keywords)

    m, spy = two_sources(2.0**30), Spy("highs")
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.x] = 2.0**-15
    assert_line(solve(m, subsolver=spy), 2.0**30)
    assert spy.bounds[0] == 2.0**15
    assert spy.bounds[1] < 2.0**10


@pytest.mark.parametrize("subsolver", ["scip_direct", "embedded.ipopt"])
def test_anchors_that_differ_by_rounding_are_one_point(subsolver):
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 1)), pyo.Var([1, 2], bounds=(0, 1e4))
    m.rows = pyo.Constraint([1, 2], rule=lambda m, i: m.cost[i] == 5e3 + (m.x - i / 300) ** 2)
    result = solve(with_objectives(m, m.cost[1], m.cost[2]), subsolver=subsolver)
    assert pyo.check_optimal_termination(result), result
    assert result.front == pytest.approx(np.array([(5e3, 5e3)]), rel=1e-7)


class Liar(Faulty):
    """A global solver that, once the anchors are known, lets ``lie`` answer in its place."""

    def __init__(self, name, lie, solver=None):
        super().__init__(solver or name)
        self.name, self.lie = name, lie

    def solve(self, model, **keywords):
        if self.name == "couenne":
            keywords["options"] = {}
        is_between = any(v.local_name == "t" for v in model.component_data_objects(pyo.Var))
        is_cut = any("cut" in c.name for c in model.component_objects(pyo.Constraint))
        is_lying = is_between or (is_cut and self.has_lied)
        self.has_lied = is_between or is_lying
        return self.lie(self, model, keywords) if is_lying else self.solver.solve(model, **keywords)

    has_lied = False


def sees_only_the_ends(liar, model, keywords):
    model.end = pyo.Var(domain=pyo.Binary)
    model.only = pyo.Constraint(expr=model.x == 4 * model.end)
    model.del_component("dual")
    results = liar.solver.solve(model, **keywords)
    model.only.deactivate()
    return results


def calls_it_infeasible(liar, model, keywords):
    results = SolverResults()
    results.solver.termination_condition = Condition.infeasible
    return results


def bounds_it_by_infinity(liar, model, keywords):
    results = liar.solver.solve(model, **keywords)
    results.problem.lower_bound = -1e20
    return results


@pytest.mark.parametrize(
    ("lie", "reason"),
    [
        (sees_only_the_ends, "a feasible design is better"),
        (calls_it_infeasible, "although its start is feasible"),
        (bounds_it_by_infinity, "its bound is infinite"),
    ],
)
@needs_pyomo(6, 10, 1)
def test_a_false_claim_leaves_the_stretch_unresolved_and_proves_nothing(lie, reason):
    m = line()
    m.bend = pyo.Constraint(expr=m.x**2 <= 99)
    result = solve(with_objectives(m, m.x, m.y), subsolver=Liar("scip_direct", lie))
    assert result.solver.termination_condition == Condition.solverFailure
    assert reason in result.unresolved[0].reason
    assert not result.gaps
    truth = np.linspace((0, 4), (4, 0), 1001)
    assert worst_shortfall(truth, result.front) <= result.error_bound < 1.001


@pytest.mark.slow
def test_a_solver_that_gives_no_bound_is_checked_by_a_second():
    m = line()
    m.bend = pyo.Constraint(expr=m.x**2 <= 99)
    liar = Liar("couenne", sees_only_the_ends, "scip_direct")
    result = solve(with_objectives(m, m.x, m.y), subsolver=liar)
    assert_line(result, 4)
    assert worst_shortfall(np.linspace((0, 4), (4, 0), 1001), result.front) <= result.error_bound


@needs("couenne")
def test_a_false_optimum_from_couenne_proves_no_gap():
    """Eichfelder and Warnow's P3. Couenne 0.5 misses the Pareto point (-2, -0.0498)."""
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var([1, 2], bounds=(0, 1)), pyo.Var(domain=pyo.Integers, bounds=(-4, 1))
    m.outside = pyo.Constraint(expr=m.x[1] ** 2 + m.x[2] ** 2 >= 1)
    with_objectives(m, m.x[1] + m.z, m.x[2] - pyo.exp(m.z))
    result = solve(m, subsolver="couenne", tolerance=0.01)
    assert np.abs(result.front - (-2, -np.exp(-3))).max(axis=1).min() < 1e-3


def test_an_ill_conditioned_model_is_told_where_and_how_much():
    m = line()
    m.tiny = pyo.Var(bounds=(0.5, 1))
    m.lopsided = pyo.Constraint(expr=1e18 * m.x - 1e18 * m.y == m.tiny)
    result = solve(with_objectives(m, m.x, m.tiny), subsolver=Faulty("highs", failing=range(99)))
    assert "ill-conditioned in any units: the terms of 'lopsided'" in result.solver.message
    assert "(in 'tiny') to" in result.solver.message


def test_a_grid_finer_than_the_resolution_is_refused():
    with pytest.raises(ValueError, match=r"reference_points=100000.*finer than resolution"):
        pyo.SolverFactory("moo.mnbi").solve(problems.mop1(), reference_points=10**5)


def test_a_resolution_too_coarse_for_the_tolerance_is_not_convergence():
    result = solve(parabolas(), resolution=0.09, max_spacing=None)
    assert result.solver.termination_condition == Condition.other
    assert "resolution=0.09" in result.solver.message
    spaced = solve(parabolas(), resolution=0.09, max_spacing=0.05)
    assert np.hypot(*np.diff(spaced.front, axis=0).T).max() <= 0.05
    assert_on_front(spaced, parabolas_front())


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("scaled_by_its_user", lambda x, y: np.hypot(1e4 * x, y / 1e3)),
        ("two_sources", lambda x, y: (x + y) / 1e9),
        ("faint_row", lambda x, y: (x + y) / 4),
    ],
)
@pytest.mark.parametrize("stops", [0, 1])
@pytest.mark.slow
def test_a_checkpoint_from_before_scaling_resumes_with_every_point_right(
    name, level, stops, tmp_path
):
    """The second holds a false proven gap, and the third an infeasible point."""
    path = shutil.copy(Path(__file__).parents[2] / "unscaled" / f"{name}.jsonl", tmp_path)
    model = getattr(models, name)()
    for _ in range(stops):
        assert not solve(model, checkpoint=path, time_limit=0).gaps
    result = solve(model, checkpoint=path)
    assert pyo.check_optimal_termination(result), result
    assert len(result.points) > 10
    assert not result.gaps
    for point in result.points:
        result.load_into(model, point)
        assert level(model.x.value, model.y.value) == pytest.approx(1, abs=1e-5)
        assert [f() for f in model.objectives.values()] == pytest.approx(point.objectives, abs=1e-9)
