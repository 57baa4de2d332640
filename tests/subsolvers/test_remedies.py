"""What stands in where the chosen solver fails or is slow, against enumerated fronts."""

import itertools
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from models import market_split, parabolas, parabolas_front, tied_wells
from published_models import with_objectives
from pyomo.gdp import Disjunction
from scipy.optimize import nnls
from solvers import Faulty, claim, disable
from truth import assert_on_front, nondominated, solve

from pyomo_sdnbi.subsolvers.calls import _remedies
from pyomo_sdnbi.subsolvers.embedded import _compiled, _plugins
from pyomo_sdnbi.subsolvers.heuristics import LocalSearch
from pyomo_sdnbi.subsolvers.interfaces import Reply, Subsolver
from pyomo_sdnbi.subsolvers.interfaces._bundled_scip import BundledScip
from pyomo_sdnbi.subsolvers.interfaces._request import Response

Condition = pyo.TerminationCondition


@pytest.mark.parametrize("is_explicit", [True, False], ids=["direct search", "SCIP"])
def test_another_kind_of_solver_takes_what_ipopt_fails_on(is_explicit, monkeypatch):
    disable(monkeypatch, "ipopt")
    m = parabolas()
    if not is_explicit:
        m.y = pyo.Var(bounds=(-2, 3), initialize=0)
        m.tie = pyo.Constraint(expr=m.y**3 + m.y == m.x**3 + m.x)
    result = solve(m, points=3)
    assert pyo.check_optimal_termination(result), result.solver.message
    assert len(result.points) == 3
    assert_on_front(result, parabolas_front(), within=2e-3)
    named = solve(m, subsolver="embedded.ipopt", max_iterations=2)
    assert not any(point.is_optimal for point in named.points)


def test_options_that_keep_failing_are_no_longer_tried_first():
    class NeedsRoom(Faulty):
        failures = 0

        def solve(self, model, **keywords):
            if keywords["options"]["bound_relax_factor"] > 0:
                return super().solve(model, **keywords)
            self.failures += 1
            return claim(Condition.maxIterations)

    result = solve(parabolas(), subsolver=(ipopt := NeedsRoom("embedded.ipopt")))
    assert pyo.check_optimal_termination(result)
    assert ipopt.failures <= 3 < len(result.points) / 5


class CutShort(Faulty):
    """IPOPT, which gets one iteration in the calls whose numbers are in ``failing``."""

    def __init__(self, failing):
        super().__init__("embedded.ipopt")
        self.short, self.options = failing, []

    def solve(self, model, options, **keywords):
        self.options.append(options)
        limit = {"max_iter": 1} if len(self.options) in self.short else {}
        return super().solve(model, options=options | limit, **keywords)


def test_one_hard_subproblem_does_not_cost_a_flowsheet_its_warm_starts():
    """Calls 3 to 5 are all those of the second anchor: from afar, by a short and a long step."""
    result = solve(tied_wells(), subsolver=(ipopt := CutShort({3, 4, 5})), starts=0)
    assert pyo.check_optimal_termination(result)
    assert [options["bound_relax_factor"] > 0 for options in ipopt.options[2:6]] == [0, 0, 0, 1]
    assert all("warm_start_init_point" in options for options in ipopt.options[-10:])


def test_a_flowsheet_that_only_converges_near_a_solution_is_traced_in_short_steps(monkeypatch):
    real, solved, relaxations = Subsolver.solve, [], set()

    def near_a_solution(self, request, *arguments):
        reply, names = real(self, request, *arguments), request.algebra.space.names
        if "share" in names:
            relaxations.add(request.options["bound_relax_factor"])
            span = request.algebra.space.upper[share := names.index("share")]
            start, end = request.start[share] / span, reply.values[share] / span
            is_near = np.isclose(start, solved).any() and abs(end - start) < 0.1
            if request.numbers.direction is not None and not is_near:
                return Reply("failed", "it strayed")
            solved.append(end)
        return reply

    monkeypatch.setattr(Subsolver, "solve", near_a_solution)
    result = solve(tied_wells(), subsolver="embedded.ipopt", starts=0, points=9)
    assert pyo.check_optimal_termination(result), result.solver.message
    above_ideal = result.front - result.ideal
    assert np.sqrt(above_ideal).sum(axis=1) == pytest.approx(np.ones(9), abs=1e-2)
    assert np.diff(np.sqrt(above_ideal[:, 0])) == pytest.approx([1 / 8] * 8, abs=0.05)
    assert relaxations == {0}, "no solve has the options of a retry"


