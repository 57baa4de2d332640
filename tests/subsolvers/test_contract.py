"""Every installed backend is held to one contract, and every writer takes every subproblem."""

import dataclasses
import re

import numpy as np
import pyomo.environ as pyo
import pyomo.version
import pytest
from models import knapsack, parabolas, polygon
from published_models import with_objectives
from solvers import needs
from truth import solve

from pyomo_sdnbi import problems
from pyomo_sdnbi.messages import Design, Scalarisation
from pyomo_sdnbi.modeling import Formulation, shared_part, transformed
from pyomo_sdnbi.subsolvers import choose
from pyomo_sdnbi.subsolvers.backends import backend_for
from pyomo_sdnbi.subsolvers.instances import Instance, ScaledModel
from pyomo_sdnbi.subsolvers.interfaces import Subsolver
from pyomo_sdnbi.subsolvers.interfaces._pyomo_clone import WrittenClone
from pyomo_sdnbi.subsolvers.isolation import transcribed

GUROBI = (
    ["MIPGap", "mipgap"],
    [{"NodeLimit": 3}, {"SolutionLimit": 1}, {"WorkLimit": 0.02}, {"IterationLimit": 300}],
    [{"NodeLimit": 0, "Heuristics": 0}, {"TimeLimit": 0}],
)
CPLEX = (
    ["mip_tolerances_mipgap", "mipgap"],
    [{"mip_limits_nodes": 3}, {"mip_limits_solutions": 1}, {"dettimelimit": 30}],
    [{"timelimit": 0}],
)
XPRESS = (["miprelstop", "MIPRELSTOP", "mipgap"], [{"maxnode": 3}, {"maxmipsol": 1}], [])
HIGHS = (
    ["mip_rel_gap"],
    [{"mip_max_nodes": 3}, {"mip_max_improving_sols": 1}],
    [{"time_limit": 0}],
)
SCIP = (["limits/gap"], [{"limits/nodes": 3}, {"limits/solutions": 1}], [{"limits/time": 0}])
NO_BRANCHING = ([], [], [{"max_iter": 1}])
#: By subsolver: what it needs, its gap's names, limits that leave a design, and ones that may not.
TABLE = {
    "highs": ("highspy", *HIGHS),
    "appsi_highs": ("highspy", *HIGHS),
    "scip_direct": ("highspy", *SCIP),
    "scip": ("scip", *SCIP),
    "cbc": ("cbc", ["ratioGap", "ratio"], [{"maxNodes": 3}], []),
    "glpk": ("glpsol", ["mipgap"], [], []),
    "gurobi_direct": ("gurobipy", *GUROBI),
    "gurobi_persistent": ("gurobipy", *GUROBI),
    "gurobi_direct_v2": ("gurobipy", *GUROBI),
    "gurobi_persistent_v2": ("gurobipy", *GUROBI),
    "appsi_gurobi": ("gurobipy", *GUROBI),
    "cplex_direct": ("cplex", *CPLEX),
    "cplex_persistent": ("cplex", *CPLEX),
    "appsi_cplex": ("cplex", *CPLEX),
    "xpress_direct": ("xpress", *XPRESS),
    "xpress_persistent": ("xpress", *XPRESS),
    "xpress_direct_v2": ("xpress", XPRESS[0][:2], *XPRESS[1:]),
    "embedded.ipopt": ("highspy", *NO_BRANCHING),
    "embedded.bonmin": ("highspy", ["allowable_fraction_gap"], [], []),
    "ipopt": ("ipopt", *NO_BRANCHING),
    "ipopt_v2": ("ipopt", *NO_BRANCHING),
    "bonmin": ("bonmin", ["bonmin.allowable_fraction_gap"], [], []),
    "couenne": ("couenne", ["bonmin.allowable_fraction_gap"], [], []),
}


def cases(column=None):
    return [
        pytest.param(name, item, marks=needs(row[0]), id=f"{name}-{item}")
        for name, row in TABLE.items()
        for item in ([None] if column is None else row[column])
    ]


def reply_of(name, model, options=None, limit=np.inf):
    """The reply to the least first objective within a limit on the second, and that objective."""
    problem = Formulation(model, None).problem
    subsolver = choose(problem, name, options or {}, False, {})
    s = Scalarisation((0.0, 0.0), (1.0, 1.0), 1e-7, weights=(1.0, 0.0), limits=(np.inf, limit))
    instance = Instance(ScaledModel(problem, problem.algebra), s)
    request = instance.request(Design(problem.algebra.space.initial), s.weights)
    request = dataclasses.replace(request, options=subsolver.options(1e-7, False, 0))
    with transcribed() as transcript:
        reply = subsolver.solve(request, transcript)
    return reply, None if reply.values is None else problem.algebra.objectives_at(reply.values)[0]


