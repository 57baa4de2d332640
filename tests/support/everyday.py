"""Families for ``enumerated.py`` with objectives and costs as users write them every day.

Each is solved with the options that a user gives: none, or just a tolerance.
"""

import itertools

import numpy as np
import pyomo.environ as pyo

#: By how much a design may break a row.
FEASIBLE = 1e-4


class Spread:
    """Binary choices give loads. The second objective is a maximum or a minimum of those."""

    is_integer = True

    def __init__(self, rng, features, count):
        features -= {"penalty", "one point", "constant", "infeasible", "far start"}
        self.count, self.is_team = count, rng.random() < 0.4
        self.measure = str(rng.choice(["spread", "spread", "spread", "largest", "smallest"]))
        features |= {self.measure, "team" if self.is_team else "assignment"}
        if self.is_team:
            n, self.size = int(rng.integers(10, 19)), int(rng.integers(3, 5))
            self.choices = np.array(list(itertools.combinations(range(n), self.size)))
        else:
            self.size = int(rng.integers(4, 7))
            n, orders = self.size**2, itertools.permutations(range(self.size))
            self.choices = np.array(list(orders)) + self.size * np.arange(self.size)
        self.unit = float(rng.choice([1, 1, 1e3, 1e-2]))
        self.costs = rng.uniform(10, 100, (2, n))
        self.loads = rng.uniform(1, 60, n).round(int(rng.choice([2, 12, 12]))) * self.unit
        self.options = {"tolerance": 0} if rng.random() < 0.4 else {}

    def write(self, m, start):
        items, size = range(len(self.loads)), self.size
        m.x, m.rows = pyo.Var(items, domain=pyo.Binary), pyo.ConstraintList()
        m.most, m.least = pyo.Var(), pyo.Var()
        loads, x = self.loads.tolist(), m.x
        if self.is_team:
            m.rows.add(sum(x.values()) == size)
            highs = [loads[i] * x[i] for i in items]
            lows = [loads[i] + 100 * self.unit * (1 - x[i]) for i in items]
        else:
            for k in range(size):
                m.rows.add(sum(x[i] for i in items[k::size]) == 1)
                m.rows.add(sum(x[i] for i in items[k * size :][:size]) == 1)
            highs = lows = [
                sum(loads[i] * x[i] for i in items[k * size :][:size]) for k in range(size)
            ]
        design = {"short": 0, **{f"x{i}": x[i] for i in items}}
        design["most"], design["least"] = 0, 0
        if self.measure != "smallest":
            design["most"] = m.most
            for high in highs:
                m.rows.add(m.most >= high)
        if self.measure != "largest":
            design["least"] = m.least
            for low in lows:
                m.rows.add(m.least <= low)
        return design

    def objectives(self, d):
        cost, other = (sum(c * d[f"x{i}"] for i, c in enumerate(r)) for r in self.costs.tolist())
        return [cost, d["most"] - d["least"], other][: self.count]

    def designs(self):
        loads = self.loads[self.choices]
        return {
            "short": np.zeros(len(loads)),
            "most": loads.max(axis=1) * (self.measure != "smallest"),
            "least": loads.min(axis=1) * (self.measure != "largest"),
            **{f"x{i}": 1.0 * (self.choices == i).any(axis=1) for i in range(len(self.loads))},
        }

    def is_feasible(self, d):
        chosen = [i for i in range(len(self.loads)) if d[f"x{i}"] > 0.5]
        if not (len(chosen) == self.size and (self.choices == chosen).all(axis=1).any()):
            return False
        loads, slack = self.loads[chosen], FEASIBLE * self.unit
        return (self.measure == "smallest" or d["most"] >= loads.max() - slack) and (
            self.measure == "largest" or d["least"] <= loads.min() + slack
        )


