"""Small models whose fronts are known."""

import io
import itertools

import numpy as np
import pyomo.environ as pyo
from published_models import binary_program, with_objectives
from truth import nondominated


def parabolas(first=lambda f: f, second=lambda f: f, senses=("min", "min")):
    """x² against (x − 1)², each passed through a function. The front is x in [0, 1]."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3), initialize=0.4)
    return with_objectives(m, first(m.x**2), second((m.x - 1) ** 2), senses)


def parabolas_front():
    x = np.linspace(0, 1, 100_001)
    return np.column_stack([x**2, (x - 1) ** 2])


def knapsack(seed, items=12, fractional=(False, False), largest=60):
    """A model and, by trying every choice, its front. Both objectives are minimised."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(15, 25, items)
    first = rng.integers(1, largest, items)
    costs = -np.array([first, largest - first + rng.integers(0, largest // 6, items)], dtype=float)
    costs += rng.random(costs.shape) * np.reshape(fractional, (2, 1))
    data = {"c": costs.tolist(), "A": [weights.tolist()], "b": [int(weights.sum() // 2)]}
    model = binary_program({**data, "row_sense": ["<="], "sense": ["min", "min"]})
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    return model, nondominated(choices[choices @ weights <= data["b"][0]] @ costs.T)


def snapshot(model):
    """All that a run might change in a model."""
    text = io.StringIO()
    model.pprint(ostream=text)
    return text.getvalue(), sorted(vars(model))


def odd_names():
    """The parabolas, under names that a plot, a browser or a spreadsheet might act on."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(['=a, "ü"'], bounds=(0, 1), units=pyo.units.kg)
    (x,) = m.x.values()
    m.cost = pyo.Objective(expr=x**2, doc=r"$\oops in M$ <b>")
    m.size = pyo.Expression(expr=(x - pyo.units.kg) ** 2 / pyo.units.s, doc="Größe")
    m.other = pyo.Objective(expr=m.size)
    return m


def priced(price=2.0):
    """The model of the files in tests/stored. It must stay as it is.

    Two quarter circles with a gap between them, scaled by a Param.
    """
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=price, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 4), initialize=1), pyo.Var(bounds=(0, 4), initialize=3)
    m.far = pyo.Var(domain=pyo.Binary, initialize=0)
    m.unused = pyo.Var()
    m.disc = pyo.Constraint(expr=(m.x - 1 - 2 * m.far) ** 2 + (m.y - 3 + 2 * m.far) ** 2 <= 1)
    return with_objectives(m, m.price * m.x, 10 - m.y, ("min", "max"))
