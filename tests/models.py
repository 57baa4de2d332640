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
