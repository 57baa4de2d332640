"""Small models with three or more objectives, and their true fronts."""

import itertools

import moocore
import numpy as np
import pyomo.environ as pyo
from published_models import binary_program, with_all

CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (0.3, 0.9)])


def triangle(senses=None, units=(1, 1, 1), shifts=(0, 0, 0)):
    """Convex: squared distances to three corners. The Pareto designs fill their triangle."""
    m = pyo.ConcreteModel("triangle")
    m.x = x = pyo.Var([0, 1], bounds=(-2, 2))
    squares = [(x[0] - a) ** 2 + (x[1] - b) ** 2 for a, b in CORNERS.tolist()]
    return with_all(m, [k * f + c for f, k, c in zip(squares, units, shifts, strict=True)], senses)


def triangle_front(side=250):
    shares = np.array([(a, b, side - a - b) for a in range(side + 1) for b in range(side + 1 - a)])
    return (((shares @ CORNERS / side)[:, None] - CORNERS) ** 2).sum(axis=2)


def outside_triangle(result):
    """By how much the worst design's barycentric coordinates are negative."""
    designs = np.array([[p.variables["x[0]"], p.variables["x[1]"], 1] for p in result.points])
    return -np.linalg.solve(np.vstack([CORNERS.T, np.ones(3)]), designs.T).min()


def sphere(count=3, is_convex=False):
    """The unit sphere in the positive orthant, or one minus that."""
    m = pyo.ConcreteModel("sphere")
    m.x = pyo.Var(range(count), bounds=(0, 1), initialize=0.7)
    size = sum(x**2 for x in m.x.values())
    m.surface = pyo.Constraint(expr=size <= 1 if is_convex else size >= 1)
    return with_all(m, [1 - x if is_convex else x for x in m.x.values()])


def sphere_front(count=3, is_convex=False, size=20_000):
    rays = np.random.default_rng(0).normal(size=(size, count)).clip(-0.3) + 0.3
    rays = np.vstack([rays[rays.any(axis=1)], np.eye(count)])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    return 1 - rays if is_convex else rays


def islands():
    """Mixed-integer and disconnected: three balls, each best in one objective."""
    m = pyo.ConcreteModel("islands")
    m.x = x = pyo.Var(range(3), bounds=(0, 1))
    m.site = site = pyo.Var(range(3), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(site.values()) == 1)
    m.ball = pyo.Constraint(expr=sum(v**2 for v in x.values()) <= 1)
    return with_all(m, [-x[i] - 1.5 * site[i] for i in range(3)])


def islands_front():
    ball = sphere_front(size=5000)
    return moocore.filter_dominated(np.vstack([-ball - 1.5 * shift for shift in np.eye(3)]))


def plane():
    """An LP whose front is the unit simplex."""
    m = pyo.ConcreteModel("plane")
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.total = pyo.Constraint(expr=sum(m.x.values()) >= 1)
    return with_all(m, list(m.x.values()))


def random_binary(seed, count, items=8, is_whole=True):
    """A knapsack with mixed senses and many ties, and its front by brute force."""
    random = np.random.default_rng(seed)
    c = random.integers(-2, 9, (count, items)) * 1.0
    c += 0 if is_whole else random.random(c.shape)
    a, signs = random.integers(1, 9, items), random.choice([1, -1, -1], count)
    senses = ["min" if sign > 0 else "max" for sign in signs]
    data = {"c": c.tolist(), "sense": senses, "A": [a.tolist()], "row_sense": ["<="]}
    designs = np.array(list(itertools.product([0, 1], repeat=items)))
    z = designs[designs @ a <= a.sum() // 2] @ c.T
    front = signs * moocore.filter_dominated(signs * z)
    return binary_program(data | {"b": [int(a.sum() // 2)]}), front[np.lexsort(front.T[::-1])]


def shortfall(truth, front):
    """The additive ε within which minimised points cover the true front, normalised."""
    span = np.ptp(truth, axis=0)
    return moocore.epsilon_additive(front / span, truth / span)


def beaten_by(truth, front):
    """The most by which a true point is better than one of these in every objective."""
    return max(((z - truth) / np.ptp(truth, axis=0)).min(axis=1).max() for z in front)
