"""Subsolvers that fail, and runs that are cut short."""

import functools
import time

import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from models import knapsack, parabolas, parabolas_front, snapshot
from solvers import Faulty, assert_stops, claim, crash
from truth import assert_on_front, optimal, solve, true_front

from pyomo_sdnbi import problems

Condition = pyo.TerminationCondition


def scribble(number, condition=Condition.optimal):
    def fault(model):
        for variable in model.component_data_objects(pyo.Var):
            variable.set_value(number, skip_validation=True)
        return claim(condition)

    return fault


FAULTS = {
    "crash": crash,
    "no results": lambda _: None,
    "error": scribble(0.3, Condition.error),
    "time-out": lambda _: claim(Condition.maxTimeLimit),
    "infeasible": lambda _: claim(Condition.infeasible),
    "unbounded": lambda _: claim(Condition.unbounded),
    "not a number": scribble(float("nan")),
    "out of bounds": scribble(-7.0),
    "violated rows": lambda model: scribble(3.0 if model.name == "SCH2" else 1.0)(model),
}


@functools.cache
def case(name):
    """The model, its true front, the subsolver, the options, and a run without faults."""
    if name == "sch2":
        parts = problems.sch2(), true_front("sch2"), "embedded.ipopt"
        options = {"tolerance": 0.15, "max_spacing": 0.7, "starts": 2}
    else:
        parts, options = (*knapsack(3, items=5), "highs"), {"tolerance": 0}
    return *parts, options, solve(parts[0], subsolver=parts[2], **options)


def sweep(name, fault):
    """Call numbers to fail at. Between them, the kinds of fault cover every call."""
    calls = range(1, case(name)[-1].solver_calls + 1)
    return calls[list(FAULTS).index(fault) :: len(FAULTS)]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["sch2", "knapsack"])
@pytest.mark.slow
def test_one_failed_call_is_made_up_for(name, fault):
    model, truth, subsolver, options, clean = case(name)
    before = snapshot(model)
    for n in sweep(name, fault):
        result = solve(model, subsolver=Faulty(subsolver, FAULTS[fault], [n]), **options)
        assert pyo.check_optimal_termination(result), (n, result.solver.message)
        assert_on_front(result, truth)
        assert result.front == pytest.approx(clean.front, abs=1e-3), n
        assert len(result.gaps) == len(clean.gaps)
    assert snapshot(model) == before


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["sch2", "knapsack"])
@pytest.mark.slow
def test_lasting_failure_is_unresolved_and_loses_no_point(name, fault):
    model, truth, subsolver, options, clean = case(name)
    before = snapshot(model)
    for n in sweep(name, fault)[:: 2 if name == "sch2" else 1]:
        faulty = Faulty(subsolver, FAULTS[fault], range(n, 10**6))
        result = solve(model, subsolver=faulty, **options)
        assert_on_front(result, truth)
        earlier = [z for record in clean.history if record.solver_calls < n for z in record.added]
        for z in earlier:
            assert np.abs(result.front - z).max(axis=1).min() < 1e-3, n
        if pyo.check_optimal_termination(result):  # only spare starts were left to fail
            assert result.front == pytest.approx(clean.front, abs=1e-3), n
        elif n > clean.history[1].solver_calls:
            assert result.solver.termination_condition == Condition.solverFailure
            assert result.unresolved[0].reason in result.solver.message
            stretches = {(stretch.left, stretch.right) for stretch in result.unresolved}
            assert not stretches & {(gap.left, gap.right) for gap in result.gaps}
    assert snapshot(model) == before


@functools.cache
def case_of_three(name):
    if name == "sphere":
        parts = surfaces.sphere(), surfaces.sphere_front(size=2000), "embedded.ipopt"
        options = {"tolerance": 0.45, "starts": 0}
    else:
        model, truth = surfaces.random_binary(3, 3, items=5)
        parts, options = (model, truth, "highs"), {"tolerance": 0}
    return *parts, options, solve(parts[0], subsolver=parts[2], **options)


@pytest.mark.parametrize("is_lasting", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["sphere", "knapsack"])
@pytest.mark.slow
def test_faults_with_three_objectives_give_no_wrong_point_and_lose_none(name, fault, is_lasting):
    model, truth, subsolver, options, clean = case_of_three(name)
    signs = np.array([1 if sense == "minimize" else -1 for sense in clean.senses])
    broken = (
        scribble(0.1 if name == "sphere" else 1.0) if fault == "violated rows" else FAULTS[fault]
    )
    for n in range(1 + list(FAULTS).index(fault), clean.solver_calls + 1, len(FAULTS)):
        faulty = Faulty(subsolver, broken, range(n, 10**6 if is_lasting else n + 1))
        result = solve(model, subsolver=faulty, **options)
        if len(optimal(result)):
            assert surfaces.beaten_by(signs * truth, signs * optimal(result)) < 1e-5, n
        for z in (z for record in clean.history if record.solver_calls < n for z in record.added):
            assert np.abs(result.front - z).max(axis=1).min() < 1e-3, n
        if pyo.check_optimal_termination(result):
            assert surfaces.shortfall(signs * truth, signs * result.front) <= result.tolerance, n
        else:
            assert is_lasting, (n, result.solver.message)
            if n > clean.history[2].solver_calls:
                assert result.solver.termination_condition == Condition.solverFailure, n
                assert result.unresolved[0].reason in result.solver.message


def test_a_stretch_that_cannot_be_solved_leaves_the_rest_whole():
    class FailsInTheMiddle(Faulty):
        def solve(self, model, **keywords):
            results = super().solve(model, **keywords)
            return crash(model) if 0.4 < model.x.value < 0.6 else results

    result = solve(parabolas(), subsolver=FailsInTheMiddle("embedded.ipopt"))
    (stretch,) = result.unresolved
    assert "segmentation fault" in stretch.reason
    assert np.sqrt([stretch.left[0], stretch.right[0]]) == pytest.approx([0.4, 0.6], abs=0.02)
    assert not result.gaps
    assert not pyo.check_optimal_termination(result)


@pytest.mark.parametrize("keyword", ["time_limit", "timelimit"])
@pytest.mark.parametrize("seconds", [0, 5, 15])
def test_the_time_limit_covers_the_anchors_and_reaches_each_solve(keyword, seconds, monkeypatch):
    subsolver = Faulty("embedded.ipopt")
    monkeypatch.setattr(time, "monotonic", lambda: float(len(subsolver.time_limits)))
    result = solve(parabolas(), subsolver=subsolver, **{keyword: seconds})
    assert result.solver.termination_condition == Condition.maxTimeLimit
    assert subsolver.time_limits == list(range(seconds, 0, -1))
    assert_on_front(result, parabolas_front())
    assert len(result.points) > 5 or seconds < 15
    assert not result.unresolved


@pytest.mark.parametrize("count", [1, 2, 7])
def test_the_iteration_limit_and_the_callback_return_the_points_so_far(count):
    limited = solve(parabolas(), max_iterations=count)
    stopped = solve(parabolas(), callback=lambda record: record.iteration == count)
    assert limited.solver.termination_condition == Condition.maxIterations
    assert stopped.solver.termination_condition == Condition.userInterrupt
    assert len(limited.points) == limited.iterations == count
    assert stopped.front.tolist() == limited.front.tolist()


@pytest.mark.parametrize("name", ["embedded.ipopt", "embedded.bonmin", "scip_direct", "highs"])
@pytest.mark.slow
def test_ctrl_c_and_the_time_limit_end_a_long_solve(name):
    assert_stops(name)
