"""Small models whose fronts are known."""

import io
import itertools

import numpy as np
import pyomo.environ as pyo
from published_models import binary_program, with_objectives
from pyomo.gdp import Disjunction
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


def polygon():
    """A linear program, and the vertices of its front."""
    vertices = np.array([(0, 90), (1, 50), (3, 30), (7, 12), (15, 3), (40, 0)])
    m = pyo.ConcreteModel()
    m.share = pyo.Var(range(6), bounds=(0, 1))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    sums = (sum(int(v[i]) * m.share[j] for j, v in enumerate(vertices)) for i in (0, 1))
    return with_objectives(m, *sums), vertices


def piecewise():
    """A default Piecewise, which has SOS2 sets, and the corners of its nonconvex front."""
    corners = np.array([(0, 9), (1, 5), (4, 4), (6, 1)])
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 10))
    xs, ys = corners.T.tolist()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=xs, f_rule=ys, pw_constr_type="EQ")
    return with_objectives(m, m.x, m.y), corners


def line():
    """x + y ≥ 4, with no objectives yet."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.supply = pyo.Constraint(expr=m.x + m.y >= 4)
    return m


def market_split():
    """Trivial at either anchor. In between it is Cornuéjols and Dawande's hard problem."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(50), domain=pyo.Binary, initialize=0)
    m.mode = pyo.Var(range(3), domain=pyo.Binary, initialize=0)
    m.one = pyo.Constraint(expr=sum(m.mode.values()) == 1)
    m.split = pyo.Constraint(
        range(6),
        rule=lambda m, i: (
            sum(int(w) * m.x[j] for j, w in enumerate(weights[i]))
            == int(weights[i].sum() // 2) * m.mode[1]
        ),
    )
    return with_objectives(m, m.mode[1] + 4 * m.mode[2], m.mode[1] + 4 * m.mode[0])


def scaled_by_its_user():
    """Like the next two, a model of the files in tests/unscaled. It must stay as it is.

    The front is the arc x² + y² = 1, in 1e-4 and 1e3 of those units.
    """
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 2e-4)), pyo.Var(bounds=(0, 2e3))
    m.p = pyo.Param(initialize=1, mutable=True)
    m.arc = pyo.Constraint(expr=(1e5, 1e5 * ((1e4 * m.x) ** 2 + (m.y / 1e3) ** 2), 9e5))
    m.slack = pyo.Constraint(expr=m.x + 1 <= m.y + 5)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.y], m.scaling_factor[m.arc] = 1e-3, 1e-5
    return with_objectives(m, 1e4 * m.x, (m.y / 1e3 + 2) ** m.p - 2)


def two_sources(demand=1e9):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, demand)), pyo.Var(bounds=(0, demand))
    m.supply = pyo.Constraint(expr=m.x + m.y >= demand)
    return with_objectives(m, m.x, m.y)


def faint_row():
    m = line()
    m.supply.set_value(1e-12 * m.x + 1e-12 * m.y >= 4e-12)
    return with_objectives(m, m.x, m.y)


def nested():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3))
    m.unit = pyo.Block()
    m.unit.y = pyo.Var()
    m.unit.link = pyo.Constraint(expr=m.unit.y == m.x - 1)
    with_objectives(m.unit, m.x**2, m.unit.y**2)
    m.half = pyo.Constraint(expr=m.x <= 0.5)
    return m


#: The second overlaps the first, which leaves an open end, and crosses the third.
SEGMENTS = np.array([[(0, 10), (4, 7)], [(3, 6), (7, 3)], [(5, 5.5), (8, 1)], [(10, 0), (10, 0)]])


def segments():
    m = pyo.ConcreteModel()
    m.t, m.f = pyo.Var(bounds=(0, 1)), pyo.Var([0, 1], bounds=(0, 10))
    m.choice = Disjunction(
        expr=[[m.f[i] == a[i] + m.t * (b[i] - a[i]) for i in (0, 1)] for a, b in SEGMENTS]
    )
    return with_objectives(m, m.f[0], m.f[1])


def lines(offset, slope):
    """Cost against yield, whose front is the line with that offset and slope over [0, 1]."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 1))
    m.line = pyo.Constraint(expr=m.x[1] <= offset + slope * m.x[0])
    m.cost = pyo.Objective(expr=m.x[0])
    m.add_component("yield", pyo.Objective(expr=m.x[1], sense=pyo.maximize))
    return m


def tied_wells():
    """Two wells in x, of which the initial values lie in the worse. The rest is implicit state."""
    m = pyo.ConcreteModel()
    m.x, m.share = pyo.Var(bounds=(-2, 2), initialize=1), pyo.Var(bounds=(0, 1), initialize=0.5)
    m.y = pyo.Var(range(4), initialize=1)
    m.state = pyo.Constraint(range(4), rule=lambda m, i: m.y[i] ** 3 + m.y[i] == m.x**3 + m.x)
    depth = (m.y[0] ** 2 - 1) ** 2 + m.y[3] / 2
    return with_objectives(m, depth + m.share**2, depth + (1 - m.share) ** 2)


def plants():
    """Coal, gas and wind meet a demand. It is the model of the stored files of version 4."""
    m = pyo.ConcreteModel()
    m.out = pyo.Var(["coal", "gas", "wind"], bounds=(0, 60))
    m.demand = pyo.Constraint(expr=sum(m.out.values()) == 100)
    m.price = pyo.Param(initialize=50, mutable=True)
    coal, gas, wind = m.out.values()
    return m, {"cost": 30 * coal + m.price * gas + 70 * wind, "carbon": 0.9 * coal + 0.4 * gas}


def abatement(fuel_price=0.0, power=1, steps=200):
    """Emit 100 t, or abate in equal steps at prices that rise to 200 a tonne."""
    m = pyo.ConcreteModel()
    m.abate = pyo.Var(range(1, steps + 1), bounds=(0, 100 / steps))
    m.emit = pyo.Var(bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.emit + sum(m.abate.values()) == 100)
    abating = sum(200 * (k / steps) ** power * x for k, x in m.abate.items())
    return m, {"cost": abating + fuel_price * m.emit, "carbon": m.emit}


def supplies(capacities, demand=12):
    """Flows whose capacities are rows, and not bounds."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(capacities)), domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) == demand)
    m.most = pyo.Constraint(range(len(capacities)), rule=lambda m, i: m.x[i] <= capacities[i])
    return m, m.x
