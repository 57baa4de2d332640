"""Small models with known fronts, each written in random units.

To check many: ``python tests/support/rescaled.py COUNT [FIRST]``.
"""

import collections
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from truth import nondominated, normalise, solve, true_gaps, worst_shortfall

TOLERANCE = 0.01
#: How far a true point may beat one of ours, normalised.
WITHIN = 5e-4
T = np.linspace(0, 1, 20_001)[:, None]


class Writer:
    """Gives each continuous variable, row and objective its own factor from 1e-6 to 1e10."""

    def __init__(self, rng):
        self.rng, self.model = rng, pyo.ConcreteModel()
        self.model.x, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.is_bounded = rng.random() < 0.6
        self.relations = []

    def factor(self):
        return float(10 ** self.rng.uniform(-6, 10))

    def variable(self, lower, upper, needs_bounds=False):
        """The bounds may be left out, where the rows imply them or they do not matter."""
        factor, x = self.factor(), self.model.x.add()
        if self.is_bounded or needs_bounds:
            x.bounds = (lower * factor, upper * factor)
        elif lower == 0:
            x.setlb(0)
        return x / factor

    def integer(self, lower, upper):
        x = self.model.x.add()
        x.domain, x.bounds = pyo.Integers, (lower, upper)
        return x

    def row(self, body, sense, side):
        factor = self.factor()
        left, right = factor * body, factor * side
        self.model.rows.add(left == right if sense == "==" else left <= right)
        self.relations.append((body - side, sense))

    def finish(self, *objectives):
        self.factors = np.array([self.factor() * self.rng.choice([-1, 1]) for _ in objectives])
        self.shifts = self.factors * self.rng.choice([0, 1, -30, 1e4], 2)
        self.model.objectives = pyo.ObjectiveList()
        for f, factor, shift in zip(objectives, self.factors, self.shifts, strict=True):
            self.model.objectives.add(float(factor) * f + float(shift), sense=int(np.sign(factor)))

    def natural(self, points):
        return (np.reshape(points, (-1, 2)) - self.shifts) / self.factors


def dot(coefficients, variables):
    return sum(float(c) * v for c, v in zip(coefficients, variables, strict=True))


def segments(pairs):
    return np.concatenate([a + T * (b - a) for a, b in pairs])


def blend(w):
    """An LP: a mix of sources, each with its cost and emissions."""
    table = np.column_stack([np.arange(5) * 2, np.arange(5)[::-1] ** 2 / 2]) + w.rng.random((5, 2))
    shares = [w.variable(0, 1) for _ in table]
    w.row(sum(shares), "==", 1)
    w.finish(*(dot(column, shares) for column in table.T))
    return segments(itertools.combinations(table, 2))


def chain(w):
    """An LP whose objectives are the ends of a chain of conversions."""
    gains, (x, y) = w.rng.uniform(0.5, 2, 4), (w.variable(0, 9), w.variable(0, 9))
    w.row(-x - 2 * y, "<=", -4)
    w.row(-3 * x - y, "<=", -6)
    for gain in gains:
        x, before = w.variable(0, 200), x
        w.row(x - float(gain) * before, "==", 0)
    w.finish(x, y)
    corners = np.array([(0, 6), (1.6, 1.2), (4, 0)]) * (gains.prod(), 1)
    return segments(itertools.pairwise(corners))


def plants(w):
    """A MILP: one plant is built, and is run anywhere in its range."""
    starts = np.array([(0, 9), (3, 5), (7, 2)]) + w.rng.random((3, 2)) / 2
    moves = np.array([(2, -1), (2, -2), (2, -1)]) * w.rng.uniform(0.8, 1.1, (3, 2))
    built, loads = [w.integer(0, 1) for _ in starts], [w.variable(0, 1) for _ in starts]
    w.row(sum(built), "==", 1)
    for load, switch in zip(loads, built, strict=True):
        w.row(load - switch, "<=", 0)
    w.finish(*(dot(starts[:, i], built) + dot(moves[:, i], loads) for i in (0, 1)))
    return segments(zip(starts, starts + moves, strict=True))


