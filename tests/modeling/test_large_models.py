"""Equation-oriented, scaled, deep and reused models."""

import gc
import weakref

import numpy as np
import published_models
import pyomo.environ as pyo
import pytest
from models import knapsack, parabolas, parabolas_front, snapshot
from published_models import tracking, with_objectives
from pyomo import dae
from truth import assert_on_front, solve

from pyomo_sdnbi import problems
from pyomo_sdnbi.subsolvers.embedded import _compiled


class Spy:
    """The embedded IPOPT, with a note of what each call was given."""

    name = "embedded.ipopt"

    def __init__(self, note):
        self.solver, self.note, self.notes = pyo.SolverFactory(self.name), note, []

    def solve(self, model, **keywords):
        self.notes.append(self.note(model, keywords["options"]))
        results = self.solver.solve(model, **keywords)
        self.notes[-1] = (self.notes[-1], results.solver.iterations)
        return results


@pytest.mark.parametrize(
    "build",
    [problems.sch2, problems.zdt5, published_models.p2, lambda: knapsack(0, items=8)[0]],
)
@pytest.mark.slow
def test_reuse_model_gives_the_same_front(build):
    default, reused = (solve(build(), reuse_model=flag, tolerance=0.02) for flag in (False, True))
    assert pyo.check_optimal_termination(reused)
    assert reused.front == pytest.approx(default.front, abs=1e-4)
    assert len(reused.gaps) == len(default.gaps)


@pytest.mark.slow
def test_reuse_model_solves_one_clone():
    spy = Spy(lambda model, _: model)
    solve(problems.sch2(), subsolver=spy, reuse_model=True)
    assert len({id(model) for model, _ in spy.notes}) == 1


def test_all_subproblems_share_one_compilation(monkeypatch):
    made, original = [], _compiled.Compiled
    monkeypatch.setattr(_compiled, "Compiled", lambda *a: made.append(original(*a)) or made[-1])
    assert len(solve(problems.sch2(), subsolver="embedded.ipopt").gaps) == 1
    assert sum("hess_lag" in vars(compiled) for compiled in made) == 1


@pytest.mark.slow
def test_by_default_each_subproblem_has_a_clone_that_is_released():
    spy, alive = Spy(lambda model, _: weakref.ref(model)), []

    def count(_):
        gc.collect()
        alive.append(len({id(model()) for model, _ in spy.notes if model() is not None}))

    solve(parabolas(), subsolver=spy, max_iterations=6, callback=count)
    assert len({id(reference) for reference, _ in spy.notes}) >= 8
    assert max(alive) == 1


def test_global_starts_vary_the_decisions_and_solve_for_the_state():
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(1, 6), initialize=1)
    m.free = pyo.Var(initialize=0)
    m.x = pyo.Var(bounds=(0.5, 2), initialize=1)
    m.chain = pyo.Constraint(m.y.index_set(), rule=lambda m, i: m.y[i] ** 3 == m.x**i)
    m.shift = pyo.Constraint(expr=m.free == m.y[1] - 1)
    spy = Spy(lambda model, _: (model.x.value, model.y[5].value))
    solve(with_objectives(m, m.y[3], 1 / m.y[5]), subsolver=spy, max_iterations=1)
    x, y = np.transpose([note for note, _ in spy.notes])
    assert np.ptp(x) > 1
    assert y**3 == pytest.approx(x**5, rel=1e-3)


@pytest.mark.slow
def test_neighbours_multipliers_shorten_the_solves():
    def iterations(**options):
        spy = Spy(lambda _, given: "warm_start_mult_bound_push" in given)
        result = solve(tracking(60), subsolver=spy, subsolver_options=options, starts=0)
        assert pyo.check_optimal_termination(result)
        return np.mean([count for is_warm, count in spy.notes if is_warm])

    assert iterations() < 0.9 * iterations(warm_start_init_point="no")


