"""Test problems with three or more objectives, all minimised.

Each is a function from the variables to the objectives, so that Pyomo and NumPy evaluate the same
formulas. DTLZ is by Deb, Thiele, Laumanns and Zitzler, and RE by Tanabe and Ishibuchi.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo


class Formulas(NamedTuple):
    #: Takes the variables, and the module that has ``sin`` and ``cos``.
    objectives: Callable[[Sequence[Any], Any], list[Any]]
    bounds: list[tuple[float, float]]

    def model(self) -> Any:
        model = pyo.ConcreteModel(self.objectives.__name__.lstrip("_"))
        model.x = pyo.Var(range(len(self.bounds)), bounds=lambda _, i: self.bounds[i])
        model.objectives = pyo.ObjectiveList()
        for expression in self.objectives(list(model.x.values()), pyo):
            model.objectives.add(expression)
        return model

    def at(self, designs: Any) -> Any:
        """A row of objectives for each row of variables."""
        return np.column_stack(self.objectives(list(np.transpose(designs)), np))


def _on_sphere(radius: Any, shares: Sequence[Any], maths: Any) -> list[Any]:
    coordinates = []
    for share in shares:
        coordinates.append(radius * maths.sin(share * math.pi / 2))
        radius = radius * maths.cos(share * math.pi / 2)
    return [radius, *coordinates[::-1]]


def _off_centre(x: Sequence[Any]) -> Any:
    return sum((value - 0.5) ** 2 for value in x)


def dtlz2(count: int = 3, extra: int = 10) -> Formulas:
    """Concave: the unit sphere."""

    def dtlz2(x: Sequence[Any], maths: Any) -> list[Any]:
        return _on_sphere(1 + _off_centre(x[count - 1 :]), x[: count - 1], maths)

    return Formulas(dtlz2, [(0, 1)] * (count - 1 + extra))


def _one_minus_sphere(x: Sequence[Any], maths: Any) -> list[Any]:
    return [1 + _off_centre(x[2:]) - f for f in _on_sphere(1, x[:2], maths)]


def _dtlz5(x: Sequence[Any], maths: Any) -> list[Any]:
    g = _off_centre(x[2:])
    return _on_sphere(1 + g, [x[0], (1 + 2 * g * x[1]) / (2 + 2 * g)], maths)


def _dtlz7(x: Sequence[Any], maths: Any) -> list[Any]:
    g = 1 + 9 * sum(x[2:]) / len(x[2:])
    return [x[0], x[1], 3 * (1 + g) - sum(f * (1 + maths.sin(3 * math.pi * f)) for f in x[:2])]


def _polynomial(x: Sequence[Any], terms: dict[str, float]) -> Any:
    """Each key lists the variables of its term, counted from 1."""
    return sum(c * math.prod(x[int(i) - 1] for i in key) for key, c in terms.items())


# fmt: off
_RE34 = [
    {"": 1640.2823, "1": 2.3573285, "2": 2.3220035, "3": 4.5688768, "4": 7.7213633, "5": 4.4559504},
    {"": 6.5856, "1": 1.15, "2": -1.0427, "3": 0.9738, "4": 0.8364, "14": -0.3695, "15": 0.0861,
     "24": 0.3628, "11": -0.1106, "33": -0.3437, "44": 0.1764},
    {"": -0.0551, "1": 0.0181, "2": 0.1024, "3": 0.0421, "12": -0.0073, "23": 0.024, "24": -0.0118,
     "34": -0.0204, "35": -0.008, "22": -0.0241, "44": 0.0109},
]
_RE37 = [
    {"": 0.692, "1": 0.477, "2": -0.687, "3": -0.08, "4": -0.065, "11": -0.167, "12": -0.0129,
     "22": 0.0796, "13": -0.0634, "23": -0.0257, "33": 0.0877, "14": -0.0521, "24": 0.00156,
     "34": 0.00198, "44": 0.0184},
    {"": 0.153, "1": -0.322, "2": 0.396, "3": 0.424, "4": 0.0226, "11": 0.175, "12": 0.0185,
     "22": -0.0701, "13": -0.251, "23": 0.179, "33": 0.015, "14": 0.0134, "24": 0.0296,
     "34": 0.0752, "44": 0.0192},
    {"": 0.37, "1": -0.205, "2": 0.0307, "3": 0.108, "4": 1.019, "11": -0.135, "12": 0.0141,
     "22": 0.0998, "13": 0.208, "23": -0.0301, "33": -0.226, "14": 0.353, "34": -0.0497,
     "44": -0.423, "112": 0.202, "113": -0.281, "122": -0.342, "223": -0.245, "233": 0.281,
     "144": -0.184, "123": -0.281},
]
# fmt: on


def _re34(x: Sequence[Any], _: Any) -> list[Any]:
    """A vehicle's crashworthiness."""
    return [_polynomial(x, terms) for terms in _RE34]


def _re37(x: Sequence[Any], _: Any) -> list[Any]:
    """A rocket injector."""
    return [_polynomial(x, terms) for terms in _RE37]


PROBLEMS = {
    "dtlz2": dtlz2(),
    "one minus a sphere": Formulas(_one_minus_sphere, [(0, 1)] * 12),
    "dtlz5": Formulas(_dtlz5, [(0, 1)] * 12),
    "dtlz7": Formulas(_dtlz7, [(0, 1)] * 22),
    "re34": Formulas(_re34, [(1, 3)] * 5),
    "re37": Formulas(_re37, [(0, 1)] * 4),
}


def dense_front(name: str, side: int = 300) -> Any:
    """Of the first four problems, whose other variables are at their optimum on the front."""
    import moocore

    formulas, grid = PROBLEMS[name], np.linspace(0, 1, side)
    designs = np.full((side**2, len(formulas.bounds)), 0.0 if name == "dtlz7" else 0.5)
    designs[:, :2] = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    return moocore.filter_dominated(formulas.at(designs).round(14))
