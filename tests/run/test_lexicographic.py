"""One design by priorities, against stages that are written by hand."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from models import market_split, parabolas, snapshot
from pyomo.gdp import Disjunction
from solvers import Faulty, needs

from pyomo_sdnbi import ParetoResult, problems

Condition = pyo.TerminationCondition
SENSES = (pyo.minimize, pyo.maximize, pyo.minimize)


def by_priorities(model, **options):
    return pyo.SolverFactory("moo.lexicographic").solve(model, **options)


def blend(kind, seed):
    """Few distinct coefficients, so that each stage leaves ties for the next."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(8), bounds=(0, 4), initialize=1)
    for i in range(5 if kind == "MILP" else 0):
        m.x[i].domain = pyo.Integers
    rows = [sum(int(a) * m.x[j] for j, a in enumerate(row)) for row in rng.integers(0, 4, (5, 8))]
    m.demand, m.room = pyo.Constraint(expr=rows[0] >= 13), pyo.Constraint(expr=rows[1] <= 21.5)
    curve = sum((x - 1.5) ** 2 for x in m.x.values()) if kind == "NLP" else 0
    first = rows[2] + 10 + ((m.x[0] - 2) ** 2 if kind == "NLP" else 0)
    m.goal = pyo.Expression(
        range(3), initialize=dict(enumerate([first, rows[3] - 50, rows[4] + curve]))
    )
    return m


def by_hand(model, slack, absolute):
    m, optima = model.clone(), []
    is_linear = m.goal[2].polynomial_degree() == 1
    solver, m.held = (
        pyo.SolverFactory("appsi_highs" if is_linear else "embedded.ipopt"),
        pyo.ConstraintList(),
    )
    options = {"mip_rel_gap": 0} if is_linear else {"tol": 1e-10}
    for goal, sense, share, amount in zip(m.goal.values(), SENSES, slack, absolute, strict=True):
        m.del_component("stage")
        m.stage = pyo.Objective(expr=goal, sense=sense)
        pyo.assert_optimal_termination(solver.solve(m, options=options))
        optima.append(best := pyo.value(goal))
        m.held.add(int(sense) * goal <= sense * best + max(share * abs(best), amount, 1e-9))
    return np.array(optima)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["LP", "MILP", "NLP"])
@pytest.mark.parametrize(
    ("slack", "absolute"),
    [((0, 0, 0), (0, 0, 0)), ((0.1, 0.05, 0), (0, 0, 0)), ((0.01, 0, 0), (1.5, 0, 0))],
    ids=["none", "relative", "the larger"],
)
def test_it_agrees_with_stages_written_by_hand(kind, seed, slack, absolute):
    model = blend(kind, seed)
    before, objectives = snapshot(model), list(zip(model.goal.values(), SENSES, strict=True))
    result = by_priorities(model, objectives=objectives, slack=slack, absolute_slack=absolute)
    assert pyo.check_optimal_termination(result), result
    assert snapshot(model) == before
    optima, near = by_hand(model, slack, absolute), 1e-2 if kind == "NLP" else 1e-4
    assert result.optima == pytest.approx(optima, abs=near)
    (found,) = result.front
    assert found[2] == pytest.approx(optima[2], abs=near)
    assert result.given_up == pytest.approx((found - optima) * SENSES, abs=near)
    assert (result.given_up <= np.maximum(np.abs(optima) * slack, absolute) + near).all()


def selection(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    weight, worth = rng.integers(3, 9, 10), rng.integers(0, 3, (3, 10))
    m.x = pyo.Var(range(10), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=sum(int(w) * m.x[j] for j, w in enumerate(weight)) <= 20)
    m.objectives = pyo.ObjectiveList()
    for row in worth:
        m.objectives.add(sum(int(a) * m.x[j] for j, a in enumerate(row)), sense=pyo.maximize)
    return m, weight, worth


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct", "embedded.bonmin"])
@pytest.mark.parametrize("room", [0, 2])
def test_no_slack_is_used_in_vain(room, subsolver):
    model, weight, worth = selection(1)
    choices = np.array(list(itertools.product((0, 1), repeat=10)))
    left = choices[choices @ weight <= 20] @ worth.T
    for axis, amount in enumerate((room, room, 0)):
        left = left[left[:, axis] >= left[:, axis].max() - amount]
    result = by_priorities(model, absolute_slack=room, subsolver=subsolver, starts=0)
    assert result.front.tolist() == [max(left.tolist())]


@needs("gurobipy")
@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_gurobis_own_priorities(seed):
    import gurobipy

    model, weight, worth = selection(seed)
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as theirs:
        x = theirs.addMVar(10, vtype="B")
        theirs.addConstr(weight @ x <= 20)
        theirs.ModelSense = -1
        for i, row in enumerate(worth):
            theirs.setObjectiveN(row @ x, i, priority=3 - i, abstol=0, reltol=0)
        theirs.optimize()
        assert by_priorities(model).front[0] == pytest.approx(worth @ x.X)


def test_a_nonconvex_model_gets_its_global_optimum():
    result = by_priorities(problems.sch2())
    assert result.front[0, 0] == pytest.approx(7.251, abs=1e-3)  # one local solve gives 8.07


def test_a_disjunctive_model_by_name_with_its_design_loaded(tmp_path):
    m = pyo.ConcreteModel()
    m.cost, m.heat = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 50))
    m.plant = Disjunction(expr=[[m.cost >= 100 + m.heat], [m.cost >= 104 + m.heat / 10]])
    objectives = {"Cost": m.cost, "Heat": (m.heat, pyo.maximize)}
    result = by_priorities(m, objectives=objectives, slack={"Cost": 0.05}, load_solutions=True)
    assert (m.cost.value, m.heat.value) == pytest.approx((105, 10))
    assert "Cost: 105, gave up 5 (5%) of its optimum 100" in str(result)
    result.to_json(tmp_path / "design.json")
    again = ParetoResult.from_json(tmp_path / "design.json")
    assert (again.given_up, str(again)) == (result.given_up, str(result))
    assert result.rebuild(m, -1).moo.cut


