"""A run that is stopped, or whose solves are, returns all that it has found and claims no more."""

import dataclasses
import time

import differential
import enumerated
import moocore
import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from models import knapsack, parabolas
from slow_models import elusive_rebate, mixed_knapsack, planted
from solvers import Faulty, needs
from truth import solve

from pyomo_sdnbi import ParetoResult
from pyomo_sdnbi.messages import Kind, Outcome, Status
from pyomo_sdnbi.subsolvers import Budget, Gateway
from pyomo_sdnbi.subsolvers._guide import Guide
from pyomo_sdnbi.subsolvers.calls import Session


def watch_designs(monkeypatch):
    """The objectives of every feasible design that a solver comes upon, as a growing list."""
    seen, call = [], Session.solve

    def watched(session, *arguments):
        try:
            return call(session, *arguments)
        finally:
            if (
                scaled := session.instance.scaled
            ).algebra.traits.kind == scaled.problem.traits.kind:
                seen.extend(found.z for found in session.instance.checked(session.met))

    monkeypatch.setattr(Session, "solve", watched)
    return seen


def stop_at_check(monkeypatch, number):
    """Interrupt the run when it looks at the clock for that time, be that in mid-subproblem."""
    checks, check = iter(range(1, 10**9)), Budget.seconds_left

    def counted(budget):
        if next(checks) == number:
            budget.interrupt()
        return check(budget)

    monkeypatch.setattr(Budget, "seconds_left", counted)


def cut_off_solves(monkeypatch, random, share):
    """End that share of the time-sliced solves as a slow solver would, with a weaker bound."""
    answer = Gateway.solve

    def slowed(gateway, task, *arguments):
        outcome = answer(gateway, task, *arguments)
        if task.allowance.seconds is None or outcome.bound is None or random.random() > share:
            return outcome
        unproven = tuple(dataclasses.replace(s, is_optimal=False) for s in outcome.solutions)
        bound = outcome.bound - random.uniform(0, 0.1)
        return dataclasses.replace(outcome, solutions=unproven, bound=bound, is_cut_off=True)

    monkeypatch.setattr(Gateway, "solve", slowed)


def shortfall(result, designs):
    """The most by which some design beats every point of a result, in shares of the ranges."""
    span = np.ptp(result.front, axis=0)
    span = np.where(span > 0, span, np.abs(result.front).max(axis=0, initial=1.0))
    best = moocore.filter_dominated(np.array(designs))
    return moocore.epsilon_additive(result.front / span, ref=best / span)