def linear(most=4):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.row = pyo.Constraint(expr=m.x + 3 * m.y >= 6)
    m.cap = pyo.Constraint(expr=m.y + m.x / 8 <= most)
    return with_objectives(m, m.x, m.y)


def hard():
    """A knapsack with eight rows, in which any rounding down is feasible."""
    random = np.random.default_rng(0)
    weights = random.integers(10, 1000, (8, 60))
    worths = weights.mean(axis=0).astype(int) + random.integers(0, 300, (2, 60))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(60), domain=pyo.Binary, initialize=1)
    totals = [sum(int(a) * m.x[j] for j, a in enumerate(row)) for row in (*weights, *worths)]
    m.room = pyo.Constraint(range(8), rule=lambda m, i: totals[i] <= int(weights[i].sum()) // 2)
    return with_objectives(m, -totals[8], -totals[9])


@pytest.mark.parametrize(("name", "_"), cases())
def test_an_optimum_has_its_value_and_the_sign_of_its_multiplier(name, _):
    reply, least = reply_of(name, linear(), limit=1.5)
    assert reply.verdict == "optimal" and least == pytest.approx(1.5, abs=1e-5)
    if "LP" in backend_for(name).multipliers_on:
        assert reply.multipliers.objectives == pytest.approx([0, -3], abs=1e-4)


@pytest.mark.parametrize(("name", "_"), cases())
def test_infeasible_and_unbounded_models_are_told_apart(name, _):
    assert solve(linear(most=0.5), subsolver=name).solver.termination_condition == "infeasible"
    (m := linear()).cap.deactivate()
    m.objectives[1].sense = pyo.maximize
    assert solve(m, subsolver=name, starts=0).solver.termination_condition == "unbounded"


@pytest.mark.parametrize(("name", "gap"), cases(1))
def test_the_users_gap_is_kept_under_each_of_its_names(name, gap):
    subsolver = choose(
        Formulation(knapsack(0, items=5)[0], None).problem, name, {gap: 0.05}, False, {}
    )
    options = subsolver.options(1e-6, False, 0)
    assert options[subsolver.backend.relative_gap] == 0.05 == subsolver.user_gaps[1]


@pytest.mark.parametrize(("name", "limit"), cases(2))
def test_a_solve_that_meets_a_limit_keeps_its_design_and_its_bound(name, limit):
    if name == "appsi_highs" and pyomo.version.version_info[:2] < (6, 10):
        pytest.skip("needs Pyomo 6.10")  # before, it loads no design at these limits
    reply, least = reply_of(name, hard(), limit)
    assert reply.is_limited and reply.verdict == "failed" and least <= 0, reply.message
    if backend_for(name).reports_bound:
        assert reply.bound is None or reply.bound < least


@pytest.mark.parametrize(("name", "limit"), cases(3))
def test_a_limit_that_leaves_no_design_is_no_verdict(name, limit):
    reply, _ = reply_of(name, hard() if TABLE[name][1] else parabolas(), limit)
    assert reply.is_limited and reply.verdict == "failed", reply.message


@pytest.mark.parametrize(("name", "_"), cases())
def test_a_wrong_option_is_named_in_the_solvers_own_words(name, _):
    try:
        said = solve(linear(), subsolver=name, subsolver_options={"nonesuch": 1}).solver.message
    except ValueError as refusal:
        said = str(refusal)
    assert re.search("nonesuch|converged", said, re.IGNORECASE)


@pytest.mark.parametrize(
    ("build", "formats"),
    [
        (lambda: polygon()[0], "nl lp mps gams bar"),
        (lambda: knapsack(0, items=6)[0], "nl lp mps gams bar"),
        (parabolas, "nl lp gams bar"),
        (problems.zdt5, "nl gams bar"),
    ],
)
@pytest.mark.parametrize("method", ["sdnbi", "moo.nbi"])
def test_each_writer_takes_each_kind_of_subproblem(tmp_path, monkeypatch, build, formats, method):
    answer, kinds = Subsolver.solve, set()

    def writing(subsolver, request, transcript):
        numbers = request.numbers
        kind = bool(numbers.direction), numbers.is_on_ray, any(numbers.limits), bool(request.bounds)
        for ending in () if kind in kinds else formats.split():
            shares = ending != "gams" or backend_for("gams").reads_shared_parts
            is_constant = request.bounds is not None and np.array_equal(*request.bounds)
            own = dataclasses.replace(
                request, clone=transformed(shared_part(request.clone), numbers)
            )
            with (clone := WrittenClone(own, shares, False)).posed(own):
                if not is_constant:
                    clone.model.write(str(tmp_path / f"model.{ending}"), ending)
        kinds.add(kind)
        return answer(subsolver, request, transcript)

    monkeypatch.setattr(Subsolver, "solve", writing)
    assert pyo.check_optimal_termination(pyo.SolverFactory(method).solve(build(), points=4))
    assert len(kinds) > 1
