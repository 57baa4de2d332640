"""Subsolvers by name and as objects, in process and as executables."""

import os

import pyomo.environ as pyo
import pytest
from models import knapsack, parabolas, parabolas_front, polygon
from published_models import t4
from solvers import ContribFactory, needs, needs_pyomo
from truth import assert_on_front, solve, true_front, worst_shortfall

from pyomo_sdnbi import problems, use_embedded_ipopt


@pytest.fixture
def pounce_on_path(pounce, monkeypatch):
    monkeypatch.setenv("PATH", str(pounce.parent), prepend=os.pathsep)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: "pounce", id="pounce by name"),
        pytest.param(lambda: pyo.SolverFactory("asl", solver="pounce"), id="pounce as an object"),
        pytest.param(lambda: "ipopt", marks=needs("ipopt"), id="ipopt"),
        pytest.param(lambda: "ipopt_v2", marks=needs("ipopt"), id="ipopt_v2"),
        pytest.param(lambda: ContribFactory("ipopt"), marks=needs("ipopt"), id="contrib ipopt"),
    ],
)
@pytest.mark.slow
@pytest.mark.usefixtures("pounce_on_path")
def test_nlp_executables_find_a_gap_and_give_tangents(make, capfd):
    options = {"tolerance": 0.02, "max_spacing": None, "starts": 1, "time_limit": 600}
    result = solve(problems.sch2(), subsolver=make(), **options)
    assert pyo.check_optimal_termination(result), result.solver.message
    assert "embedded" not in result.solver.subsolver
    assert_on_front(result, true_front("sch2"))
    assert len(result.gaps) == 1
    assert len(result.points) < 14  # boxes alone would need more than 20
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [pytest.param(n, marks=needs(n)) for n in ("bonmin", "couenne")])
def test_minlp_executables_get_their_tangents_with_the_integers_fixed(name):
    result = solve(t4(), subsolver=name, tolerance=0.01, time_limit=600)
    assert pyo.check_optimal_termination(result), result.solver.message
    assert result.solver.subsolver == name
    assert_on_front(result, true_front("t4"))
    assert "convex" in dict(result.tree.nodes("shape")).values()
    if name == "couenne":
        assert worst_shortfall(true_front("t4"), result.front) <= result.error_bound
    zdt5 = solve(problems.zdt5(), subsolver=name, tolerance=0)
    assert zdt5.front == pytest.approx(true_front("zdt5"))


@needs("couenne")
def test_couenne_is_refused_a_model_that_it_cannot_read():
    with pytest.raises(ValueError, match=r"'couenne' cannot read atan.*Use subsolver="):
        solve(problems.tnk(), subsolver="couenne")


@pytest.mark.parametrize(
    "make",
    [
        lambda: "appsi_highs",
        lambda: "scip_persistent",
        lambda: pyo.SolverFactory("highs"),
        lambda: pyo.SolverFactory("appsi_highs"),
        lambda: ContribFactory("highs"),
        lambda: ContribFactory("scip_direct"),
    ],
)
@pytest.mark.slow
def test_every_interface_gives_the_complete_set(make):
    model, truth = knapsack(0, items=8)
    result = solve(model, subsolver=make(), tolerance=0, time_limit=600)
    assert result.front.tolist() == truth.tolist()
    assert result.error_bound == 0


@pytest.mark.slow
def test_a_solver_object_keeps_its_own_options_and_gains_none():
    solver = pyo.SolverFactory("highs", options={"mip_rel_gap": 0.5})
    result = solve(knapsack(0)[0], subsolver=solver, tolerance=0, time_limit=600)
    assert result.error_bound > 0
    assert dict(solver.options) == {"mip_rel_gap": 0.5}
    assert solver.config.time_limit is None


def test_subsolver_options_reach_every_solve():
    result = solve(parabolas(), subsolver_options={"max_iter": 0})
    assert result.solver.termination_condition == pyo.TerminationCondition.solverFailure
    assert "maxIterations" in result.solver.message


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "embedded.bonmin", "scip_direct", "highs"])
def test_a_misspelt_subsolver_option_is_refused_before_the_run(subsolver):
    model = knapsack(0, items=4)[0] if subsolver == "highs" else parabolas()
    with pytest.raises(ValueError, match="no_such_option"):
        solve(model, subsolver=subsolver, subsolver_options={"no_such_option": 1})


@pytest.mark.slow
def test_tangents_are_recovered_for_a_solver_of_which_nothing_is_known():
    class Unknown:
        def solve(self, model, **keywords):
            return pyo.SolverFactory("embedded.ipopt").solve(model, **keywords)

    result = solve(parabolas(), subsolver=Unknown())
    assert_on_front(result, parabolas_front())
    assert list(result.tree.nodes("shape")) == [(0, "convex")]
    assert result.front == pytest.approx(solve(parabolas()).front, abs=1e-3)


def test_a_linear_solver_that_the_embedded_ipopt_lacks_is_refused_before_the_run():
    with pytest.raises(ValueError, match=r"refuses the subsolver_options \{'linear_solver'"):
        options = {"linear_solver": "ma27", "tol": 1e-7}
        solve(parabolas(), subsolver="embedded.ipopt", subsolver_options=options)


@pytest.mark.parametrize(
    ("name", "build", "truth", "own"),
    [
        ("mindtpy", t4, true_front("t4"), {"mip_solver": "appsi_highs"}),
        ("multistart", parabolas, parabolas_front(), {"iterations": 1}),
    ],
    ids=["mindtpy", "multistart"],
)
@pytest.mark.slow
def test_a_solver_that_takes_its_options_as_keywords(name, build, truth, own):
    with pytest.raises(ValueError, match="Name its own subsolvers in subsolver_options"):
        solve(build(), subsolver=name, subsolver_options={"no_such_option": 1})
    options = {"starts": 0, "max_iterations": 5, "time_limit": 600}
    with use_embedded_ipopt():
        result = solve(build(), subsolver=name, subsolver_options=own, **options)
    assert len(result.points) > 2
    assert_on_front(result, truth)


@pytest.mark.slow
def test_mindtpy_is_recognised_as_an_object():
    own = {"mip_solver": "appsi_highs"}
    with use_embedded_ipopt():
        solver = pyo.SolverFactory("mindtpy")
        result = solve(t4(), subsolver=solver, subsolver_options=own, starts=0, max_iterations=4)
    assert result.solver.subsolver == "mindtpy"
    assert len(result.points) == 4
    assert_on_front(result, true_front("t4"))


@pytest.mark.parametrize("name", [pytest.param("highs", marks=needs_pyomo(6, 9, 2)), "appsi_highs"])
def test_a_kept_highs_object_is_not_charged_for_its_earlier_runs(name):
    class Watched(type(pyo.SolverFactory(name))):
        def solve(self, model, **keywords):
            earlier = self._solver_model.getRunTime() if self._model is model else 0
            margins.append(keywords["options"]["time_limit"] - keywords["timelimit"] - earlier)
            return super().solve(model, **keywords)

    margins = []
    solve(polygon()[0], subsolver=Watched(), reuse_model=True, time_limit=600)
    assert margins == pytest.approx([0] * len(margins), abs=1e-9)
    assert len(margins) > 10


def test_a_wrapper_around_an_embedded_solver_is_called():
    ipopt, calls = pyo.SolverFactory("embedded.ipopt"), []
    plain = ipopt.solve
    ipopt.solve = lambda *given, **keywords: calls.append(1) or plain(*given, **keywords)
    result = solve(problems.sch2(), subsolver=ipopt, max_iterations=3)
    assert len(calls) == result.solver_calls > 0