@pytest.mark.parametrize("seed", range(30))
def test_a_stop_at_any_moment_loses_nothing_and_the_bound_is_true(seed, monkeypatch):
    random = np.random.default_rng(seed)
    model, designs = mixed_knapsack(seed, objectives=2 + seed % 3 // 2)
    seen = watch_designs(monkeypatch)
    stop_at_check(monkeypatch, int(2 ** random.uniform(1.6, 8)))
    cut_off_solves(monkeypatch, random, share=0.3 * (seed % 2))
    result = solve(model)
    if not seen:
        assert not result.points
        return
    span = np.ptp(designs, axis=0)
    for z in seen:  # none beats a point, by more than the resolution
        ahead = (result.front - z) / span
        assert not ((ahead.min(axis=1) > 0) & (ahead.max(axis=1) > 1e-3)).any()
    assert (result.front.min(axis=0) <= np.min(seen, axis=0) + 1e-3 * span).all()
    if result.error_bound is not None and len(result.points) > 1:
        assert shortfall(result, designs) <= result.error_bound + 1e-6
    for point in result.points:
        ahead = (point.objectives - designs) / span
        assert not point.is_optimal or ahead.min(axis=1).max() < 1e-2


@pytest.mark.parametrize("seed", range(100, 116))
def test_a_stop_makes_no_false_claim_on_an_awkward_model(seed, monkeypatch):
    random = np.random.default_rng(seed)
    stop_at_check(monkeypatch, int(2 ** random.uniform(2, 7)))
    cut_off_solves(monkeypatch, random, share=0.4)
    verdict = differential.check(enumerated.Case(seed, list(enumerated.FAMILIES)[seed % 8]))
    assert verdict.kind != "WRONG", verdict.reason


@pytest.mark.parametrize(("seed", "objectives"), [(0, 2), (1, 2), (2, 2), (3, 3)])
def test_a_run_whose_solves_were_cut_off_converges_to_optimal_points(seed, objectives, monkeypatch):
    model, designs = mixed_knapsack(seed, objectives)
    cut_off_solves(monkeypatch, np.random.default_rng(seed), share=0.3)
    result = solve(model)
    assert pyo.check_optimal_termination(result), result
    assert any(record.kind == "coarse" for record in result.history)
    assert all(point.is_optimal for point in result.points)
    assert shortfall(result, designs) <= result.error_bound + 1e-6 < 0.11


def test_designs_near_the_relaxation_come_with_true_bounds(monkeypatch):
    model, designs = mixed_knapsack(1, 2)
    cut_off_solves(monkeypatch, np.random.default_rng(1), share=0.6)
    guided, solve_guided = [], Guide.solve

    def noted(guide, session, task):
        outcome = solve_guided(guide, session, task)
        guided.extend([(task.scalarisation, outcome.bound)] if outcome else [])
        return outcome

    monkeypatch.setattr(Guide, "solve", noted)
    result = solve(model, max_iterations=12)
    assert guided and shortfall(result, designs) <= (result.error_bound or np.inf) + 1e-6
    for s, bound in guided:
        assert bound <= min(s.merit(tuple(z)) for z in designs if s.admits(tuple(z))) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_a_discrete_front_stays_exact_when_solves_are_cut_off(seed, monkeypatch):
    if seed < 6:
        model, front = knapsack(seed, items=9, fractional=(seed % 2, seed % 3 == 1), largest=12)
    else:
        model, front = surfaces.random_binary(seed, 3, items=7)
    cut_off_solves(monkeypatch, np.random.default_rng(seed), share=0.3)
    result = solve(model, tolerance=0)
    assert pyo.check_optimal_termination(result), result
    assert result.front == pytest.approx(front[np.lexsort(front.T[::-1])])


@pytest.mark.parametrize(("objectives", "workers"), [(3, 1), (2, 2)])
def test_a_front_is_spanned_although_no_solve_closes(objectives, workers):
    result = solve(elusive_rebate(objectives), time_limit=4 * workers, workers=workers)
    assert len(result.points) >= 5
    assert result.ideal == pytest.approx(100, rel=1e-3)
    assert result.front.sum(axis=1) == pytest.approx(100 * (objectives + 1), rel=1e-3)
    assert result.error_bound < 0.5


def test_a_callback_gets_a_front_without_a_time_limit():
    result = solve(elusive_rebate(), callback=lambda record: record.points >= 10)
    assert len(result.points) >= 10
    assert result.ideal == pytest.approx(100, rel=1e-3)


GAPS = [
    ("highs", "mip_rel_gap"),
    ("scip_direct", "limits/gap"),
    pytest.param("gurobi_direct", "MIPGap", marks=needs("gurobipy")),
    # These two find no design at all beside a market split.
    pytest.param("cbc", "ratioGap", marks=needs("cbc")),
    pytest.param("glpk", "mipgap", marks=needs("glpsol")),
]


@pytest.mark.parametrize(("subsolver", "gap"), GAPS)
def test_the_bound_is_true_under_a_wide_relative_gap(subsolver, gap):
    model, designs = mixed_knapsack(4, 2)
    result = solve(model, subsolver=subsolver, subsolver_options={gap: 0.1})
    assert pyo.check_optimal_termination(result), result
    assert shortfall(result, designs) <= result.error_bound
    assert result.ideal == pytest.approx(designs.min(axis=0), rel=0.12)


@pytest.mark.parametrize(("subsolver", "gap"), GAPS[:3])
def test_a_relative_gap_is_relative_to_the_users_values(subsolver, gap):
    options = {"subsolver": subsolver, "subsolver_options": {gap: 0.01}, "time_limit": 60}
    result = solve(elusive_rebate(), **options)
    assert pyo.check_optimal_termination(result), result
    assert "relative gap of 0.01" in result.solver.message
    assert result.ideal == pytest.approx(100, rel=0.01)
    assert not result.solver.advice


def test_a_solve_that_meets_the_users_limit_keeps_its_design_and_its_bound():
    options = {"subsolver_options": {"time_limit": 0.3}, "max_spacing": 0.8}
    result = solve(elusive_rebate(), **options)
    assert not result.unresolved and len(result.points) == 3
    assert result.ideal == pytest.approx(100, rel=1e-3)
    assert result.error_bound == pytest.approx(0.25, abs=0.01)


def test_the_models_own_design_is_kept_and_shown_as_unproven(tmp_path):
    model = planted()
    result = solve(model, time_limit=1)
    own = tuple(pyo.value(goal) for goal in model.objectives.values())
    assert [(p.objectives, p.is_optimal) for p in result.points] == [(own, False)]
    assert "1 feasible but not shown to be optimal" in str(result)
    assert result.to_dataframe()["is_optimal"].tolist() == [False]
    result.to_json(tmp_path / "front.json")
    assert not ParetoResult.from_json(tmp_path / "front.json").points[0].is_optimal


def test_a_checkpoint_holds_the_designs_that_are_not_yet_optimal(tmp_path):
    path = tmp_path / "run.jsonl"
    first = solve(elusive_rebate(), checkpoint=path, time_limit=2)
    again = solve(elusive_rebate(), checkpoint=path, time_limit=0)
    assert not all(point.is_optimal for point in first.points)
    assert shortfall(again, first.front) < 1e-3
    assert again.error_bound <= first.error_bound + 1e-3


def test_a_stop_among_an_anchors_starts_keeps_the_one_that_was_solved():
    def interrupt(model):
        raise KeyboardInterrupt

    result = solve(parabolas(), subsolver=Faulty("embedded.ipopt", interrupt, {2}), starts=3)
    assert result.front[:, 0].min() == pytest.approx(0, abs=1e-6)


def test_an_anchor_outlives_its_failed_tie_break(monkeypatch):
    answer = Gateway.solve

    def failing(gateway, task, *arguments):
        if task.kind is Kind.SECOND_STAGE:
            return Outcome(Status.FAILED, reason="injected")
        return answer(gateway, task, *arguments)

    monkeypatch.setattr(Gateway, "solve", failing)
    result = solve(parabolas())
    assert result.ideal == pytest.approx(0, abs=1e-6) and len(result.points) > 10
    assert not result.points[0].is_optimal and result.points[5].is_optimal
    assert not pyo.check_optimal_termination(result)


def test_exact_solves_give_no_advice_of_a_local_front():
    result = solve(mixed_knapsack(7, 2)[0])
    assert pyo.check_optimal_termination(result) and not result.solver.advice


def test_the_bar_shows_a_long_solve(capsys):
    def slowly(model):
        time.sleep(2.5)
        return pyo.SolverFactory("embedded.ipopt").solve(model)

    subsolver = Faulty("embedded.ipopt", slowly, {1})
    solve(parabolas(), subsolver=subsolver, progress=True, max_iterations=1)
    assert "anchor solve" in capsys.readouterr().err