class Counts:
    """Up to 10,000 whole units ``n``, and a few large ones ``k``, displace a dirty supply."""

    is_integer = False

    def __init__(self, rng, features, count):
        features -= {"one point", "constant", "infeasible", "far start"}
        self.features, self.count = features, count
        self.most = int(10 ** rng.uniform(1, 4))
        self.is_whole = rng.random() < 0.4
        self.output = 1.0 if self.is_whole else round(float(rng.uniform(0.2, 3)), 2)
        self.demand = round(self.most * self.output * float(rng.uniform(0.7, 1.3)))
        self.large = float(round(self.demand * rng.uniform(0.05, 0.3)) + 1)
        self.prices = (rng.uniform(1.5, 5, 2) * (self.output, self.large)).round(2).tolist()
        features |= {f"up to {self.most}", "all whole" if self.is_whole else "mixed"}
        coarse = {"tolerance": 0.02 if count == 2 else 0.2}
        self.options = {"time_limit": 90} if rng.random() < 0.15 else coarse
        if "certify" in features:
            self.options = {"tolerance": 0.05 if count == 2 else 0.3}

    def write(self, m, start):
        rest = pyo.NonNegativeIntegers if self.is_whole else pyo.NonNegativeReals
        m.n, m.k = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
        m.clean, m.dirty = pyo.Var(domain=rest), pyo.Var(domain=rest)
        m.short = pyo.Var(domain=rest, bounds=(0, 1))
        m.n.setub(self.most)
        m.k.setub(2)
        if "penalty" not in self.features:
            m.short.fix(0)
        m.capacity = pyo.Constraint(expr=m.clean <= self.output * m.n + self.large * m.k)
        m.demand = pyo.Constraint(expr=m.clean + m.dirty + m.short == self.demand)
        return {"n": m.n, "k": m.k, "clean": m.clean, "dirty": m.dirty, "short": m.short}

    def objectives(self, d):
        cost = self.prices[0] * d["n"] + self.prices[1] * d["k"] + d["dirty"]
        return [cost, d["dirty"], d["n"]][: self.count]

    def designs(self):
        shortages = [0, 1] if self.is_whole else [0, 1e-6, 1e-3, *np.arange(1, 11) / 10]
        axes = np.arange(self.most + 1.0), np.arange(3.0), shortages
        n, k, short = (axis.ravel() for axis in np.meshgrid(*axes))
        clean = np.minimum(self.output * n + self.large * k, self.demand - short)
        d = {"n": n, "k": k, "clean": clean, "dirty": self.demand - clean - short, "short": short}
        fits = (short == 0) | ("penalty" in self.features)
        return {name: values[fits] for name, values in d.items()}

    def is_feasible(self, d):
        excesses = [
            d["clean"] - self.output * d["n"] - self.large * d["k"],
            abs(d["clean"] + d["dirty"] + d["short"] - self.demand),
            *(-value for value in d.values()),
        ]
        is_whole = d["n"] in range(self.most + 1) and d["k"] in range(3)
        return is_whole and max(excesses) <= 1e-5 * self.demand


def _choose(lib, test, first, second):
    return pyo.Expr_if(test, first, second) if lib is pyo else np.where(test, first, second)


#: The cost of a flow ``x``, with a price ``a`` and another number ``b``.
COSTS = {
    "line": lambda x, a, b, lib: a * x,
    "square": lambda x, a, b, lib: a * x**2 / 5,
    "six tenths": lambda x, a, b, lib: 2 * a * x**0.6,
    "log": lambda x, a, b, lib: 3 * a * lib.log(1 + x),
    "fixed charge": lambda x, a, b, lib: _choose(lib, x > 0, 3 * b + a * x / 2, 0),
    "discount": lambda x, a, b, lib: _choose(lib, x >= b, 0.6 * a * x, a * x),
    "step": lambda x, a, b, lib: a * x / 2 + _choose(lib, x <= b, 0, 2 * a),
    "lorries": lambda x, a, b, lib: 2 * a * lib.ceil(x / b),
}
_SMOOTH = ("line", "square", "six tenths", "log")


class Curves:
    """Three flows meet a demand. Their costs jump or have economies of scale. Rows cap them."""

    is_integer = False

    def __init__(self, rng, features, count):
        features -= {"penalty", "one point", "constant", "infeasible", "far start"}
        self.count, self.demand = count, 12
        self.shapes = rng.choice(_SMOOTH if rng.random() < 0.4 else list(COSTS), 3).tolist()
        self.prices = rng.uniform(1, 3, 3).round(2).tolist()
        self.others = rng.integers(2, 6, 3).tolist()
        self.capacities = rng.integers(5, 11, 3).tolist()
        self.rates = rng.uniform(0.5, 6, (2, 3)).round(2).tolist()
        self.bend = float(rng.choice([0, 0.3]))
        features |= set(self.shapes)
        self.options = {} if rng.random() < 0.3 else {"tolerance": 0.01}
        if count > 2 or "certify" in features:
            self.options = {"tolerance": 0.05 if count == 2 else 0.3}

    def write(self, m, start):
        m.x = pyo.Var(range(3), domain=pyo.NonNegativeReals)
        m.demand = pyo.Constraint(expr=sum(m.x.values()) == self.demand)
        m.most = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= self.capacities[i])
        return {"short": 0, **{f"x{i}": m.x[i] for i in range(3)}}

    def objectives(self, d):
        x = [d[f"x{i}"] for i in range(3)]
        lib = pyo if hasattr(x[0], "ctype") else np
        terms = zip(self.shapes, x, self.prices, self.others, strict=True)
        cost = sum(COSTS[shape](*numbers, lib) for shape, *numbers in terms)
        carbon, water = (
            sum(r * flow for r, flow in zip(row, x, strict=True)) for row in self.rates
        )
        return [cost, carbon + self.bend * x[0] ** 2 if self.bend else carbon, water][: self.count]

    def designs(self):
        steps = 40 if self.count == 2 else 8
        first, second = (axis.ravel() for axis in np.meshgrid(*[np.arange(10 * steps + 1)] * 2))
        x = np.array([first, second, self.demand * steps - first - second]) / steps
        x = x[:, ((x >= 0) & (self.capacities >= x.T).T).all(axis=0)]
        return {"short": 0 * x[0], **{f"x{i}": x[i] for i in range(3)}}

    def is_feasible(self, d):
        x = np.array([d[f"x{i}"] for i in range(3)])
        return max(abs(x.sum() - self.demand), *-x, *(x - self.capacities)) <= FEASIBLE
