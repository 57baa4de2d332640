"""A run with no front, or with an odd one, says why."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from truth import solve

from pyomo_sdnbi.messages import Outcome, Status
from pyomo_sdnbi.subsolvers import Budget, Gateway


def stages(count=3):
    """Membranes in series, initialised. With three, the least salt is 35 / 6**3 = 0.162."""
    m, every = pyo.ConcreteModel(), range(1, count + 1)
    m.area = pyo.Var(every, bounds=(1, 50), initialize=10)
    m.salt = pyo.Var(
        range(count + 1), bounds=(0, 1000), initialize=lambda m, i: 35 / (1 + 3 / count) ** i
    )
    m.salt[0].fix()
    m.stage = pyo.Constraint(
        every, rule=lambda m, i: m.salt[i] * (1 + 0.3 / count * m.area[i]) == m.salt[i - 1]
    )
    m.cost, m.left = pyo.Objective(expr=sum(m.area.values())), pyo.Objective(expr=m.salt[count])
    return m


def flowsheet():
    """The same with ninety stages, most of them large, whose balances cannot be solved in turn."""
    m = stages(90)
    for i in range(1, 71):
        m.area[i].fix(50)
    for i, salt in m.salt.items():
        salt.value = 35 / (7 / 6) ** min(i, 70) / (31 / 30) ** max(i - 70, 0)
    for i, row in m.stage.items():
        row.set_value(pyo.log(m.salt[i] * (1 + m.area[i] / 300)) == pyo.log(m.salt[i - 1]))
    return m


def dispatch():
    m = pyo.ConcreteModel()
    m.coal, m.gas, m.wind = (pyo.Var(bounds=(0, 100)) for _ in range(3))
    m.demand = pyo.Constraint(expr=m.coal + m.gas + m.wind == 80)
    m.cost = pyo.Objective(expr=30 * m.coal + 45 * m.gas + 70 * m.wind)
    m.carbon = pyo.Objective(expr=m.coal + 0.4 * m.gas)
    return m


def why_infeasible(m, method="sdnbi", **options):
    result = pyo.SolverFactory(method).solve(m, **options)
    assert result.solver.termination_condition == "infeasible"
    return result.solver.message


@pytest.mark.parametrize("method", ["sdnbi", "moo.lexicographic"])
def test_a_specification_that_cannot_be_met_is_named_with_its_miss(method):
    m = stages()
    m.too_pure = pyo.Constraint(expr=m.salt[3] <= 0.01)
    assert "misses 'too_pure' by 0.152." in why_infeasible(m, method)


def test_so_is_a_bound():
    (m := stages()).salt[3].setub(0.01)
    assert "misses 'salt[3].ub' by 0.152." in why_infeasible(m)


def test_and_a_variable_that_is_fixed():
    (m := stages()).salt[3].fix(0.01)
    m.left.expr = m.salt[2]
    assert "'salt[3]' fixed" in why_infeasible(m)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_the_rows_of_a_linear_model_that_conflict_are_named(domain):
    m = dispatch()
    m.wind.domain = domain
    m.harmless = pyo.Constraint(expr=m.coal + m.wind <= 150)
    m.grid = pyo.Constraint(expr=m.coal + m.gas + m.wind <= 70)
    said = why_infeasible(m)
    assert "'grid' by 10." in said and "'demand'" in said and "harmless" not in said


def test_a_row_of_a_disjunct_has_the_users_name():
    m = dispatch()
    total = m.coal + m.gas + m.wind
    m.choice = Disjunction(expr=[[total <= 79], [total <= 5]])
    assert "'choice_disjuncts[0].constraint[1]' by 1." in why_infeasible(m)


def test_a_run_that_is_stopped_with_no_point_tells_how_its_calls_ended(monkeypatch):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(-2, 2), initialize=1) for _ in range(2))
    m.impossible = pyo.Constraint(expr=m.x**2 + m.y**2 + 1 <= 0 * m.x + pyo.sin(m.x) / 9)
    seconds_left = Budget.seconds_left

    def after_three_calls(budget):
        budget.is_interrupted |= budget.endings.total() >= 3
        return seconds_left(budget)

    monkeypatch.setattr(Budget, "seconds_left", after_three_calls)
    result = solve(m, objectives=[m.x, m.y], starts=50)
    assert "infeasible" in result.solver.message and "'impossible'" in result.solver.message
    assert result.rebuild(m, 0).find_component("impossible").active


@pytest.mark.parametrize("library", ["absent.so", None])
def test_a_missing_library_is_named_before_any_solve(library):
    m = dispatch()
    m.cbrt = pyo.ExternalFunction(library=library, function="cbrt")
    m.row = pyo.Constraint(expr=m.cbrt(m.coal) <= 4)
    with pytest.raises(ValueError, match=f"library {library!r} of the external function 'cbrt'"):
        solve(m)


@pytest.mark.parametrize(
    ("subsolver", "words"),
    [("embedded.ipopt", "iter"), ("embedded.bonmin", "NLP0"), ("scip_direct", "SCIP Status")],
)
def test_a_bundled_solver_writes_a_log(tmp_path, capfd, subsolver, words):
    m = dispatch()
    m.cost.expr += m.gas**2
    m.wind.domain = pyo.Reals if "ipopt" in subsolver else pyo.Integers
    solve(m, points=2, subsolver=subsolver, logfile=tmp_path / "log")
    assert words in (tmp_path / "log").read_text() and not capfd.readouterr().out


@pytest.mark.parametrize("relation", [lambda f: f == 40, lambda f: f <= 0, lambda f: f >= 80])
def test_an_old_loops_limit_is_named(relation):
    m = dispatch()
    m.epsilon_row = pyo.Constraint(expr=relation(m.carbon.expr))
    assert "'epsilon_row'" in solve(m).solver.message


def test_a_fixed_variable_that_pins_an_objective_is_named():
    m = dispatch()
    m.emitted = pyo.Var(initialize=40)
    m.emitted.fix()
    m.count = pyo.Constraint(expr=m.emitted == m.carbon.expr)
    assert "'carbon' is pinned by 'count', 'emitted'" in solve(m).solver.message


def test_objectives_that_agree_are_blamed_on_no_row():
    m = dispatch()
    m.carbon.sense = pyo.maximize
    assert "check their senses" in solve(m).solver.message


@pytest.mark.parametrize("penalty", [500, 1000, 3000])
def test_a_front_of_shed_load_gets_the_advice_on_limits(penalty):
    m = pyo.ConcreteModel()
    m.coal, m.gas, m.shed = (pyo.Var(bounds=(0, most)) for most in (1000, 100, 1000))
    m.demand = pyo.Constraint(expr=m.coal + m.gas + m.shed == 1000)
    goals = [22 * m.coal + 45 * m.gas + penalty * m.shed, 0.95 * m.coal + 0.38 * m.gas]
    assert "limits=(24400.0, None)" in solve(m, objectives=goals).solver.advice


def test_priorities_that_are_stopped_say_which_are_finished():
    result = pyo.SolverFactory("moo.lexicographic").solve(dispatch(), callback=lambda record: True)
    assert "Finished: 'cost'. Not finished: 'carbon'." in result.solver.message
    result = pyo.SolverFactory("moo.lexicographic").solve(dispatch(), time_limit=0)
    assert "No priority is finished" in result.solver.message


def test_a_flowsheet_is_diagnosed_before_its_global_starts():
    m = flowsheet()
    m.too_pure = pyo.Constraint(expr=m.salt[90] <= 1e-6)
    result = solve(m)
    assert "misses 'too_pure' by 3.2" in result.solver.message and result.solver_calls < 8


def test_one_that_only_seems_infeasible_gets_its_front(monkeypatch):
    answer, verdicts = Gateway.solve, iter([Outcome(Status.INFEASIBLE, reason="it seems so")])
    monkeypatch.setattr(Gateway, "solve", lambda *given: next(verdicts, None) or answer(*given))
    m = flowsheet()
    m.pure = pyo.Constraint(expr=m.salt[90] <= 2e-4)
    assert solve(m, points=3).nadir[1] == pytest.approx(2e-4, rel=1e-3)
