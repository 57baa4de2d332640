"""The option ``points``: that many, evenly spread, with the ends among them."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import knapsack, parabolas, polygon
from published_models import with_objectives
from slow_models import elusive_rebate, mixed_knapsack
from truth import assert_on_front, solve, true_front

from pyomo_sdnbi import ParetoResult, problems


def steps(result):
    return np.linalg.norm(np.diff(result.front / np.ptp(result.front, axis=0), axis=0), axis=1)


@pytest.mark.parametrize("points", [2, 3, 10, 11, 25])
@pytest.mark.parametrize("build", [parabolas, lambda: polygon()[0]])
def test_a_connected_front_gets_that_many_at_even_steps(build, points):
    result, whole = solve(build(), points=points), solve(build())
    assert pyo.check_optimal_termination(result) and len(result.points) == points
    assert result.front[[0, -1]] == pytest.approx(whole.front[[0, -1]], abs=1e-3)
    assert steps(result).max() < 1.7 * steps(result).min()


def test_a_disconnected_front_gets_that_many():
    result = solve(problems.zdt3(), points=15)
    assert pyo.check_optimal_termination(result) and len(result.points) == 15
    assert_on_front(result, true_front("zdt3"))


def test_a_dense_integer_front_takes_about_a_solve_for_each():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 1000))
    result = solve(with_objectives(m, m.n, 1000 - m.n), points=11)
    assert result.front[:, 0] == pytest.approx(np.linspace(0, 1000, 11), abs=5)
    assert result.solver_calls < 30


def test_a_front_with_fewer_points_is_returned_whole():
    model, front = knapsack(3, items=8)
    result = solve(model, points=len(front) + 5)
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(front)


@pytest.mark.parametrize("method", ["moo.sdnbi", "moo.sandwich", "moo.nbi", "moo.weighted_sum"])
def test_each_method_takes_it(method):
    result = pyo.SolverFactory(method).solve(parabolas(), points=7)
    assert pyo.check_optimal_termination(result) and len(result.points) == 7


def test_three_objectives_get_that_many():
    model, designs = mixed_knapsack(3, 3)
    result = solve(model, points=12)
    assert pyo.check_optimal_termination(result) and len(result.points) == 12
    assert result.ideal == pytest.approx(designs.min(axis=0), abs=1e-4)
    with pytest.raises(ValueError, match="points=2 cannot hold the ends"):
        solve(model, points=2)


def test_a_tolerance_that_is_given_holds_too():
    result = solve(parabolas(), points=3, tolerance=1e-3)
    assert len(result.points) > 3 and result.error <= 1e-3


def test_a_run_that_is_cut_short_has_no_more():
    assert len(solve(elusive_rebate(), points=5, time_limit=3).points) == 5


def test_such_a_result_is_printed_drawn_and_stored(tmp_path):
    result = solve(parabolas(), points=5, checkpoint=tmp_path / "run.jsonl")
    assert "inf" not in str(result)
    assert result.plot_convergence().get_legend() is None
    result.to_json(tmp_path / "front.json")
    assert ParetoResult.from_json(tmp_path / "front.json").tolerance == result.tolerance
    assert len(solve(parabolas(), points=9, checkpoint=tmp_path / "run.jsonl").points) == 9
