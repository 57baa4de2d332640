"""An exact stand-in for model and subsolver together: arcs and points in objective space."""

from dataclasses import dataclass, fields

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar
from truth import nondominated

from pyomo_sdnbi.messages import Design, Outcome, Solution, Status
from pyomo_sdnbi.search import Facts, FrontSearch, Ledger, SearchOptions, method_for


@dataclass(frozen=True)
class Arc:
    """Falls from ``(x, y)``. It is convex for ``bend`` > 0, and ``wave`` gives it inflections."""

    x: float
    y: float
    width: float = 0.0
    height: float = 0.0
    bend: float = 0.0
    wave: float = 0.0

    def at(self, t):
        fall = t + self.bend * t * (1 - t) + self.wave * np.sin(2 * np.pi * t) / (2 * np.pi)
        return self.x + self.width * t, self.y - self.height * fall

    def normal(self, t):
        rate = 1 + self.bend * (1 - 2 * t) + self.wave * np.cos(2 * np.pi * t)
        return self.height * rate, self.width

    def best(self, scalarisation):
        """The best admissible point, and the tangent that a solver's multipliers would give."""
        s = scalarisation
        if s.direction is not None:
            t = _root(
                lambda t: np.subtract(*(np.subtract(s.origin, self.at(t)) / s.direction)), 0, 1
            )
            if self.width and 0 < t < 1:
                return self.at(t), self.normal(t)
            rows = np.subtract(s.origin, self.at(t)) / s.direction
            return self.at(t), (1.0, 0.0) if rows[0] >= rows[1] else (0.0, 1.0)
        low = _root(lambda t: s.limits[1] - self.at(t)[1], 0, 1)
        high = _root(lambda t: self.at(t)[0] - s.limits[0], 0, 1)
        inner = [t for t in (low + 1e-14, high - 1e-14) if 0 < t < 1]
        candidates = [low, high, *inner]
        if all(s.weights) and low < high:
            grid = np.linspace(low, high, 201)
            near = grid[np.argmin(s.merit(self.at(grid)))]
            span = (max(low, near - 0.01), min(high, near + 0.01))
            found = minimize_scalar(
                lambda t: s.merit(self.at(t)), bounds=span, options={"xatol": 1e-12}
            )
            candidates.append(found.x)
        candidates = [t for t in candidates if s.admits(self.at(t))]
        if not candidates:
            return None
        t = min(candidates, key=lambda t: s.merit(self.at(t)))
        own = (s.weights[0] / s.scale[0], s.weights[1] / s.scale[1])
        return self.at(t), self.normal(t) if self.width and 1e-9 < t < 1 - 1e-9 else own


def _root(rising, low, high):
    if rising(low) >= 0:
        return low
    return high if rising(high) <= 0 else brentq(rising, low, high, xtol=1e-15)


def answer(arcs, subproblem):
    s = subproblem.scalarisation
    found = [best for arc in arcs if (best := arc.best(s)) is not None]
    if not found:
        return Outcome(Status.INFEASIBLE, reason="no admissible point")
    # Of tied optima take the worst, as a solver may.
    z, tangent = min(found, key=lambda best: (s.merit(best[0]), -sum(best[0])))
    z = (float(z[0]), float(z[1]))
    return Outcome(Status.SOLVED, (Solution(z, Design(np.array(z)), tangent, (0,)),), s.merit(z))


def search_for(method="moo.sdnbi", objectives=2, **given):
    """A search with a global subsolver. ``given`` are its options, and facts about the model."""
    facts = {"steps": (0.0,) * objectives, "scale_guess": (1.0,) * objectives, "is_global": True}
    facts |= {field.name: given.pop(field.name) for field in fields(Facts) if field.name in given}
    ledger = Ledger(SearchOptions(objectives=objectives, **given), Facts(**facts))
    return FrontSearch(method_for(method, ledger))


def run(arcs, method="moo.sdnbi", answer=answer, **given):
    search = search_for(method, **given)
    search.calls = 0
    while (subproblem := search.ask()) is not None:
        search.tell(subproblem, answer(arcs, subproblem))
        search.calls += 1
        assert search.calls < 50_000
    return search


def has_converged(search):
    return search.is_over and not search.has_failed


def sampled_front(arcs, count=20_001):
    return nondominated(np.hstack([arc.at(np.linspace(0, 1, count)) for arc in arcs]).T)


def points_of(search):
    return np.array([point.z for point in search.ledger.points])


def gaps_of(search):
    return [(left.z, right.z) for left, right in search.view.gaps()]


def hundredths(low, high):
    return st.integers(low, high).map(lambda n: n / 100)


arcs = st.builds(
    Arc,
    x=hundredths(0, 100),
    y=hundredths(0, 100),
    width=hundredths(5, 60),
    height=hundredths(5, 60),
    bend=hundredths(-55, 55),
    wave=st.sampled_from([0.0, 0.0, 0.4, -0.4]),
)


isolated_points = st.builds(Arc, x=hundredths(0, 100), y=hundredths(0, 100))


seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


scenes = st.lists(arcs | isolated_points, min_size=1, max_size=5)
