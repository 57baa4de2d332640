"""The backends for long LPs, dense convex QPs and convex MINLPs, against SciPy and enumeration."""

import itertools
import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, sparse
from solvers import interior_from_the_start

from pyomo_sdnbi.modeling.reading import _tape
from pyomo_sdnbi.subsolvers.interfaces import _interior_point, _linear_solvers
from pyomo_sdnbi.subsolvers.interfaces._linear_program import LinearProgram


def solve(model, *goals, **options):
    result = pyo.SolverFactory("sdnbi").solve(model, objectives=list(goals), **options)
    assert pyo.check_optimal_termination(result), result
    return result


class Storage:
    """Wind, gas and a battery over some hours: cost against gas."""

    def __init__(self, hours):
        noise = np.random.default_rng(0).normal(size=hours + 23)
        wind = np.clip(0.3 + 0.05 * np.convolve(noise, np.ones(24), "valid"), 0.01, 1)
        one, ones = sparse.identity(hours), np.ones((hours, 1))
        drawn = 0.99 * np.roll(np.eye(hours), -1, axis=1) - one
        rows = [[-wind[:, None], None, -one, -drawn], [None, -ones, None, one]]
        self.matrix, self.sides = sparse.bmat(rows).tocsr(), np.repeat([-100.0, 0.0], hours)
        gas = np.r_[0, 0, np.ones(hours), np.zeros(hours)]
        self.goals = np.array([np.r_[30 * hours, 3 * hours, 55 * gas[2:]], gas])

    def solve(self, **options):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(self.matrix.shape[1]), domain=pyo.NonNegativeReals)
        m.rows = pyo.ConstraintList()
        for row, side in zip(self.matrix, self.sides.tolist(), strict=True):
            terms = zip(row.data.tolist(), row.indices.tolist(), strict=True)
            m.rows.add(sum(a * m.x[j] for a, j in terms) <= side)
        goals = (sum(c * m.x[j] for j, c in enumerate(goal) if c) for goal in self.goals.tolist())
        return solve(m, *goals, **options)

    def least(self, axis, other=1e12):
        matrix = sparse.vstack([self.matrix, self.goals[[1 - axis]]])
        return optimize.linprog(self.goals[axis], matrix, np.r_[self.sides, other]).fun

    def check(self, result):
        front, spans = result.front, np.ptp(result.front, axis=0)
        for cost, gas in front:
            assert cost <= self.least(0, gas + 1e-7 * spans[1]) + 1e-4 * spans[0]
            assert gas <= self.least(1, cost * (1 + 1e-9)) + 1e-4 * spans[1]
        assert (front.min(axis=0) <= [self.least(0), self.least(1)] + 1e-6 * spans).all()
        for gas in np.linspace(front[0, 1], front[-1, 1], 12)[1:-1]:
            miss = ((front - (self.least(0, gas), gas)) / spans).max(axis=1).min()
            assert miss <= result.error_bound + 1e-6


@pytest.fixture
def early_trial(monkeypatch):
    for name in ("_LONG", "_ON_ONE", "_IN_ALL"):
        monkeypatch.setattr(_linear_solvers, name, 0)


@pytest.mark.parametrize("options", [{"points": 7}, {}])
def test_interior_points_are_on_the_front_and_its_ends_have_their_ties_broken(options):
    with interior_from_the_start():
        result = (lp := Storage(96)).solve(**options)
    lp.check(result)


def test_the_interior_point_method_takes_over_after_its_trial(early_trial, caplog):
    caplog.set_level(logging.INFO, "pyomo_sdnbi")
    (lp := Storage(96)).check(lp.solve(points=5))
    assert "interior-point method takes over" in caplog.text


@pytest.mark.parametrize("options", [{"tolerance": 0}, {"subsolver": "highs", "points": 5}])
def test_a_run_that_asks_for_vertices_or_for_highs_keeps_to_simplex(early_trial, caplog, options):
    caplog.set_level(logging.INFO, "pyomo_sdnbi")
    Storage(24).solve(**options)
    assert "interior-point" not in caplog.text


@pytest.mark.parametrize("fault", [{"x": 1.01}, {"x": 0.99}, {"x": np.nan}, {"duals": 0.5}])
def test_a_wrong_interior_solution_gives_way_to_the_simplex_method(monkeypatch, fault):
    contained = _interior_point.contained

    def spoilt(*arguments, **keywords):
        answer = contained(*arguments, **keywords)
        return answer | {name: factor * answer[name] for name, factor in fault.items()}

    monkeypatch.setattr(_interior_point, "contained", spoilt)
    with interior_from_the_start():
        result = (lp := Storage(48)).solve(points=4)
    lp.check(result)


@pytest.mark.parametrize("seed", range(20))
def test_the_duality_gap_holds_whatever_the_duals(seed):
    rng = np.random.default_rng(seed)
    matrix, cost, ones = rng.random((4, 6)), rng.normal(size=6), np.ones(6)
    sides = np.full(4, -np.inf), matrix.sum(axis=1) / 2
    program = LinearProgram(cost, 0.0, sparse.csr_array(matrix), *sides, 0 * ones, ones)
    best, x = optimize.linprog(cost, matrix, sides[1], bounds=(0, 1)), rng.random(6) / 2
    assert program.duality_gap(x, rng.normal(size=4)) >= cost @ x - best.fun - 1e-12
    assert program.duality_gap(best.x, best.ineqlin.marginals) < 1e-9