@pytest.mark.parametrize(("start", "steps_off"), [(0, True), (2, False)])
def test_only_a_failure_near_a_cusp_is_solved_again_off_it(start, steps_off, monkeypatch):
    real, calls = _remedies._solve_off, []
    monkeypatch.setattr(_remedies, "_solve_off", lambda *given: calls.append(1) or real(*given))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4), initialize=start)
    objectives = [(pyo.sqrt(m.x) - 1) ** 2, (m.x - 3) ** 2]
    result = solve(m, objectives=objectives, subsolver=CutShort({1}), starts=0, points=2)
    assert result.front == pytest.approx(np.array([[0, 4], [(3**0.5 - 1) ** 2, 0]]), abs=1e-2)
    assert bool(calls) == steps_off


def coolers():
    """Three coolers, each with a fixed cost, all of which are built at the start."""
    charges, rates = np.array([3.0, 2.0, 9.0]), np.array([2.0, 1.0, 0.5])
    m = pyo.ConcreteModel()
    m.area = pyo.Var(range(3), bounds=(0, 4), initialize=1)
    m.charge = pyo.Var(range(3), bounds=(0, 9), initialize=9)
    m.duty = pyo.Var(range(3), bounds=(0, 9), initialize=0.1)
    m.total = pyo.Constraint(expr=sum(m.duty.values()) >= 0.5)
    m.built = Disjunction(
        range(3),
        rule=lambda m, i: [
            [m.charge[i] == charges[i], m.duty[i] == rates[i] * pyo.log(1 + m.area[i])],
            [m.charge[i] == 0, m.duty[i] == 0, m.area[i] == 0],
        ],
    )
    for choice in m.built.values():
        choice.disjuncts[0].indicator_var.value = True
        choice.disjuncts[1].indicator_var.value = False
    cost = sum(m.charge.values()) + sum(m.area.values())
    return with_objectives(m, cost, -sum(m.duty.values()))


def idle_coolers(result):
    designs = [point.variables for point in result.points]
    return [i for d in designs for i in range(3) if d[f"charge[{i}]"] > 1 > 1e3 * d[f"duty[{i}]"]]


def test_the_local_search_drops_a_unit_that_is_idle(monkeypatch):
    disable(monkeypatch, "scip")
    result = solve(coolers(), points=8)
    assert result.front[0] == pytest.approx([1 + np.exp(0.5), -0.5], abs=1e-4)
    assert result.front[-1] == pytest.approx([26, -3.5 * np.log(5)], abs=1e-4)
    assert not idle_coolers(result)


def test_an_idle_unit_is_dropped_even_if_ipopt_fails_after_each_move(monkeypatch):
    disable(monkeypatch, "scip")
    real = LocalSearch._solve

    def only_from_nearby(self, model, values, is_near, met):
        return real(self, model, values, is_near, met) if is_near else None

    monkeypatch.setattr(LocalSearch, "_solve", only_from_nearby)
    result = solve(coolers(), max_iterations=2)
    assert result.front[0] == pytest.approx([2 + np.exp(0.25), -0.5], abs=1e-4)
    assert not idle_coolers(result)


def test_a_local_search_neither_waits_for_a_useless_scip_nor_compiles_twice(monkeypatch):
    """Two assets of eight may be held. The highest return is that of the last alone."""
    m, risks = pyo.ConcreteModel(), np.linspace(1, 2, 8)
    m.share, m.held = pyo.Var(range(8), bounds=(0, 1)), pyo.Var(range(8), domain=pyo.Binary)
    m.link = pyo.Constraint(range(8), rule=lambda m, i: m.share[i] <= m.held[i])
    m.few = pyo.Constraint(expr=sum(m.held.values()) <= 2)
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    variance = sum(risk * m.share[i] ** 2 for i, risk in enumerate(risks.tolist()))
    calls, compiled, original = [], [], _compiled.Compiled

    def in_vain(self, request):
        calls.append(request)
        return Response(Condition.maxTimeLimit, "")

    monkeypatch.setattr(BundledScip, "solve", in_vain)
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)  # as between two ticks on Windows
    monkeypatch.setattr(_compiled, "Compiled", lambda s: compiled.append(s) or original(s))
    result = solve(with_objectives(m, variance, -sum(i * m.share[i] for i in range(8))), points=12)
    assert result.front[-1] == pytest.approx([2, -7], abs=1e-3)
    assert len(calls) <= 4  # the first solve, one with integers held for each end, and one more
    assert all(compiled.count(structure) == 1 for structure in compiled)


