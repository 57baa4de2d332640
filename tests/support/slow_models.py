"""Models on which a solver soon has good designs, but no proof for a long time."""

import numpy as np
import pyomo.environ as pyo
from published_models import with_all


def add_market_split(m, target):
    """Cornuéjols and Dawande's rows, which are trivial for a target of 0, and very hard for 1."""
    sizes = np.random.default_rng(2).integers(0, 100, (6, 50)).tolist()
    m.half = pyo.Var(range(50), domain=pyo.Binary)
    m.split = pyo.ConstraintList()
    for row in sizes:
        m.split.add(pyo.sum_product(dict(enumerate(row)), m.half) == sum(row) // 2 * target)


def elusive_rebate(objectives=2):
    """The front is the simplex on which the objectives add up to ``100 * (objectives + 1)``.

    A rebate of 0.05 on the last objective can be neither had nor ruled out in any short time.
    """
    m = pyo.ConcreteModel()
    m.share, m.rebate = pyo.Var(range(objectives), bounds=(0, 1)), pyo.Var(domain=pyo.Binary)
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    add_market_split(m, m.rebate)
    costs = [100 + 100 * share for share in m.share.values()]
    return with_all(m, [*costs[:-1], costs[-1] - 0.05 * m.rebate])


def planted():
    """Its only feasible design that a solver will ever see is the one that it holds."""
    random = np.random.default_rng(5)
    sizes, chosen = random.integers(0, 100, (6, 50)), random.integers(0, 2, 50)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(50), domain=pyo.Binary, initialize=dict(enumerate(chosen.tolist())))
    m.rows = pyo.ConstraintList()
    for row in sizes:
        m.rows.add(pyo.sum_product(dict(enumerate(row.tolist())), m.x) == int(row @ chosen))
    return with_all(m, [sum(m.x.values()), -sum(i * m.x[i] for i in m.x)])


def mixed_knapsack(seed, objectives, items=9):
    """A model with one divisible item, and the objectives of a fine sample of its designs."""
    random = np.random.default_rng(seed)
    sizes, costs = random.uniform(1, 2, items + 1), -random.uniform(0, 9, (objectives, items + 1))
    costs[0, -1], room = 2.0, sizes.sum() / 2
    m = pyo.ConcreteModel()
    m.whole, m.part = pyo.Var(range(items), domain=pyo.Binary), pyo.Var(bounds=(0, 1))
    amounts = [*m.whole.values(), m.part]
    m.room = pyo.Constraint(
        expr=sum(x * size for x, size in zip(amounts, sizes.tolist(), strict=True)) <= room
    )
    goals = [sum(c * x for c, x in zip(row, amounts, strict=True)) for row in costs.tolist()]
    choices = np.arange(2**items)[:, None] >> np.arange(items) & 1
    choices = choices[choices @ sizes[:-1] <= room]
    most = np.minimum((room - choices @ sizes[:-1]) / sizes[-1], 1.0)
    designs = np.vstack([np.c_[choices, share * most] for share in np.linspace(0, 1, 41)])
    return with_all(m, goals), designs @ costs.T
