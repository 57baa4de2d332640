"""Kinks, many optima and narrow feasible regions, against analytic or enumerated fronts."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hard_fronts import errors
from hard_models import CASES
from heuristics import HEURISTICS
from models import parabolas
from published_models import with_objectives
from sampled_fronts import sampled_front
from solvers import disable
from suite_models import TUNING
from truth import nondominated, solve

T = np.linspace(0, 1, 4001)


def ctp4_front():
    """Where the ripple on its row is zero: every tenth along a line."""
    along, angle = np.arange(13) / 10, -0.2 * np.pi
    return np.c_[along * np.cos(angle), 1 + along * np.sin(angle)]


def assert_right(result, truth):
    epsilon, beaten = errors(result.front, truth)
    assert pyo.check_optimal_termination(result)
    assert epsilon <= 0.04
    assert beaten <= 0.01


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("zdt4_shifted", np.c_[T**2, 1 - T]),
        ("uf3", np.c_[T**2, 1 - T]),
        ("zdt6", np.c_[T, 1 - T**2][T > 0.2808]),
        ("deviations", np.c_[2 * T, 2 - 2 * T]),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
@pytest.mark.slow
def test_a_hard_problem_is_right_by_default(name, truth):
    assert_right(solve(CASES[name].model(), seed=4), truth)


@pytest.mark.parametrize("name", ["ctp4", "lis"])
@pytest.mark.slow
def test_points_at_the_tips_of_cusps_are_a_front(name):
    case = (CASES | TUNING)[name]
    assert_right(solve(case.model()), sampled_front(case) if name == "lis" else ctp4_front())


@pytest.mark.parametrize("ripples", [0, 9])
def test_a_search_that_was_still_finding_optima_is_doubted_in_the_message(ripples):
    """Each start ends in another ripple, and the equality rules out an evolutionary search."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(5), bounds=(0, 1), initialize=0.9), pyo.Var(bounds=(0, 9))
    rough = sum(m.x[i] / i + 1 - pyo.cos(2 * np.pi * ripples * m.x[i]) for i in range(1, 5))
    m.tie = pyo.Constraint(expr=m.y**3 + m.y == rough)
    result = solve(m, objectives=[m.x[0], 1 - m.x[0] + m.y], points=3)
    is_right = result.front.sum(axis=1) == pytest.approx(1, abs=1e-3)
    assert (is_right, "may well be a local one" in result.solver.message) == (
        not ripples,
        ripples > 0,
    )


def test_a_front_whose_anchors_leave_an_objective_level_converges():
    """DTLZ4, which maps nearly all designs to one corner of the sphere."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    radius = 1 + (m.x[2] - 0.5) ** 2 + (m.x[3] - 0.5) ** 2
    a, b = (m.x[i] ** 100 * np.pi / 2 for i in (0, 1))
    m.objectives = pyo.ObjectiveList()
    for part in (pyo.cos(a) * pyo.cos(b), pyo.cos(a) * pyo.sin(b), pyo.sin(a)):
        m.objectives.add(radius * part)
    result = solve(m, tolerance=0.25)
    assert pyo.check_optimal_termination(result), result.solver.message
    assert np.linalg.norm(result.front, axis=1) == pytest.approx(1, abs=1e-3)
    assert result.nadir == pytest.approx([1, 1, 1], abs=1e-3)


@pytest.mark.parametrize("name", HEURISTICS)
def test_the_ablation_can_turn_each_heuristic_off(name):
    with HEURISTICS[name].turned_off():
        assert len(solve(parabolas(), points=2, starts=0).points) == 2


def test_an_anchor_at_an_interior_cusp_is_found():
    result = solve(CASES["kursawe"].model())
    assert result.front[0] == pytest.approx([-20, 0], abs=1e-3)
    assert result.front[-1] == pytest.approx([-14.436, -11.627], abs=5e-3)
    assert len(result.gaps) == 3


def test_an_integer_model_with_abs_agrees_with_enumeration():
    case = CASES["gear_train"]._replace(bounds=[(12, 30)] * 5)
    teeth = np.array(list(itertools.product(range(12, 31), repeat=4))).T
    error = abs(6.931 - teeth[2] * teeth[3] / (teeth[0] * teeth[1]))
    truth = nondominated(np.c_[error, teeth.max(axis=0)][error <= 6.931 / 2])
    result = solve(case.model(), tolerance=0)
    assert result.front == pytest.approx(truth)
    assert result.error_bound < 1e-4


@pytest.mark.parametrize(
    ("kinked", "end"),
    [
        (lambda x, y: abs(x) + abs(y), 7.0),
        (lambda x, y: pyo.sqrt(x**2 + y**2), 5.0),
    ],
)
def test_a_distance_is_minimised_right_to_its_kink(kinked, end):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    x, y = model.x, model.y
    result = solve(with_objectives(model, kinked(x, y), kinked(x - 3, y - 4)))
    assert_right(result, np.c_[end * T, end - end * T])
    assert result.front.sum(axis=1) == pytest.approx(end, abs=1e-3)


def test_a_kink_that_is_pushed_the_wrong_way_is_not_relaxed():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 2))
    result = solve(with_objectives(model, model.x, -abs(model.x)))
    first, second = result.front.T
    assert second == pytest.approx(-abs(first), abs=1e-6)
    assert result.front[[0, -1]] == pytest.approx(np.array([[-1, -1], [2, -2]]), abs=1e-5)


def test_what_rests_on_local_solves_of_a_minlp_is_not_called_proven(monkeypatch):
    disable(monkeypatch, "scip")
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.Integers, bounds=(1, 4))
    model.row = pyo.Constraint(expr=model.x**2 * model.n >= 16)
    result = solve(with_objectives(model, model.n, model.x))
    assert result.front == pytest.approx(np.array([(n, 4 / n**0.5) for n in range(1, 5)]))
    assert [gap.proven for gap in result.gaps] == [False] * 3
    assert result.error_bound is None
    assert "may be local" in result.solver.advice
