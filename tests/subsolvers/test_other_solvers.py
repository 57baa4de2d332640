"""Solvers that users install themselves. Each is skipped where it is not installed."""

import functools

import numpy as np
import pyomo.environ as pyo
import pytest
from models import knapsack, parabolas, parabolas_front, piecewise, polygon
from published_models import with_objectives
from pyomo.contrib import appsi
from solvers import ContribFactory, assert_stops, needs
from truth import assert_on_front, nondominated, solve, true_front

from pyomo_sdnbi import problems

Condition = pyo.TerminationCondition

#: For each Python package or executable, the Pyomo interfaces that use it.
INTERFACES = {
    "gurobipy": "gurobi gurobi_direct gurobi_persistent gurobi_direct_v2 gurobi_persistent_v2 "
    "appsi_gurobi",
    "cplex": "cplex_direct cplex_persistent appsi_cplex",
    "xpress": "xpress xpress_direct xpress_persistent xpress_direct_v2 xpress_persistent_v2",
    "cbc": "cbc",
    "glpsol": "glpk",
    "scip": "scip",
    "highspy": "highs appsi_highs",
}
READS_NO_SOS = {"gurobi_direct_v2", "appsi_cplex", "glpk", "highs", "appsi_highs"}


each = pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=needs(key)) for key, names in INTERFACES.items() for n in names.split()],
)


@each
def test_no_default_gap_loses_a_point(name):
    """Six of fourteen items of nearly equal worth."""
    weight, *worth = np.random.default_rng(0).integers(10, 100, (3, 14))
    worth = -np.array(worth) - 10**6
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(14), domain=pyo.Binary)
    total, *values = (sum(int(a) * m.x[j] for j, a in enumerate(row)) for row in (weight, *worth))
    m.room = pyo.Constraint(expr=total <= int(weight.sum()) // 3)
    m.count = pyo.Constraint(expr=sum(m.x.values()) <= 6)
    choices = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    choices = choices[(choices @ weight <= weight.sum() // 3) & (choices.sum(axis=1) <= 6)]
    result = solve(with_objectives(m, *values), subsolver=name, tolerance=0, time_limit=600)
    assert pyo.check_optimal_termination(result), result
    assert result.front.tolist() == nondominated(choices @ worth.T).tolist()
    assert result.error_bound < 1e-5


@each
@pytest.mark.parametrize("reuse_model", [False, True])
@pytest.mark.slow
def test_duals_give_the_slopes_of_a_linear_front(name, reuse_model, capfd):
    model, vertices = polygon()
    result = solve(model, subsolver=name, reuse_model=reuse_model)
    assert pyo.check_optimal_termination(result), result
    assert np.interp(result.front[:, 0], *vertices.T) == pytest.approx(result.front[:, 1], abs=1e-4)
    slopes = np.divide(*np.diff(vertices, axis=0).T[::-1])
    inner = [p for p in result.points if np.abs(vertices - p.objectives).max(axis=1).min() > 1e-3]
    assert len(inner) > 5
    for point in inner:
        slope = slopes[np.searchsorted(vertices[:, 0], point.objectives[0]) - 1]
        assert -point.tangent[0] / point.tangent[1] == pytest.approx(slope, rel=1e-4)
    assert capfd.readouterr() == ("", "")


@each
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers], ids=str)
@pytest.mark.parametrize("condition", [Condition.infeasible, Condition.unbounded])
def test_statuses(name, domain, condition):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=domain), pyo.Var(domain=domain)
    m.row = pyo.Constraint(expr=m.x >= m.y + 1)
    if condition == Condition.infeasible:
        m.other = pyo.Constraint(expr=m.x <= m.y)
    result = solve(with_objectives(m, m.x, -m.y), subsolver=name, time_limit=60)
    assert result.solver.termination_condition == condition, result


