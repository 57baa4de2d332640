"""Seeded small LPs and MILPs, with a judge that knows every vertex of every configuration.

To check many: ``python tests/support/polyhedra.py COUNT [FIRST_SEED]``.

The vertices come from solving every square system of the rows, with no solver. The judge uses
SciPy's ``linprog`` only to measure distances from their convex hull.
"""

import itertools
import sys

import moocore
import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import pyomo_sdnbi  # noqa: F401

#: Shares of the ranges: what is put down to rounding, and the default ``resolution``.
NOISE, RESOLUTION = 1e-6, 1e-4
#: How a model is made degenerate.
TWISTS = ("plain", "small integers", "twin objectives", "constant", "sum", "units", "twin switches")


class Polyhedra:
    """Minimise ``costs @ (x, y)`` with ``rows @ (x, y) <= room``, x in [0, 4] and y integer."""

    def __init__(self, seed, objectives, integers=()):
        """``integers`` has the upper bound of each. For ``None``, a row keeps it at 2 or less."""
        rng, self.twist = np.random.default_rng(seed), TWISTS[seed % len(TWISTS)]
        self.size, self.integers = 3 if integers else 4, integers
        width = self.size + len(integers)
        rows, costs = rng.uniform(-2, 6, (5, width)), rng.uniform(-9, 6, (objectives, width))
        room = rng.uniform(8, 16, 5)
        if self.twist == "small integers":
            rows, costs, room = (np.round(numbers / 3) for numbers in (rows, costs, room))
        elif self.twist == "twin objectives" and objectives > 2:
            costs[-1] = 2 * costs[0]
        elif self.twist == "constant" and objectives > 2:
            costs[-1] = 0
        elif self.twist == "sum":  # every design is Pareto optimal, or nearly so
            costs[-1, : self.size] = -costs[:-1, : self.size].sum(axis=0)
        elif self.twist == "twin switches":
            rows[:, -1], costs[:, -1] = rows[:, -2], costs[:, -2]
        self.rows, self.room, self.costs = rows, room, costs
        self.factors = rng.choice([1, -1], objectives) * 1.0
        if self.twist == "units":
            self.factors *= 10.0 ** rng.integers(-4, 7, objectives)
        values = [range(1 + (2 if most is None else most)) for most in integers]
        #: For each configuration that has any, its nondominated vertices.
        self.pieces = [z for y in itertools.product(*values) if len(z := self._vertices(y))]
        ranges = np.ptp(moocore.filter_dominated(np.vstack(self.pieces)), axis=0)
        self.ranges = np.where(ranges > 1e-9, ranges, 1.0)

    def _vertices(self, y):
        size = self.size
        rows = np.vstack([self.rows[:, :size], np.eye(size), -np.eye(size)])
        room = np.r_[self.room - self.rows[:, size:] @ y, [4] * size, [0] * size]
        bases = np.array(list(itertools.combinations(range(len(rows)), size)))
        bases = bases[np.abs(np.linalg.det(rows[bases])) > 1e-9]
        x = np.linalg.solve(rows[bases], room[bases][..., None])[..., 0]
        x = x[(x @ rows.T <= room + 1e-9).all(axis=1)]
        z = (x @ self.costs[:, :size].T + self.costs[:, size:] @ y).round(10)
        return moocore.filter_dominated(z) if len(z) else z

    def model(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(self.size), bounds=(0, 4))
        m.y = pyo.Var(range(len(self.integers)), domain=pyo.NonNegativeIntegers)
        variables = [*m.x.values(), *m.y.values()]
        m.rows, m.objectives = pyo.ConstraintList(), pyo.ObjectiveList()
        for y, most in zip(m.y.values(), self.integers, strict=True):
            y.setub(most) if most is not None else m.rows.add(y + 0.1 * m.x[0] <= 2.5)
        for row, room in zip(self.rows.tolist(), self.room.tolist(), strict=True):
            m.rows.add(pyo.quicksum(a * v for a, v in zip(row, variables, strict=True)) <= room)
        for row, factor in zip(self.costs.tolist(), self.factors.tolist(), strict=True):
            goal = factor * pyo.quicksum(c * v for c, v in zip(row, variables, strict=True))
            m.objectives.add(goal, sense=pyo.minimize if factor > 0 else pyo.maximize)
        return m

    def designs(self, result):
        return np.array([[v or 0 for v in point.variables.values()] for point in result.points])

    def is_feasible(self, design):
        x, y = design[: self.size], design[self.size :]
        is_within = (self.rows @ design <= self.room + 1e-5).all() and abs(x - 2).max() <= 2 + 1e-6
        return is_within and np.allclose(y, y.round(), atol=1e-9)

    def samples(self):
        """Vertices and mixtures of two, none of which dominates another."""
        shares = np.linspace(0, 1, 41)[:, None, None, None]
        lines = [
            (z[:, None] + shares * (z - z[:, None])).reshape(-1, z.shape[1]) for z in self.pieces
        ]
        return moocore.filter_dominated(np.vstack(lines))


def distance_from_hull(z, vertices, ranges):
    """The least t for which a mixture of the vertices is as good as ``z + t * ranges``."""
    rows = np.column_stack([((vertices - z) / ranges).T, -np.ones(len(z))])
    count = len(vertices)
    bounds = [(0, None)] * count + [(None, None)]
    return linprog([0] * count + [1], rows, 0 * z, [[1] * count + [0]], [1], bounds).fun