def portfolio(assets, shift=0.0, held=None):
    """The model, its objectives, and their data. A negative shift makes the variance indefinite."""
    rng = np.random.default_rng(assets)
    loadings = np.c_[rng.normal(0.15, 0.04, assets), rng.normal(0, 0.05, (assets, 3))]
    q = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.4, assets) ** 2 + shift)
    gain = 0.35 * loadings[:, 0] + rng.normal(0.02, 0.02, assets)
    m, every = pyo.ConcreteModel(), range(assets)
    m.w = pyo.Var(every, bounds=(0, 0.5))
    m.budget = pyo.Constraint(expr=sum(m.w.values()) == 1)
    if held:
        m.z = pyo.Var(every, domain=pyo.Binary)
        m.most = pyo.Constraint(every, rule=lambda m, i: m.w[i] <= 0.5 * m.z[i])
        m.count = pyo.Constraint(expr=sum(m.z.values()) <= held)
    variance = sum(float(q[i, j]) * m.w[i] * m.w[j] for i in every for j in every)
    return m, (variance, -sum(float(gain[i]) * m.w[i] for i in every)), q, gain


def least_variance(q, gain, least_gain=-1.0):
    budget = optimize.LinearConstraint(np.ones(len(q)), 1, 1)
    found = optimize.minimize(
        lambda w: (w @ q @ w, 2 * q @ w),
        np.full(len(q), 1 / len(q)),
        method="SLSQP",
        jac=True,
        bounds=[(0, 0.5)] * len(q),
        constraints=[budget, optimize.LinearConstraint(gain, least_gain)],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return found.fun


def test_a_dense_convex_quadratic_goes_to_the_qp_solver():
    m, goals, q, gain = portfolio(60)
    result = solve(m, *goals)
    assert result.solver.subsolver == "highs_qp"
    for variance, loss in result.front[::4]:
        assert variance == pytest.approx(least_variance(q, gain, -loss - 1e-9), rel=1e-4)
    assert result.front[0, 0] == pytest.approx(least_variance(q, gain), rel=1e-5)
    assert result.front[-1, 1] == pytest.approx(-np.sort(gain)[-2:].mean(), rel=1e-6)
    assert result.error_bound < 0.05


def test_an_indefinite_quadratic_is_not_taken_for_convex():
    m, goals, *_ = portfolio(60, shift=-0.05)
    result = solve(m, *goals, points=3, starts=0)
    assert result.solver.subsolver != "highs_qp" and result.error_bound is None
    with pytest.raises(ValueError, match="takes only convex models"):
        solve(m, *goals, subsolver="highs_qp")


def test_a_portfolio_of_few_assets_has_the_ends_that_enumeration_finds():
    m, goals, q, gain = portfolio(11, held=3)
    subsets = map(list, itertools.combinations(range(11), 3))
    least = min(least_variance(q[np.ix_(own, own)], gain[own]) for own in subsets)
    ends = solve(m, *goals, points=3).front.min(axis=0)
    assert ends == pytest.approx([least, -np.sort(gain)[-2:].mean()], rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_outer_approximation_finds_the_front_of_a_convex_minlp(seed):
    """Units with a fixed cost share a load, and their losses grow with the square of their own."""
    rng = np.random.default_rng(seed)
    fixed, losses = rng.uniform(1, 5, (2, 6))
    m = pyo.ConcreteModel()
    m.on, m.x = pyo.Var(range(6), domain=pyo.Binary), pyo.Var(range(6), bounds=(0, 3))
    m.runs = pyo.Constraint(range(6), rule=lambda m, i: m.x[i] <= 3 * m.on[i])
    m.bought = pyo.Var(bounds=(0, 1))
    m.demand = pyo.Constraint(expr=sum(m.x.values()) + m.bought == 3)
    cost = sum(float(fixed[i]) * m.on[i] for i in m.on) + pyo.exp(2 * m.bought)
    loss = sum(float(losses[i]) * m.x[i] ** 2 for i in m.x)
    result = solve(m, cost, loss, subsolver="highs_oa", tolerance=0.03, max_spacing=0.3)

    on = np.array(list(itertools.product((0, 1), repeat=6))[1:])
    bought = np.linspace(0, 1, 401)[:, None]
    costs, lost = on @ fixed + np.exp(2 * bought), (3 - bought) ** 2 / (on @ (1 / losses))
    truth = np.column_stack([costs.ravel(), lost.ravel()])
    leads = (result.front[:, None] - truth) / np.ptp(result.front, axis=0)
    assert leads.min(axis=2).max() < 2e-4
    assert leads.max(axis=2).min(axis=0).max() <= result.error_bound + 1e-6
    assert result.front.min(axis=0) == pytest.approx(truth.min(axis=0), rel=1e-5)


def test_outer_approximation_refuses_a_concave_cost():
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 3)), pyo.Var(bounds=(1, 4))
    with pytest.raises(ValueError, match="smooth and convex"):
        solve(m, pyo.sqrt(m.x) + m.n, -m.x - m.n, subsolver="highs_oa")


def test_a_checkpoint_of_a_quadratic_that_was_read_term_by_term_is_resumed(tmp_path, monkeypatch):
    m, goals, *_ = portfolio(60)
    with monkeypatch.context() as patch:
        patch.setattr(_tape, "_DENSE_ROW", 10**9)
        first = solve(m, *goals, points=3, checkpoint=tmp_path / "run")
    again = solve(m, *goals, points=3, checkpoint=tmp_path / "run")
    assert again.front == pytest.approx(first.front, rel=1e-5)