def test_a_unit_with_a_concave_cost_is_tried_at_a_useful_size(monkeypatch):
    """Buying costs 3 a unit. A plant is dearer than that when small, and far cheaper when large."""
    disable(monkeypatch, "scip")
    m = pyo.ConcreteModel()
    m.bought, m.made = pyo.Var(bounds=(0, 10), initialize=8), pyo.Var(bounds=(0, 10), initialize=0)
    m.demand, m.charge = pyo.Var(bounds=(8, 10), initialize=8), pyo.Var(bounds=(0, 1), initialize=0)
    m.balance = pyo.Constraint(expr=m.bought + m.made == m.demand)
    m.plant = Disjunction(expr=[[m.charge == 1], [m.charge == 0, m.made == 0]])
    m.plant.disjuncts[0].indicator_var.value = False
    m.plant.disjuncts[1].indicator_var.value = True
    cost = 3 * m.bought + m.charge + 2 * pyo.log(1 + 20 * m.made)
    result = solve(m, objectives=[cost, (m.demand, "max")], points=3, starts=0)
    assert result.front[:, 0] == pytest.approx(
        1 + 2 * np.log(1 + 20 * result.front[:, 1]), rel=1e-4
    )


def test_a_unit_is_traded_for_one_that_does_not_pay_beside_it(monkeypatch):
    """Without the first unit nothing is made, and both together cost more than it does alone."""
    disable(monkeypatch, "scip")
    m = pyo.ConcreteModel()
    m.made = pyo.Var(range(2), bounds=(0, 10), initialize={0: 5, 1: 0})
    m.charge = pyo.Var(range(2), bounds=(0, 6), initialize={0: 5, 1: 0})
    m.demand = pyo.Constraint(expr=(1, total := m.made[0] + m.made[1], 10))
    m.built = Disjunction(
        range(2), rule=lambda m, i: [[m.charge[i] == 5 + i], [m.charge[i] == 0, m.made[i] == 0]]
    )
    for i, choice in m.built.items():
        choice.disjuncts[0].indicator_var.value = i == 0
        choice.disjuncts[1].indicator_var.value = i == 1
    cost = sum(m.charge.values()) + 2 * m.made[0] + 1.5 * m.made[1] + total**2 / 100
    cost, made = solve(m, objectives=[cost, (total, "max")], points=5).front.T
    assert made.max() == pytest.approx(10, abs=1e-4)
    assert cost == pytest.approx(np.minimum(5 + 2 * made, 6 + 1.5 * made) + made**2 / 100, rel=1e-4)


def test_a_wide_count_is_relaxed_rounded_and_stepped(monkeypatch):
    disable(monkeypatch, "scip")
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 500), initialize=1)
    m.x = pyo.Var(bounds=(0.1, 10), initialize=1)
    with_objectives(m, m.n + 3000 * m.x / m.n, 1 / m.x + m.n * m.x / 1e4)
    result = solve(m, points=6)
    n, x = (grid.ravel() for grid in np.meshgrid(np.arange(1, 501), np.geomspace(0.1, 10, 4001)))
    assert len(result.points) >= 6
    assert_on_front(result, nondominated(np.c_[n + 3000 * x / n, 1 / x + n * x / 1e4]), 2e-3)


def test_a_convex_minlp_is_solved_globally():
    """Best-subset regression."""
    rng = np.random.default_rng(0)
    signals = rng.uniform(0, 1, (8, 7)) ** 3
    target = signals @ rng.uniform(0, 2, 7) + rng.normal(0, 0.03, 8)
    m = pyo.ConcreteModel()
    m.weight, m.used = pyo.Var(range(7), bounds=(0, 100)), pyo.Var(range(7), domain=pyo.Binary)
    m.link = pyo.Constraint(range(7), rule=lambda m, i: m.weight[i] <= 100 * m.used[i])
    misses = (
        y - sum(a * m.weight[i] for i, a in enumerate(row))
        for y, row in zip(target, signals, strict=True)
    )
    result = solve(with_objectives(m, sum(m.used.values()), sum(miss**2 for miss in misses)))
    assert result.error_bound <= 2e-3
    for size, error in result.front[1:]:
        subsets = map(list, itertools.combinations(range(7), round(size)))
        least = min(nnls(signals[:, subset], target)[1] ** 2 for subset in subsets)
        assert error == pytest.approx(least, abs=1e-4 * target @ target)


def test_bonmin_is_stopped_at_its_own_limit_in_the_middle_of_a_node(monkeypatch):
    model = market_split()
    model.objectives[2].deactivate()
    monkeypatch.setattr(_plugins, "_BONMIN_GRACE", -600)  # so its own clock has yet to run out
    results = pyo.SolverFactory("embedded.bonmin").solve(model, options={"bonmin.time_limit": 600})
    assert results.solver.termination_condition == Condition.maxTimeLimit


def test_a_variable_of_an_objective_that_plays_no_part_does_not_run_away():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, None))
    steep = pyo.exp(8 * m.z) - m.z + (m.y - 1) ** 2
    goals = [m.x**2 + m.y**2, (m.x - 1) ** 2 + m.y**2, steep]
    result = solve(m, objectives=goals, subsolver="embedded.ipopt", tolerance=0.3)
    assert pyo.check_optimal_termination(result), result
    assert result.ideal == pytest.approx([0, 0, 1], abs=1e-3)