@each
def test_special_ordered_sets_are_obeyed_or_refused(name):
    model, corners = piecewise()
    if name in READS_NO_SOS:
        with pytest.raises(ValueError, match=r"cannot read SOS.*Use subsolver='scip_direct'"):
            solve(model, subsolver=name)
        return
    result = solve(model, subsolver=name)
    assert pyo.check_optimal_termination(result), result
    assert np.interp(result.front[:, 0], *corners.T) == pytest.approx(result.front[:, 1], abs=1e-4)
    assert 10 < len(result.points) < 60


@each
@pytest.mark.slow
def test_ctrl_c_and_the_time_limit_reach_the_solver(name):
    if name != "highs":  # which is tested with the other bundled solvers
        assert_stops(name)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(appsi.solvers.Highs, id="native appsi HiGHS"),
        pytest.param(appsi.solvers.Gurobi, marks=needs("gurobipy"), id="native appsi Gurobi"),
        pytest.param(functools.partial(ContribFactory, "gurobi_direct"), marks=needs("gurobipy")),
        pytest.param(functools.partial(pyo.SolverFactory, "cplex_direct"), marks=needs("cplex")),
        pytest.param(functools.partial(pyo.SolverFactory, "xpress"), marks=needs("xpress")),
        pytest.param(functools.partial(pyo.SolverFactory, "glpk"), marks=needs("glpsol")),
    ],
)
@pytest.mark.slow
def test_a_solver_object_is_recognised(make):
    model, truth = knapsack(0, items=8)
    result = solve(model, subsolver=make(), tolerance=0, time_limit=600)
    assert result.front.tolist() == truth.tolist()
    assert result.error_bound == 0
    assert not solve(polygon()[0], subsolver=make()).unresolved


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(f"{key[:6]}_direct", marks=needs(key))
        for key in ("gurobipy", "cplex", "xpress")
    ],
)
def test_a_quadratic_model_is_solved_and_a_cubic_one_refused(name):
    result = solve(parabolas(), subsolver=name, tolerance=0.01, starts=0)
    assert pyo.check_optimal_termination(result), result
    assert_on_front(result, parabolas_front())
    with pytest.raises(ValueError, match=r"cannot read nonquadratic terms, as in 'cubic'"):
        solve(problems.sch2(), subsolver=name)


@needs("scip")
def test_the_scip_executable_ends_at_its_gap_with_a_solution():
    result = solve(problems.sch2(), subsolver="scip", tolerance=0.02)
    assert result.solver.subsolver == "scip"
    assert pyo.check_optimal_termination(result), result
    assert_on_front(result, true_front("sch2"))
    assert [gap.proven for gap in result.gaps] == [True]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("gurobi_direct", marks=needs("gurobipy")),
        pytest.param("cplex_direct", marks=needs("cplex")),
        pytest.param("xpress_direct", marks=needs("xpress")),
        pytest.param("xpress_direct_v2", marks=needs("xpress")),
    ],
)
def test_a_convex_miqp_gets_an_error_bound(name):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 3)), pyo.Var(bounds=(0, 0.5))
    result = solve(with_objectives(m, (m.n + m.x - 4) ** 2, m.n + m.x), subsolver=name, points=8)
    totals = np.add.outer(np.arange(4), np.linspace(0, 0.5, 51)).ravel()
    leads = (result.front[:, None] - np.c_[(totals - 4) ** 2, totals]) / np.ptp(
        result.front, axis=0
    )
    assert leads.max(axis=2).min(axis=0).max() <= result.error_bound + 1e-6 < 0.5


@needs("gurobipy")
@pytest.mark.slow
def test_workers_keep_a_managed_environment():
    """``ThreadLimit`` stands for a licence's parameters, which only a new environment takes."""
    keywords = {"solver_io": "python", "manage_env": True, "options": {"ThreadLimit": 1}}
    with pyo.SolverFactory("gurobi", **keywords) as gurobi:
        assert pyo.check_optimal_termination(
            solve(knapsack(0, items=8)[0], subsolver=gurobi, workers=2)
        )