def distances_from_segments(z, starts, ends, ranges):
    """The same for each row of ``z``, and the nearest of some segments in the plane."""
    offsets, steps = (starts - z[:, None]) / ranges, (ends - starts) / ranges
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.nan_to_num(np.diff(offsets) / -np.diff(steps)).clip(0, 1)
    return (offsets + shares * steps).max(axis=2).min(axis=1)


def check_points(case, result):
    """What every result must get right. Returns the front, in the case's own units."""
    assert pyo.check_optimal_termination(result), result.solver.message
    front, designs = result.front / case.factors, case.designs(result)
    assert np.allclose(designs @ case.costs.T, front, rtol=0, atol=1e-7)
    mixtures = [designs[list(face)].mean(axis=0) for face in result.faces]
    assert all(map(case.is_feasible, [*designs, *mixtures]))
    assert moocore.is_nondominated(front).all()
    assert np.allclose(front.min(axis=0), np.vstack(case.pieces).min(axis=0), atol=1e-4)
    if result.error_bound is not None and len(front) > 1:
        truth = case.samples()[:: 1 + len(front) // 100]
        covered = max(((front - z) / case.ranges).max(axis=1).min() for z in truth)
        stretch = (case.ranges / np.where(np.ptp(front, axis=0), np.ptp(front, axis=0), 1)).min()
        assert covered * min(stretch, 1) <= result.error_bound + NOISE
    return front


def check_milp(seed, **options):
    integers = [(1, 1, 1, 1), (3, 1, 4), (None, 1, 2), (1, 1, 1, 1, 1)][seed % 4]
    case = Polyhedra(seed, 2, integers)
    result = pyo.SolverFactory("sdnbi").solve(case.model(), **options)
    front, truth = check_points(case, result), case.samples()
    pairs = np.array([*result.faces, *((i, i) for i in range(len(front)))])
    starts, ends = front[pairs.T]
    missed = distances_from_segments(truth, starts, ends, case.ranges).max()
    assert missed <= result.error + NOISE / 5
    # No cut excludes a value of an unbounded integer, so there a MILP's tolerances show.
    assert result.error <= (result.tolerance or (100 if None in integers else 1) * NOISE)
    # A point that an open end leaves just short of a jump is beaten by nothing either.
    for point in front:
        gains = (point - truth) / case.ranges
        assert gains.min(axis=1).max() <= min(result.error, RESOLUTION) + NOISE
        assert gains.max(axis=1)[gains.min(axis=1) > -1e-9].max(initial=0) <= 100 * RESOLUTION
    for gap in result.gaps:
        corner = (np.array([gap.left, gap.right]) / case.factors).max(axis=0)
        assert not (truth < corner - 2 * RESOLUTION * case.ranges).all(axis=1).any()
    return result


def check_lp(seed, method="sdnbi", **options):
    case = Polyhedra(seed, 3 + seed % 3)
    result = pyo.SolverFactory(method).solve(case.model(), **options)
    front, (vertices,) = check_points(case, result), case.pieces
    centres = [front[list(face)].mean(axis=0) for face in result.faces]
    for z in [*front[:: 1 + len(front) // 20], *centres]:
        assert distance_from_hull(z, vertices, case.ranges) >= -result.error - NOISE
    for z in vertices:
        assert distance_from_hull(z, front, case.ranges) <= result.error + NOISE
    assert result.error <= (result.tolerance or NOISE)
    if result.tolerance == 0:
        _check_exact(case, result, front, centres)
    return result


def gain_without_loss(z, vertices, ranges):
    """By how much, summed, a mixture of the vertices can beat ``z`` with no objective worse."""
    steps = ((vertices - z) / ranges).T
    best = linprog(steps.sum(axis=0), steps, 1e-10 + 0 * z, [[1] * len(vertices)], [1])
    return -best.fun if best.success else 0.0


def _check_exact(case, result, front, centres):
    """The points are vertices, the faces are efficient, and each efficient edge is in a face."""
    (vertices,), ranges = case.pieces, case.ranges
    assert (np.abs((front[:, None] - vertices) / ranges).max(axis=2).min(axis=1) <= NOISE).all()
    assert all(gain_without_loss(z, vertices, ranges) <= 1e-5 for z in [*front, *centres])
    for i, j in itertools.combinations(range(len(front)), 2):
        if gain_without_loss((front[i] + front[j]) / 2, vertices, ranges) <= 1e-7:
            assert any({i, j} <= set(face) for face in result.faces)


CHECKS = {
    "MILP": check_milp,
    "exact MILP": lambda seed: check_milp(seed, tolerance=0),
    "coarse MILP": lambda seed: check_milp(seed, tolerance=0.05),
    "LP": check_lp,
    "exact LP": lambda seed: check_lp(seed, tolerance=0),
    "sandwich": lambda seed: check_lp(seed, "moo.sandwich", tolerance=0.02),
}


def main(count=100, first=0):
    wrong = 0
    for seed, (name, check) in itertools.product(range(first, first + count), CHECKS.items()):
        try:
            check(seed)
        except Exception as error:
            wrong += 1
            place = error.__traceback__
            while place.tb_next:
                place = place.tb_next
            print(seed, TWISTS[seed % len(TWISTS)], name, f"line {place.tb_lineno}", repr(error))
    print(f"{wrong} of {count * len(CHECKS)} are wrong")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
