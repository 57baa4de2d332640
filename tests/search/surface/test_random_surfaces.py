"""Random linear and mixed-integer models in wild units, checked by SciPy's own MILP solver."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from published_models import with_all
from scipy.optimize import LinearConstraint, milp
from truth import solve

SEEDS = range(int(os.environ.get("SDNBI_SEEDS", 8)))


class Covering:
    """Minimise ``c x`` with ``a x >= b`` and ``0 <= x <= 1``. Some variables may be binary."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.c = random.integers(-3, 10, (3 + (seed % 5 == 4), 7)) * 1.0
        self.a = random.integers(0, 6, (3, 7)) * 1.0
        self.b = 0.4 * self.a.sum(axis=1)
        self.is_binary = np.arange(7) < 3 * (seed % 2)
        if seed % 4 == 3:  # one objective takes whole values
            self.c[0, 3:] = 0
        self.factors = random.choice([1, -1], len(self.c)) * 10 ** random.uniform(
            -5, 8, len(self.c)
        )
        self.shifts = self.factors * random.uniform(-100, 100, len(self.c))

    def model(self):
        units = np.where(self.is_binary, 1, 10 ** self.random.uniform(-4, 6, 7)).tolist()
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(7), bounds=lambda _, j: (0, units[j]))
        for j in np.flatnonzero(self.is_binary):
            m.x[j].domain = pyo.Binary

        def dot(row):
            return sum(k / units[j] * m.x[j] for j, k in enumerate(row.tolist()) if k)

        m.rows = pyo.Constraint(range(3), rule=lambda _, i: dot(self.a[i]) >= self.b[i])
        triples = zip(self.c, self.factors, self.shifts.tolist(), strict=True)
        senses = ["min" if factor > 0 else "max" for factor in self.factors]
        return with_all(m, [dot(row * factor) + shift for row, factor, shift in triples], senses)

    def least(self, weights, limits):
        rows = [LinearConstraint(self.a, self.b), LinearConstraint(self.c, ub=limits)]
        found = milp(weights @ self.c, constraints=rows, integrality=self.is_binary, bounds=(0, 1))
        return None if found.x is None else self.c @ found.x


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_each_point_is_efficient_and_the_bound_holds(seed):
    case = Covering(seed)
    result = solve(model := case.model(), tolerance=0.15)
    front = (result.front - case.shifts) / case.factors
    span = np.where(np.ptp(front, axis=0) > 1e-6, np.ptp(front, axis=0), 1.0)
    assert pyo.check_optimal_termination(result), result
    for z in front:
        assert ((z - case.least(1 / span, z + 1e-5)) / span).sum() < 1e-3
    for _ in range(40):
        limits = front.min(axis=0) + span * case.random.uniform(0, 2, len(span))
        if (z := case.least(case.random.random(len(span)) ** 3 + 1e-3, limits)) is not None:
            assert ((front - z) / span).max(axis=1).min() <= result.error_bound + 1e-5 < 0.151

    weights, limits = case.random.random(len(span)), front[len(front) // 2] + span / 10
    point = result.solve_best(model, weights, limits=limits * case.factors + case.shifts)
    z = (point.objectives - case.shifts) / case.factors
    assert weights / span @ (z - case.least(weights / span, limits)) == pytest.approx(0, abs=1e-4)
