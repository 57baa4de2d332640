"""The solver as Pyomo users meet it: options, conventions, silence, and wrong calls."""

import pickle

import pyomo.environ as pyo
import pytest
from models import parabolas, parabolas_front, snapshot
from published_models import t4, with_objectives
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.network import Arc, Port
from truth import assert_on_front, solve

from pyomo_sdnbi import problems


@pytest.mark.parametrize("name", ["sdnbi", "moo.sdnbi"])
def test_factory_keywords_are_defaults_that_solve_overrides(name):
    with pyo.SolverFactory(name, max_iterations=4) as solver:
        assert solver.available()
        assert solver.solve(parabolas()).iterations == 4
        assert solver.solve(parabolas(), max_iterations=6).iterations == 6
        assert solver.solve(parabolas()).iterations == 4
        solver.options["max_iterations"] = 5
        assert solver.solve(parabolas()).iterations == 5


def test_a_result_holds_the_front_its_counts_and_its_designs():
    model = parabolas()
    result = pickle.loads(pickle.dumps(solve(model)))
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
    assert result.objective_names == ("objectives[1]", "objectives[2]")
    assert result.ideal == pytest.approx([0, 0], abs=1e-8)
    assert result.nadir == pytest.approx([1, 1], abs=1e-4)
    assert [record.iteration for record in result.history] == [*range(1, result.iterations + 1)]
    assert result.history[-1].solver_calls == result.solver_calls
    assert result.hypervolume() == pytest.approx(5 / 6, abs=0.02)
    for index, point in enumerate(result.points):
        result.load_into(model, index)
        assert [objective() for objective in model.objectives.values()] == pytest.approx(
            point.objectives
        )


def linear():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 4))
    m.row = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] >= 2)
    return with_objectives(m, m.x[1], m.x[2])


def trigonometric_minlp():
    m = t4()
    m.objectives[1].expr += pyo.atan(m.x[1]) / 10
    return m


@pytest.mark.parametrize(
    ("build", "subsolver"),
    [(linear, "highs"), (problems.zdt3, "ipopt"), (t4, "scip"), (trigonometric_minlp, "bonmin")],
)
@pytest.mark.slow
def test_the_chosen_subsolver_prints_nothing_and_leaves_the_model_alone(build, subsolver, capfd):
    model = build()
    before = snapshot(model)
    result = solve(model, max_iterations=6)
    assert subsolver in result.solver.subsolver
    assert len(result.points) > 3
    assert capfd.readouterr() == ("", "")
    assert snapshot(model) == before


def test_objectives_are_found_or_given():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.zeta = pyo.Objective(expr=m.x)
    m.alpha = pyo.Objective(expr=1 - m.x)
    m.alpha.deactivate()
    m.off = pyo.Block()
    m.off.unused = pyo.Objective(expr=m.x)
    m.off.deactivate()
    assert solve(m).objective_names == ("zeta", "alpha")
    assert solve(m, objectives=[m.alpha, m.zeta]).objective_names == ("alpha", "zeta")
    m.pair = pyo.Objective("ab", rule=lambda m, i: m.x if i == "a" else -m.x)
    m.pair.deactivate()
    assert solve(m).objective_names == ("pair[a]", "pair[b]")


def with_arc():
    m = parabolas()
    m.y = pyo.Var()
    m.out, m.into = Port(initialize={"v": m.x}), Port(initialize={"v": m.y})
    m.pipe = Arc(source=m.out, destination=m.into)
    return m


def with_derivative():
    m = parabolas()
    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.dy = DerivativeVar(m.y)
    return m


def with_objective_count(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.objectives = pyo.ObjectiveList()
    for i in range(count):
        m.objectives.add((m.x - i) ** 2)
    return m


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (pyo.AbstractModel, {}, "create_instance"),
        (with_arc, {}, "'pipe'.*network.expand_arcs"),
        (with_derivative, {}, "'dy'.*dae.finite_difference"),
        (lambda: with_objective_count(1), {}, "1 objective.*ObjectiveList"),
        (lambda: with_objective_count(7), {}, r"7 objectives.*two to 6.*objectives=\["),
        (lambda: "model.py", {}, "must be a ConcreteModel"),
        (parabolas, {"tolerence": 0.1}, "Did you mean 'tolerance'"),
        (parabolas, {"solver": "ipopt"}, "Did you mean 'subsolver'"),
        (parabolas, {"tolerance": -1}, "tolerance must be a number, 0 or more"),
        (parabolas, {"tolerance": float("nan")}, "tolerance must be"),
        (parabolas, {"max_iterations": 2.5}, "max_iterations must be a whole number"),
        (parabolas, {"starts": 10**9}, "starts must be a whole number, from 0 to 100,000"),
        (parabolas, {"reference_points": 10**9}, "reference_points must be.*to 1,000,000"),
        (parabolas, {"workers": 10**9}, "workers must be.*to 10,000"),
        (parabolas, {"workers": 1000}, "workers must be at most 512 without an executor"),
        (parabolas, {"load_solutions": True}, "call result.load_into"),
        (parabolas, {"callback": 3}, "callback must be a function"),
        (parabolas, {"objectives": ["cost", "yield"]}, "must hold Objective components"),
        (parabolas, {"objectives": parabolas().objectives}, "another model"),
        (parabolas, {"subsolver": "no_such_solver"}, "not installed.*Use subsolver="),
        (parabolas, {"subsolver": "highs"}, "nonlinear expressions.*Use subsolver="),
        (parabolas, {"subsolver": "ipopt", "certify": True}, "global.*scip_direct"),
        (t4, {"subsolver": "ipopt"}, "integer variables.*scip_direct"),
        (problems.tnk, {"subsolver": "scip_direct"}, "atan, as in 'outside'.*ipopt"),
        (problems.tnk, {"certify": True}, "atan.*Leave certify off"),
    ],
)
def test_a_wrong_call_names_its_cause_and_the_remedy(build, options, message):
    with pytest.raises(ValueError, match=message):
        solve(build(), **options)