def test_a_design_is_loaded_and_ringed_whatever_the_order_of_its_priorities(tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    goals = {"cost": 10 + m.x, "yield": (m.x / 2, "max")}
    front = pyo.SolverFactory("sdnbi").solve(m, objectives=goals)
    by_priorities(m, objectives=dict(reversed(goals.items())), slack=0.2).to_json(tmp_path / "d")
    design = ParetoResult.from_json(tmp_path / "d")
    design.load_into(m)
    assert m.x.value == pytest.approx(0.8)
    ax = front.plot(chosen=design.points[0])
    assert ax.dataLim.extents == pytest.approx([10, 0, 11, 0.5], abs=1e-5)
    assert any(np.allclose(line.get_xydata(), [10.8, 0.4]) for line in ax.lines)
    with pytest.raises(ValueError, match="Say which point"):
        front.load_into(m)
    with pytest.raises(ValueError, match=r"\['objective_1', 'objective_2'\]"):
        front.plot(chosen=by_priorities(m, objectives=list(goals.values())).points[0])


def test_a_sense_that_stands_alone_is_shown_its_place():
    m = parabolas()
    with pytest.raises(ValueError, match="entry 2 is a sense"):
        by_priorities(m, objectives=(m.objectives[1], pyo.maximize))


def test_a_huge_penalty_does_not_blur_the_first_optimum():
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1e3))
    cost = 2 + m.x + 1e9 * m.short
    result = by_priorities(m, objectives=[cost, (m.x + m.short, "max")], slack=0.1)
    assert result.front[0] == pytest.approx([2.2, 0.2], rel=1e-5)


@pytest.mark.parametrize("condition", [Condition.infeasible, Condition.unbounded])
def test_a_model_with_no_optimum_says_so(condition):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var()
    m.row = pyo.Constraint(expr=m.x >= (2 if condition == Condition.infeasible else 0.5))
    result = by_priorities(m, objectives=[m.x, m.y], load_solutions=True)
    assert (result.solver.termination_condition, result.points) == (condition, [])
    assert condition == Condition.infeasible or "'y' is unbounded" in result.solver.message
    assert m.x.value is None


def test_a_stage_that_fails_leaves_the_design_before_it():
    faulty = Faulty("embedded.ipopt", failing=range(2, 100))
    result = by_priorities(parabolas(), subsolver=faulty, slack=0.1, absolute_slack=0.1)
    assert result.solver.termination_condition == Condition.solverFailure
    assert not result.points[0].is_optimal
    assert result.front[0, 0] <= 0.1
    assert "not optimised" in str(result)


def test_a_stop_returns_a_design():
    result = by_priorities(market_split(), callback=lambda record: True)
    assert (result.solver.termination_condition, result.iterations) == (Condition.userInterrupt, 1)
    assert not result.points[0].is_optimal
    assert by_priorities(parabolas(), time_limit=0).solver.termination_condition == "maxTimeLimit"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slack": -0.1}, "slack must be 0 or more"),
        ({"absolute_slack": [1, float("nan")]}, "absolute_slack must be 0 or more"),
        ({"slack": [0.1] * 3}, "one for each of the 2 objectives, not 3"),
        ({"slack": {"cots": 0.1}}, "slack names 'cots', which is none of the objectives"),
    ],
)
def test_a_wrong_slack_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        by_priorities(parabolas(), **options)


def test_the_other_solvers_take_no_slack():
    with pytest.raises(ValueError, match=r"slack is an option of moo\.lexicographic alone"):
        pyo.SolverFactory("sdnbi").solve(parabolas(), slack=0.1)


def test_a_limit_that_cannot_be_met_is_named():
    m = blend("LP", 1)
    result = by_priorities(m, objectives=m.goal, limits={"goal[0]": 5})
    assert result.solver.termination_condition == Condition.infeasible
    assert "The best value of 'goal[0]' is 10, and its limit is 5" in result.solver.message
