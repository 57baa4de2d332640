"""True fronts, from closed forms and dense sampling, and checks of a result against them."""

import functools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.spatial import cKDTree

import pyomo_sdnbi  # noqa: F401

DENSE = 200_001


def solve(model, **options):
    return pyo.SolverFactory("sdnbi").solve(model, **options)


def nondominated(points):
    points = np.asarray(points, dtype=float)
    points = points[np.lexsort((points[:, 1], points[:, 0]))]
    best_before = np.minimum.accumulate(np.r_[np.inf, points[:-1, 1]])
    return points[points[:, 1] < best_before]


def _mop1():
    t = np.linspace(0, 3, DENSE)
    x1, x2 = np.r_[t, 3 + 0 * t], np.r_[0 * t, t]
    return 1 / (x1**2 + x2**2 + 1), x1**2 + 3 * x2**2 + 1


def _sch2():
    """The optima lie on the boundary: the cubic, the parabola and the edge x2 = 3."""
    t, d = np.linspace(0, 5, 5 * DENSE), np.linspace(-2, 1, 5 * DENSE)
    total = 3.85 + 8 * (d + 0.65) ** 2
    x1 = np.r_[t, (total - d) / 2, t]
    x2 = np.r_[2.5 - (t - 2) ** 3 / 2, (total + d) / 2, 3 + 0 * t]
    fits = (x1 >= 0) & (x1 <= 5) & (x2 >= 0) & (x2 <= 3) & ((x1 - 2) ** 3 / 2 + x2 <= 2.5 + 1e-12)
    fits &= x1 + x2 - 8 * (x2 - x1 + 0.65) ** 2 <= 3.85 + 1e-12
    x1, x2 = x1[fits], x2[fits]
    return (x1 + x2 - 7.5) ** 2 + (x2 - x1 + 3) ** 2 / 4, (x1 - 1) ** 2 / 4 + (x2 - 4) ** 2 / 2


def _tnk():
    angle = np.linspace(0, np.pi / 2, 2 * DENSE)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    x1, x2 = radius * np.sin(angle), radius * np.cos(angle)
    fits = (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 <= 0.5
    return x1[fits], x2[fits]


def _zdt3():
    x = np.linspace(0, 1, 5 * DENSE) ** 2
    return x, 1 - np.sqrt(x) - x * np.sin(10 * np.pi * x)


def _zdt5():
    k = np.arange(1.0, 32)
    return k, 10 / k


def _osy():
    """Five pieces in (x1, x2, x3, x5), with x4 = x6 = 0."""
    t, one = np.linspace(0, 1, DENSE), np.ones(DENSE)
    pieces = [
        (5 * one, one, 1 + 4 * t, 5 * one),
        (5 * one, one, 1 + 4 * t, one),
        (2 + 3 * t, t, one, one),
        (0 * one, 2 * one, 1 + 4 * t, one),
        (t, 2 - t, one, one),
    ]
    x1, x2, x3, x5 = np.concatenate(pieces, axis=1)
    far = 25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + 16 + (x5 - 1) ** 2
    return -far, x1**2 + x2**2 + x3**2 + x5**2


def _dent():
    d = np.linspace(-4, 4, DENSE)
    s = (1 + np.sqrt(1 + d**2)) / 2 + 0.85 * np.exp(-(d**2))
    return s + d / 2, s - d / 2


def _arcs(centres, sign):
    angle = np.linspace(0, np.pi / 2, DENSE)
    arc = sign * np.array([np.cos(angle), np.sin(angle)]).round(15)
    return np.concatenate([arc + np.reshape(centre, (2, 1)) for centre in centres], axis=1)


_SAMPLERS = {
    "mop1": _mop1,
    "sch2": _sch2,
    "tnk": _tnk,
    "zdt3": _zdt3,
    "zdt5": _zdt5,
    "osy": _osy,
    "dent": _dent,
    "t4": lambda: _arcs([(z, -z) for z in range(-2, 3)], -1),
    "p2": lambda: _arcs([(-3, 0), (-2, -2), (0, -3)], 1),
}


@functools.cache
def true_front(name):
    return nondominated(np.column_stack(_SAMPLERS[name]()))


def normalise(points, truth):
    span = np.ptp(truth, axis=0)
    return (np.reshape(points, (-1, 2)) - truth.min(axis=0)) / np.where(span > 0, span, 1)


def distance_to(truth, points):
    """How far the worst of the points is from the true front."""
    return cKDTree(normalise(truth, truth)).query(normalise(points, truth))[0].max(initial=0)


def worst_shortfall(truth, points):
    """The additive ε within which the points cover the true front."""
    targets = normalise(truth, truth)
    shortfall = np.full(len(targets), np.inf)
    for z1, z2 in normalise(points, truth):
        shortfall = np.minimum(shortfall, np.maximum(z1 - targets[:, 0], z2 - targets[:, 1]))
    return shortfall.max()


def true_gaps(truth, least=2e-3):
    steps = np.linalg.norm(np.diff(normalise(truth, truth), axis=0), axis=1)
    return [(truth[i], truth[i + 1]) for i in np.flatnonzero(steps > least)]


def optimal(result):
    """The rows of the front that are called Pareto optimal, which after convergence are all."""
    flags = np.array([point.is_optimal for point in result.points], dtype=bool)
    assert flags.all() or not pyo.check_optimal_termination(result)
    return result.front[flags]


def assert_on_front(result, truth, within=3e-4):
    """Every point that is called Pareto optimal is, and no gap holds a Pareto point."""
    front = result.front
    assert (np.diff(front[:, 0]) > 0).all()
    assert (np.diff(front[:, 1]) < 0).all()
    assert not len(proven := optimal(result)) or distance_to(truth, proven) <= within
    targets = normalise(truth, truth)
    for gap in result.gaps:
        left, right = normalise([gap.left, gap.right], truth)
        inside = (targets[:, 0] < right[0] - within) & (targets[:, 1] < left[1] - within)
        assert not inside.any(), gap


def paper_metrics(front, truth):
    """HV × 100 and DM as the paper defines them, written apart from the package's."""
    z = normalise(front, truth)
    volume = np.sum(np.diff(np.r_[z[:, 0], 1]) * (1 - z[:, 1]))
    steps = np.abs(np.diff(z, axis=0))
    spread = steps.std(axis=0, ddof=1) / steps.mean(axis=0) / np.ptp(z, axis=0)
    return 100 * volume, spread.sum() / len(z)


def assert_line(result, total):
    assert pyo.check_optimal_termination(result), result
    assert len(result.front) > 10
    assert not result.gaps
    assert result.front.sum(axis=1) == pytest.approx(total, rel=1e-6)


def least_costs(model, levels):
    """The ε-constraint method: the least cost that reaches each level of the second objective."""
    m = model.clone()
    m.level = pyo.Param(mutable=True, initialize=0)
    m.reach = pyo.Constraint(expr=m.objectives[2].expr >= m.level)
    m.objectives[2].deactivate()
    solver, costs = pyo.SolverFactory("embedded.ipopt"), []
    for level in levels:
        m.level = level
        costs.append(
            m.objectives[1]() if pyo.check_optimal_termination(solver.solve(m)) else np.inf
        )
    return np.array(costs)