@pytest.mark.slow
def test_a_discretised_model_survives_the_run_and_load_into():
    model = pyo.ConcreteModel()
    model.t = dae.ContinuousSet(bounds=(0, 2))
    model.x = pyo.Var(model.t, initialize=0)
    model.u = pyo.Var(model.t, bounds=(-3, 3), initialize=0)
    model.dx = dae.DerivativeVar(model.x)
    model.ode = pyo.Constraint(model.t, rule=lambda m, t: m.dx[t] == m.u[t] - m.x[t] - m.x[t] ** 3)
    model.x[0].fix(0)
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=20)
    error = sum((model.x[t] - 1) ** 2 for t in model.t) / len(model.t)
    with_objectives(model, error, sum(model.u[t] ** 2 for t in model.t) / len(model.t))
    before = snapshot(model)
    result = solve(model, tolerance=0.01)
    assert snapshot(model) == before
    assert result.front[-1] == pytest.approx([1, 0], abs=1e-4)  # no control, so x stays 0
    result.load_into(model, 3)
    assert model.objectives[1]() == pytest.approx(result.front[3, 0])
    assert max(abs(row.body() - row.ub) for row in model.dx_disc_eq.values()) < 1e-6


def badly_scaled():
    """The parabolas, through a variable and a row far below every solver's tolerance."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3), initialize=0.4)
    m.unit = pyo.Block([1])
    unit = m.unit[1]
    unit.trace = pyo.Var([0], bounds=(-2e-12, 3e-12), initialize=0)
    unit.link = pyo.Constraint(expr=unit.trace[0] == 1e-12 * m.x)
    unit.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    unit.scaling_factor[unit.trace] = unit.scaling_factor[unit.link] = 1e12
    unit.miss = pyo.Expression(expr=1e12 * unit.trace[0] - 1)
    return with_objectives(m, m.x**2, unit.miss**2)


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "scip_direct"])
@pytest.mark.slow
def test_scaling_factors_in_a_sub_block_are_honoured(subsolver):
    model = badly_scaled()
    result = solve(model, subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
    result.load_into(model, -1)
    assert 1e12 * model.unit[1].trace[0].value == pytest.approx(1, abs=1e-3)


def test_the_embedded_ipopt_honours_them_on_its_own():
    model = badly_scaled()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.TransformationFactory("moo.weighted_sum").apply_to(model, weights=(1, 1))
    pyo.SolverFactory("embedded.ipopt").solve(model)
    assert (model.x.value, 1e12 * model.unit[1].trace[0].value) == pytest.approx((0.5, 0.5))
    assert model.dual[model.unit[1].link] == pytest.approx(-1e12)


def test_a_scaling_factor_of_zero_is_refused():
    model = badly_scaled()
    model.unit[1].scaling_factor[model.unit[1].link] = 0
    with pytest.raises(ValueError, match=r"scaling_factor of 'unit\[1\].link' is 0"):
        solve(model)


@pytest.mark.parametrize("power", [1, 3])
def test_a_model_with_no_degrees_of_freedom_is_refused(power):
    m = parabolas()
    m.pin = pyo.Constraint(expr=m.x**power == 0.3)
    with pytest.raises(ValueError, match=r"no degrees of freedom.*Unfix"):
        solve(m)
    m.x.fix()
    m.pin.deactivate()
    with pytest.raises(ValueError, match="no degrees of freedom"):
        solve(m)


def test_redundant_equalities_are_not_mistaken_for_a_square_model():
    m = pyo.ConcreteModel()
    m.ship = pyo.Var([0, 1], [0, 1], bounds=(0, 1))
    m.supply = pyo.Constraint([0, 1], rule=lambda m, i: m.ship[i, 0] + m.ship[i, 1] == 1)
    m.demand = pyo.Constraint([0, 1], rule=lambda m, j: m.ship[0, j] + m.ship[1, j] == 1)
    result = solve(with_objectives(m, m.ship[0, 0], m.ship[1, 0]))
    assert result.front[[0, -1]] == pytest.approx(np.array([(0, 1), (1, 0)]), abs=1e-6)


@pytest.mark.parametrize("where", ["objective", "constraint", "named", "scaled"])
@pytest.mark.slow
def test_deeply_nested_expressions(where):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 3), initialize=0.4), pyo.Var(initialize=0.4)
    m.one = pyo.Param(initialize=1, mutable=True)
    nested = m.x
    for _ in range(1500):
        nested = m.one - m.one * (m.one - nested)
    if where == "named":
        m.nested = nested = pyo.Expression(expr=nested)
    if where == "scaled":
        m.scaling_factor = pyo.Suffix()
        m.scaling_factor[m.x], where = 8, "constraint"
    m.link = pyo.Constraint(expr=m.y == (nested if where == "constraint" else m.x))
    with_objectives(m, m.y**2, ((m.x if where == "constraint" else nested) - 1) ** 2)
    result = solve(m, max_iterations=4, starts=1)
    assert len(result.points) == 4
    assert_on_front(result, parabolas_front())
    assert m.x.value == 0.4