def knapsack(w):
    weights, first = w.rng.integers(3, 9, 6), w.rng.integers(1, 20, 6)
    costs = -np.array([first, 22 - first + w.rng.integers(0, 3, 6)])
    picks = [w.integer(0, 1) for _ in weights]
    w.row(dot(weights, picks), "<=", int(weights.sum() // 2))
    w.finish(*(dot(row, picks) for row in costs))
    choices = np.array(list(itertools.product((0, 1), repeat=6)))
    return choices[choices @ weights <= weights.sum() // 2] @ costs.T


def bowls(w):
    """A convex NLP: the squared distances to two places, through variables of their own."""
    a, b = w.rng.uniform(0.5, 1.5, 2), w.rng.uniform(2.5, 4, 2)
    x, first = [w.variable(-5, 5), w.variable(-5, 5)], w.variable(0, 100)
    w.row(sum((v - float(c)) ** 2 for v, c in zip(x, a, strict=True)) - first, "<=", 0)
    w.finish(first, sum((v - float(c)) ** 2 for v, c in zip(x, b, strict=True)))
    return np.hstack([T**2, (1 - T) ** 2]) * ((a - b) ** 2).sum()


def reactor(w):
    """An NLP with a product, an exponential and a logarithm."""
    rate = float(w.rng.uniform(0.5, 2))
    volume, flow, left = w.variable(0.5, 3, True), w.variable(1, 2, True), w.variable(0, 1)
    w.row(left - pyo.exp(-rate * volume / flow), "==", 0)
    w.finish(pyo.log(volume * flow), left)
    return np.hstack([np.log(0.5 + 2.5 * T), np.exp(-rate * (0.5 + 2.5 * T))])


def arcs(w):
    """A MINLP: convex or concave quarter circles, with gaps between them."""
    sign, shift = int(w.rng.choice([-1, 1])), w.rng.uniform(1.3, 2, 2)
    x, y = (w.variable(min(sign, 0), 1, needs_bounds=sign > 0) for _ in range(2))
    z = w.integer(0, 1)
    w.row(-sign * (x**2 + y**2), "<=", -sign)
    w.finish(x + float(shift[0]) * z, y - float(shift[1]) * z)
    arc = sign * np.hstack([np.cos(T * np.pi / 2), np.sin(T * np.pi / 2)]).round(15)
    return np.concatenate([arc, arc + shift * (1, -1)])


FAMILIES = (blend, plants, bowls, arcs, chain, knapsack, reactor)


def check(seed, **options):
    """``"right"``, ``"not converged"``, or else what is wrong."""
    w = Writer(np.random.default_rng(seed))
    family = FAMILIES[seed % len(FAMILIES)]
    truth = nondominated(family(w))
    tolerance = 0 if family is knapsack else TOLERANCE
    result = solve(w.model, tolerance=tolerance, max_spacing=0.3, time_limit=60, **options)
    for point in result.points:
        result.load_into(w.model, point)
        for excess, sense in w.relations:
            if (abs(excess()) if sense == "==" else excess()) > 1e-4:
                return "an infeasible point"
    front = w.natural(result.front)
    ours, targets = normalise(front, truth), normalise(truth, truth)
    if (ours[:, None] - targets).min(axis=2).max(initial=0) > WITHIN:
        return "a dominated point"
    for gap in result.gaps:
        corner = normalise(w.natural([gap.left, gap.right]), truth).max(axis=0)
        if (targets < corner - WITHIN).all(axis=1).any():
            return "a false gap"
    shortfall = worst_shortfall(truth, front)
    if result.error_bound is not None and shortfall > result.error_bound + 1e-5:
        return "a false bound"
    if not pyo.check_optimal_termination(result):
        return "not converged"
    if np.abs(np.array([ours.min(axis=0), targets.max(axis=0) - ours.max(axis=0)])).max() > 5e-3:
        return "a missing end"
    if len(result.gaps) != len(true_gaps(truth, 0.01)):
        return "other gaps"
    return "right" if result.error <= TOLERANCE and shortfall <= 0.15 else "too coarse"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    seeds, tally = range(first, first + count), collections.Counter()
    with ProcessPoolExecutor() as pool:
        for seed, verdict in zip(seeds, pool.map(check, seeds, chunksize=7), strict=True):
            tally[FAMILIES[seed % len(FAMILIES)].__name__, verdict] += 1
            if verdict != "right":
                print(seed, verdict, flush=True)
    for (name, verdict), number in sorted(tally.items()):
        print(f"| {name} | {verdict} | {number} |")
