"""Seeded small models, with a judge that compares each result with an enumeration of designs.

``differential.py`` runs them.

Each model is described once, and that description is both written in Pyomo and evaluated in NumPy.
Every enumerated design is feasible, so a grid that is too coarse can miss a wrong answer, but
cannot blame a right one.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import everyday
import moocore
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.gdp import Disjunct, Disjunction

import pyomo_sdnbi  # noqa: F401

#: By how much a design may break a row. The models' own numbers are near one.
FEASIBLE = 1e-4
#: An error in an objective that is put down to the solvers, as a share of its unpenalised range.
NOISE = 2e-4
#: How far from an objective's optimum the best point may be, as a share of its unpenalised range.
OPTIMUM = 5e-3
#: How far a true point may beat one of ours in all objectives, and in one, as shares of the range.
BEATEN_IN_ALL, BEATEN_IN_ONE = 5e-3, 0.05
#: The default ``resolution``, and what may count as one point of a discrete front.
RESOLUTION, DISCRETE_RESOLUTION = 1e-4, 2e-6

#: Each shape of a cost curve, for ``t >= 0``. ``lib`` is NumPy or Pyomo.
SHAPES = {
    "line": lambda t, lib: t,
    "square": lambda t, lib: t**2 / 5,
    "root": lambda t, lib: 2 * lib.sqrt(t),
    "power": lambda t, lib: t**1.5 / 2,
    "log": lambda t, lib: 2 * lib.log(t + 1),
    "division": lambda t, lib: 5 - 5 / (t + 1),
    "exp": lambda t, lib: lib.exp(t / 4),
    "steep exp": lambda t, lib: lib.exp(4 * t),
}
NONLINEAR = ("square", "root", "power", "log", "division", "exp")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def between(rng, low, high):
    return round(float(rng.uniform(low, high)), 2)


@dataclass
class Curve:
    """``fixed + slope * shape(x - start)``."""

    shape: str
    start: int
    fixed: float
    slope: float

    def values(self, x):
        return self.fixed + self.slope * SHAPES[self.shape](x - self.start, np)

    def write(self, block, x):
        return self.fixed + self.slope * SHAPES[self.shape](x - self.start, pyo)


@dataclass
class Table:
    """A piecewise linear function, which has no value beyond its breakpoints."""

    points: list
    heights: list

    @classmethod
    def random(cls, rng, low, high):
        inner = rng.choice(np.arange(2 * low + 1, 2 * high) / 2, 2, replace=False)
        points = [low, *sorted(inner.tolist()), high]
        heights = between(rng, 1, 4) + np.cumsum([0, *np.diff(points) * rng.uniform(0.2, 3, 3)])
        return cls(points, heights.round(2).tolist())

    def values(self, x):
        return np.interp(x, self.points, self.heights, left=np.nan, right=np.nan)

    def write(self, block, x):
        block.table = PiecewiseLinearFunction(
            points=self.points, function=lambda v: float(self.values(v))
        )
        return block.table(x)


@dataclass
class Option:
    """A way to make ``x``: its range, a least cost, and options within it of which one is taken."""

    low: int = 0
    high: int = 10
    curve: Curve | Table | None = None
    options: list = field(default_factory=list)
    has_slack_rows: bool = False

    def least_cost(self, x):
        """Infinite where this option cannot make ``x``."""
        with np.errstate(all="ignore"):
            cost = self.curve.values(x) if self.curve else np.zeros_like(x)
        cost = np.where((x >= self.low) & (x <= self.high) & ~np.isnan(cost), cost, np.inf)
        if self.options:
            cost = np.maximum(cost, np.min([o.least_cost(x) for o in self.options], axis=0))
        return cost

    def write(self, block, x, cost):
        block.rows = pyo.ConstraintList()
        if self.low > 0:
            block.rows.add(x >= self.low)
        if self.high < 10:
            block.rows.add(x <= self.high)
        if self.has_slack_rows:
            block.rows.add(x <= 15)
            block.rows.add(cost + x >= -4)
        if self.curve:
            block.rows.add(cost >= self.curve.write(block, x))
        if self.options:
            block.option = Disjunct(range(len(self.options)))
            for option, disjunct in zip(self.options, block.option.values(), strict=True):
                option.write(disjunct, x, cost)
            block.choice = Disjunction(expr=list(block.option.values()))


def random_options(rng, features, shapes, low=0, high=10, is_nested=False):
    """Two options whose ranges lie within the given one. They may overlap, or leave a hole."""
    middle = (low + high) // 2
    ranges = [(low, pick(rng, [middle, high])), (middle + pick(rng, [-1, 0, 1]), high)]
    options = []
    for start, end in ranges:
        option = Option(start, end, has_slack_rows=rng.random() < 0.3)
        if option.has_slack_rows:
            features.add("slack rows")
        if not is_nested and end - start >= 5 and rng.random() < 0.4:
            features.add("nested")
            option.options = random_options(rng, features, shapes, start, end, True)
        elif end - start >= 2 and rng.random() < 0.15:
            features.add("piecewise in a Disjunct")
            option.curve = Table.random(rng, start, end)
        else:
            fixed = between(rng, 1, 4) + start * between(rng, 0.3, 2)
            option.curve = Curve(pick(rng, shapes), start, fixed, between(rng, 0.4, 2))
            features.add(option.curve.shape)
        options.append(option)
    return options


class Supply:
    """A demand is met by a clean plant ``x``, a risky one ``y``, a dirty one, or not at all.

    The objectives are the cost, the dirty output and, if there are three, the risky output.
    """

    def __init__(self, rng, features, count, plant, is_integer=False):
        self.features, self.count, self.plant, self.is_integer = features, count, plant, is_integer
        self.demand, self.most_y = (12, 0) if count == 2 else (14, 2)
        self.price = between(rng, 0.1, 1)
        self.most_short = 1 if is_integer else None
        self.is_plain = not plant.options and isinstance(plant.curve, Curve)
        self.has_cost_variable = not self.is_plain or rng.random() < 0.4
        self.unused = Table.random(rng, 2, 6) if rng.random() < 0.12 else None
        if self.unused:
            features.add("piecewise in a deactivated row")
        if plant.options and rng.random() < 0.4:
            features.add("BigM")
        self.budget = np.inf
        if "infeasible" in features:
            self.budget = float(plant.least_cost(np.arange(101) / 10).min()) - 0.5

    def write(self, m, start):
        domain = pyo.NonNegativeIntegers if self.is_integer else pyo.NonNegativeReals
        m.x, m.y = pyo.Var(domain=domain, bounds=(0, 10)), pyo.Var(domain=domain)
        m.y.setub(self.most_y)
        m.dirty = pyo.Var(domain=pyo.NonNegativeReals, initialize=start)
        m.short = pyo.Var(domain=domain, bounds=(0, self.most_short))
        if "penalty" not in self.features:
            m.short.fix(0)
        if start and self.is_plain and self.plant.curve.shape in ("line", "square"):
            m.x.setub(None)
            m.x.value, m.size = start, pyo.Constraint(expr=m.x <= 10)
        m.demand = pyo.Constraint(expr=m.x + m.y + m.dirty + m.short == self.demand)
        if self.has_cost_variable:
            m.cost = cost = pyo.Var(bounds=(0, 100 if self.plant.options else None))
            self.plant.write(m, m.x, cost)
        else:
            cost = self.plant.curve.write(m, m.x)
        if self.unused:
            m.old = pyo.Block()
            m.old.row = pyo.Constraint(expr=cost >= self.unused.write(m.old, m.x))
            m.old.row.deactivate()
        if "BigM" in self.features:
            m.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
            m.BigM[None] = 200
        if self.budget < np.inf:
            m.budget = pyo.Constraint(expr=cost <= self.budget)
        return {"x": m.x, "y": m.y, "dirty": m.dirty, "short": m.short, "cost": cost}

    def objectives(self, d):
        return [d["cost"] + self.price * d["y"], d["dirty"], d["y"]][: self.count]

    def constant(self, d):
        return d["x"] + d["y"] + d["dirty"] + d["short"]

    def designs(self):
        if self.is_integer:
            axes = [np.arange(11.0), np.arange(self.most_y + 1.0), np.arange(2.0)]
        else:
            steps = 200 if self.count == 2 else 40
            shortages = np.r_[0, 1e-6, 1e-3, 0.1, np.arange(1, 2 * self.demand + 1) / 2]
            axes = [
                np.arange(10 * steps + 1) / steps,
                np.arange(5 * self.most_y + 1) / 5,
                shortages,
            ]
        if "penalty" not in self.features:
            axes[2] = np.zeros(1)
        x, y, short = (axis.ravel() for axis in np.meshgrid(*axes))
        dirty, cost = self.demand - x - y - short, self.plant.least_cost(x)
        fits = (dirty >= 0) & np.isfinite(cost) & (cost <= self.budget)
        d = {"x": x, "y": y, "dirty": dirty, "short": short, "cost": cost}
        return {name: values[fits] for name, values in d.items()}

    def is_feasible(self, d):
        near = d["x"] + FEASIBLE * np.linspace(-1, 1, 21)
        whole = [d["x"], d["y"], d["short"]] if self.is_integer else []
        excesses = [
            (self.plant.least_cost(np.r_[near, np.round(near, 4)]).min() - d["cost"])
            / max(1, abs(d["cost"])),
            d["cost"] - self.budget,
            abs(self.constant(d) - self.demand),
            d["y"] - self.most_y,
            *(-d[name] for name in ("y", "dirty", "short")),
            *(abs(value - round(value)) for value in whole),
        ]
        return max(excesses) <= FEASIBLE


class Bowls:
    """The squared distances to two or three places. Going beyond ``x = 9`` is a shortage."""

    is_integer = False

    def __init__(self, rng, features, count):
        self.features = features
        self.places = (np.array([(0, 0), (3, 1), (1, 3)]) + rng.random((3, 2))).round(2)[:count]

    def write(self, m, start):
        m.x, m.y = pyo.Var(initialize=start), pyo.Var(initialize=start and -start)
        m.short, m.level = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var()
        m.fence = pyo.Constraint(expr=m.x <= 9 + m.short)
        m.law = pyo.Constraint(expr=m.level == 3)
        if "infeasible" in self.features:
            m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
            m.beyond = pyo.Constraint(expr=m.x + m.y >= 2)
        return {"x": m.x, "y": m.y, "short": m.short, "level": m.level}

    def objectives(self, d):
        return [(d["x"] - a) ** 2 + (d["y"] - b) ** 2 for a, b in self.places.tolist()]

    def constant(self, d):
        return d["level"]

    def designs(self):
        """The Pareto optimal designs lie in the convex hull of the places."""
        steps = 2000 if len(self.places) == 2 else 100
        shares = np.array(list(itertools.product(range(steps + 1), repeat=len(self.places) - 1)))
        shares = np.column_stack([shares, steps - shares.sum(axis=1)]) / steps
        fits = (shares[:, -1] >= 0) & ("infeasible" not in self.features)
        x, y = (shares[fits] @ self.places).T
        return {"x": x, "y": y, "short": 0 * x, "level": 0 * x + 3}

    def is_feasible(self, d):
        excesses = [-d["short"], d["x"] - 9 - d["short"], abs(d["level"] - 3)]
        return max(excesses) <= FEASIBLE and "infeasible" not in self.features


def plain(rng, features, shapes):
    curve = Curve(pick(rng, shapes), 0, between(rng, 1, 4), between(rng, 0.4, 2))
    features.add(curve.shape)
    return Option(curve=curve)


def linear(rng, features, count):
    return Supply(rng, features, count, plain(rng, features, ["line"]))


def smooth(rng, features, count):
    """The cost rises with ``x``, so each subproblem has one local optimum."""
    return Supply(rng, features, count, plain(rng, features, NONLINEAR))


def exponential(rng, features, count):
    """The cost spans 17 powers of ten, of which a limit leaves one or two."""
    features.add("limits")
    features -= {"one point", "constant"}
    return Supply(rng, features, count, plain(rng, features, ["steep exp"]))


def piecewise(rng, features, count):
    table = Table.random(rng, pick(rng, [0, 2]), pick(rng, [7, 10]))
    return Supply(rng, features, count, Option(curve=table))


def disjunctive(rng, features, count):
    return Supply(rng, features, count, Option(options=random_options(rng, features, ["line"])))


def superstructure(rng, features, count):
    return Supply(rng, features, count, Option(options=random_options(rng, features, NONLINEAR)))


def integer(rng, features, count):
    shapes = NONLINEAR if count == 2 and rng.random() < 0.4 else ["line"]
    if rng.random() < 0.5:
        return Supply(rng, features, count, plain(rng, features, shapes), True)
    return Supply(rng, features, count, Option(options=random_options(rng, features, shapes)), True)


FAMILIES = {
    family.__name__.lower(): family
    for family in (
        linear,
        smooth,
        exponential,
        Bowls,
        piecewise,
        disjunctive,
        superstructure,
        integer,
        everyday.Spread,
        everyday.Counts,
        everyday.Curves,
    )
}
#: The chance of each feature that any family may have.
CHANCES = {
    "penalty": 0.45,
    "tied": 0.3,
    "far start": 0.25,
    "limits": 0.2,
    "certify": 0.15,
    "infeasible": 0.05,
    "one point": 0.05,
    "constant": 0.05,
}


def family_of(seed):
    return list(FAMILIES)[seed % len(FAMILIES)]


class Case:
    """A family's model, with penalties, units, senses and limits laid over its objectives.

    ``truth`` and ``limits`` are in natural units: minimised, and without the ``factors``.
    """

    def __init__(self, seed, family=None):
        self.seed, rng = seed, np.random.default_rng(seed)
        self.features = {name for name, chance in CHANCES.items() if rng.random() < chance}
        self.count = count = 3 if rng.random() < 0.25 else 2
        self.system = FAMILIES[family or family_of(seed)](rng, self.features, count)
        self.start = 10.0 ** int(rng.integers(3, 8)) if "far start" in self.features else None
        self.penalties = np.zeros(count)
        if "penalty" in self.features:
            axes = pick(rng, [slice(None), slice(None), 0, 0, -1])
            self.penalties[axes] = 10.0 ** rng.integers(3, 11)
        self.is_tied = (rng.random(count) < 0.7) & ("tied" in self.features)
        sizes = np.where(self.is_tied, rng.choice([1, 1, 1e-3, 1e-7, 1e4], count), 1.0)
        self.factors = sizes * rng.choice([1, 1, -1], count)
        self.initial = pick(rng, [None, 1, self.start])
        self._enumerate(rng)
        self._write()

    def objectives(self, design):
        values = self.system.objectives(design)
        if "one point" in self.features:
            values = [(1 + i) * values[0] + i for i in range(self.count)]
        if "constant" in self.features:
            values[-1] = self.system.constant(design)
        pairs = zip(values, self.penalties.tolist(), strict=True)
        return [value + price * design["short"] if price else value for value, price in pairs]

    def _enumerate(self, rng):
        designs = self.system.designs()
        values = np.column_stack(self.objectives(designs))
        # Rounding errors would make a constant objective vary.
        values, is_served = values.round(10), designs["short"] == 0
        self.limits = np.full(self.count, np.inf)
        if "limits" in self.features and len(values):
            if "steep exp" in self.features:
                self.limits[0] = between(rng, 10, 100)
            else:
                axis, front = rng.integers(self.count), nondominated(values[is_served])
                share = pick(rng, [0.03, 0.1, 0.3, 0.6, -0.1])
                span = max(np.ptp(front[:, axis]), 1)
                self.limits[axis] = front[:, axis].min() + (share + 0.0013) * span
        elif "steep exp" in self.features:
            self.limits[0] = 20
        fits = (values <= self.limits).all(axis=1)
        self.truth, served = nondominated(values[fits]), nondominated(values[fits & is_served])
        #: The range of each objective without shortage, and with it. One stands in for none.
        self.units = np.ones(self.count)
        if len(served):
            self.units = np.where(np.ptp(served, axis=0) > 1e-6, np.ptp(served, axis=0), 1)
        self.ranges = np.maximum(self.units, np.ptp(self.truth, axis=0) if fits.any() else 0)

    def _write(self):
        self.model = m = pyo.ConcreteModel()
        self.design = self.system.write(m, self.start)
        m.total = pyo.Var(np.flatnonzero(self.is_tied).tolist(), initialize=self.initial)
        m.ties, m.objectives = pyo.ConstraintList(), pyo.ObjectiveList()
        for i, value in enumerate(self.objectives(self.design)):
            goal = float(self.factors[i]) * value
            if self.is_tied[i]:
                m.ties.add(m.total[i] == goal)
                goal = m.total[i]
            m.objectives.add(goal, sense=pyo.minimize if self.factors[i] > 0 else pyo.maximize)
        coarse = 0.1 if self.count == 2 else 0.3
        self.options = {"tolerance": 0 if self.system.is_integer else coarse, "max_spacing": None}
        self.options = dict(getattr(self.system, "options", self.options))
        if "certify" in self.features:
            self.options["certify"] = True
        if np.isfinite(self.limits).any():
            limits = (self.limits * self.factors).tolist()
            self.options["limits"] = tuple(v if np.isfinite(v) else None for v in limits)

    def solve(self, **options):
        options = {"time_limit": 20, **self.options, **options}
        return pyo.SolverFactory("sdnbi").solve(self.model, **options)

    def solve_by(self, name="sdnbi", **options):
        """Solve with the options that say what the problem is, and none that shape a front."""
        own = {key: self.options[key] for key in self.options.keys() & {"limits"}}
        return pyo.SolverFactory(name).solve(self.model, time_limit=20, **own, **options)

    def __str__(self):
        words = [f"{self.count} objectives", *sorted(self.features - {"penalty", "tied"})]
        if self.penalties.any():
            words.append(
                f"penalties ({', '.join(f'{p:.0e}' if p else '0' for p in self.penalties)})"
            )
        if self.is_tied.any():
            words.append(f"tied by {' '.join(f'{f:g}' for f in self.factors[self.is_tied])}")
        return ", ".join(words)


def nondominated(values):
    return moocore.filter_dominated(values) if len(values) else values


def infeasible_point(case, result, points=None):
    """A design that breaks a row or a limit, or whose objectives are not those reported."""
    for point in points or result.points:
        result.load_into(case.model, point)
        design = {name: pyo.value(value) for name, value in case.design.items()}
        reported = np.array(point.objectives) / case.factors
        if not case.system.is_feasible(design):
            return f"an infeasible point: {design}"
        # A shortage a little below zero is within the tolerances, but its reward is not real.
        actual = np.array(case.objectives({**design, "short": max(design["short"], 0)}))
        allowed = OPTIMUM * case.units + 1e-5 * np.abs(actual)
        if (np.abs(reported - actual) > allowed).any():
            return f"false objectives: {reported} for a design that has {actual}"
        if (reported > case.limits + allowed).any():
            return f"a point beyond the limits: {reported}"
    return None


def shortfall(case, front, ranges):
    """The additive ε within which the front covers every enumerated point."""
    least = np.full(len(case.truth), np.inf)
    for point in front - NOISE * case.units:
        least = np.minimum(least, ((point - case.truth) / ranges).max(axis=1))
    return least.max(initial=0)


def false_proof(case, result, front):
    """``error_bound`` and proven gaps must hold however the run ended."""
    if result.error_bound is not None and len(front):
        ranges = np.maximum(case.ranges, np.ptp(front, axis=0))
        if (missed := shortfall(case, front, ranges)) > result.error_bound:
            return f"a false error_bound: {result.error_bound:.3g}, where {missed:.3g} is missed"
    for gap in result.gaps:
        corner = (np.array([gap.left, gap.right]) / case.factors).max(axis=0)
        inside = (case.truth < corner - 3 * RESOLUTION * case.ranges).all(axis=1)
        if gap.proven and inside.any():
            return f"a false gap: it holds {case.truth[inside][inside.sum() // 2]}"
    return None


def false_optimum(case, result, front):
    """What a run that is called optimal must have got right."""
    if not len(front):
        return "no point"
    if not len(case.truth):
        return None
    best, true_best = front.min(axis=0), case.truth.min(axis=0)
    if (best > true_best + OPTIMUM * case.units).any():
        kind = "a false single point" if len(front) == 1 else "a missing optimum"
        return f"{kind}: the best are {best}, and truly {true_best}"
    if result.tolerance == 0 and shortfall(case, front, case.ranges) > DISCRETE_RESOLUTION:
        return f"an incomplete front: {len(front)} points of {len(case.truth)}"
    if result.error > max(result.tolerance, RESOLUTION):
        return f"converged with an error of {result.error:.3g}"
    is_covering = result.is_discrete and len(front) > 1
    if is_covering and (missed := shortfall(case, front, case.ranges)) > 1.1 * result.error + NOISE:
        return f"an error of {result.error:.3g}, where {missed:.3g} is missed"
    # Among thousands of configurations, points are optimal only to the error.
    return dominated_point(case, front, result.error * isinstance(case.system, everyday.Counts))


def dominated_point(case, front, error=0.0):
    for point in front:
        gains = (point - case.truth) / case.ranges
        least, most = gains.min(axis=1), gains.max(axis=1)
        beats = (least > max(BEATEN_IN_ALL, error)) | ((least >= error) & (most > BEATEN_IN_ONE))
        if beats.any():
            return f"a dominated point: {point}, by {case.truth[beats][most[beats].argmax()]}"
    return None


class Verdict(NamedTuple):
    #: ``"right"``, ``"unanswered"``, ``"WRONG"``, or ``"advised"`` if it says that it may be local.
    kind: str
    reason: str = ""


def judge(case, result, false_optimum=false_optimum):
    condition = result.solver.termination_condition
    front = np.reshape(result.front, (-1, case.count)) / case.factors
    fault = infeasible_point(case, result) or false_proof(case, result, front)
    if condition == pyo.TerminationCondition.optimal:
        if not fault and (fault := false_optimum(case, result, front)):
            return Verdict("advised" if "may be local" in result.solver.advice else "WRONG", fault)
    elif condition == pyo.TerminationCondition.unbounded:
        fault = f"falsely unbounded: {result.solver.message}"
    elif condition == pyo.TerminationCondition.infeasible:
        fault = f"falsely infeasible: {result.solver.message}" if len(case.truth) else None
    elif not fault:
        return Verdict("unanswered", f"{condition}: {result.solver.message}")
    return Verdict("WRONG", fault) if fault else Verdict("right")
