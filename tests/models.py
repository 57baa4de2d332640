"""Small models whose fronts are known."""

import io

import numpy as np
import pyomo.environ as pyo
from published_models import with_objectives


def parabolas(first=lambda f: f, second=lambda f: f, senses=("min", "min")):
    """x² against (x − 1)², each passed through a function. The front is x in [0, 1]."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3), initialize=0.4)
    return with_objectives(m, first(m.x**2), second((m.x - 1) ** 2), senses)


def parabolas_front():
    x = np.linspace(0, 1, 100_001)
    return np.column_stack([x**2, (x - 1) ** 2])


def snapshot(model):
    """All that a run might change in a model."""
    text = io.StringIO()
    model.pprint(ostream=text)
    return text.getvalue(), sorted(vars(model))
