"""Prices and sensitivities, against finite differences of fresh solves and against duals."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from solvers import needs
from truth import solve

KINDS = ("LP", "MILP", "NLP", "GDP")
STEP = 1e-4


class Plant:
    """Five flows meet a demand. ``units`` are those of the flows, the rows and the objectives."""

    def __init__(self, seed, kind, count):
        random = np.random.default_rng(seed)
        self.kind, self.count = kind, count
        self.costs = random.uniform(1, 9, (count, 5))
        self.costs[1] = 10 - self.costs[0] + random.uniform(-1, 1, 5)
        self.uses = random.uniform(0.5, 2, 5)
        self.signs = random.choice([1, -1], count)
        self.flow, self.row = 10.0 ** random.integers(-6, 7, 2)
        self.units = 10.0 ** random.integers(-6, 11, count)

    def build(self, is_plain=False):
        """A plain model has no units, minimises, and has a Param that shifts each limit."""
        flow, row = (1.0, 1.0) if is_plain else (self.flow, self.row)
        m = pyo.ConcreteModel()
        names = ["demand", "water", "mode[0].cap", "mode[1].cap"]
        names += [f"x[{i}].{side}" for i in range(5) for side in ("lb", "ub")]
        if is_plain:
            m.shift = pyo.Param(names, initialize=0.0, mutable=True)
        shift = m.shift if is_plain else dict.fromkeys(names, 0.0)
        m.tariff, m.need, m.size = (pyo.Param(initialize=p, mutable=True) for p in (1.5, 9.0, 3.0))
        m.loss = pyo.Var(initialize=0.1)
        m.loss.fix()
        m.x = pyo.Var(range(5), initialize=2 * flow)
        for i, x in m.x.items():
            x.setlb(flow * 0.2 + shift[f"x[{i}].lb"])
            x.setub(flow * (m.size if i < 2 else 4.0) + shift[f"x[{i}].ub"])
        x = [variable / flow for variable in m.x.values()]
        supply = (1 - m.loss) * x[0] + sum(x[1:]) - (0.02 * x[2] ** 2 if self.kind == "NLP" else 0)
        m.demand = pyo.Constraint(expr=row * supply == row * m.need + shift["demand"])
        m.on = pyo.Var(domain=pyo.Binary)
        water = sum(float(a) * one for a, one in zip(self.uses, x, strict=True))
        water -= 2 * m.on if self.kind == "MILP" else 0
        most = 9 * float(self.uses.mean())
        m.water = pyo.Constraint(expr=row * water <= row * most + shift["water"])
        if self.kind == "GDP":
            m.mode = (pyo.Block if is_plain else Disjunct)([0, 1])
            for i, mode in m.mode.items():
                cap = row * 2.5 + shift[f"mode[{i}].cap"]
                mode.cap = pyo.Constraint(expr=row * (x[i] + m.tariff * x[i + 2] / 3) <= cap)
            if not is_plain:
                m.choice = Disjunction(expr=list(m.mode.values()))
        goals = [sum(float(c) * one for c, one in zip(own, x, strict=True)) for own in self.costs]
        goals[0] += m.tariff * x[1] + (m.on if self.kind == "MILP" else 0)
        if self.kind == "NLP":
            goals = [
                goal + pyo.exp(x[i] / m.size) + x[i + 1] ** m.tariff for i, goal in enumerate(goals)
            ]
        if is_plain:
            return m, goals
        factors = (self.signs * self.units).tolist()
        return m, [
            (f * goal, "min" if f > 0 else "max") for f, goal in zip(factors, goals, strict=True)
        ]

    def epsilon_model(self, point, axis):
        m, goals = self.build(is_plain=True)
        levels = np.array(point.objectives) / (self.signs * self.units)
        others = [i for i in range(self.count) if i != axis]
        m.level = pyo.Param(others, initialize=lambda m, i: float(levels[i]), mutable=True)
        m.limit = pyo.Constraint(others, rule=lambda m, i: goals[i] <= m.level[i])
        m.goal = pyo.Objective(expr=goals[axis])
        m.on.fix(point.variables["on"] or 0)
        for i in (0, 1) if self.kind == "GDP" else ():
            if point.variables[f"mode[{i}].binary_indicator_var"] < 0.5:
                m.mode[i].deactivate()
        return m


def slopes(m, solver, knob):
    """The slopes of the optimum to the left and to the right. One is NaN if that is infeasible."""
    level, optima = knob.value, []
    for step in (-STEP, 0.0, STEP):
        knob.value = level + step
        options = {"tol": 1e-11, "bound_relax_factor": 1e-11, "max_iter": 200}
        is_solved = pyo.check_optimal_termination(
            results := solver.solve(m, options=options, load_solutions=False)
        )
        if is_solved:
            m.solutions.load_from(results)
        optima.append(pyo.value(m.goal) if is_solved else np.nan)
    knob.value = level
    return np.diff(optima) / STEP


def check(plant, **options):
    model, goals = plant.build()
    result = solve(model, objectives=goals, points=4 if plant.count == 2 else 21, **options)
    axis, solver, checked = (
        int(plant.costs[0, 0]) % plant.count,
        pyo.SolverFactory("embedded.ipopt"),
        0,
    )
    explanation = result.explain(model, objective=axis)
    unit = plant.signs[axis] * plant.units[axis]
    leads = (result.front - result.ideal) / (result.nadir - result.ideal)
    inner = np.flatnonzero(leads.min(axis=1) > 1e-3).tolist()
    spans = np.ptp(result.front, axis=0)
    steepness = explanation.tradeoffs.to_numpy() @ np.delete(spans, axis) / spans[axis]
    inner = [i for i in inner if steepness[i] < 100]  # or no finite difference is accurate
    if (
        plant.count > 2
    ):  # the points of a surface are mostly on its edges, where no step is feasible
        inner.sort(key=lambda i: explanation.is_two_sided["tradeoffs"].loc[i].sum())
        inner = inner[:3]
    for i in inner[:: max(len(inner) // 3, 1)]:
        m = plant.epsilon_model(result.points[i], axis)
        cases = [
            (
                "tradeoffs",
                result.objective_names[j],
                m.level[j],
                -plant.units[j] / plant.units[axis],
            )
            for j in m.level
        ]
        cases += [
            ("sensitivities", p.name, p, 1 / unit) for p in (m.tariff, m.need, m.size, m.loss)
        ]
        for name, knob in m.shift.items():
            cases.append(("prices", name, knob, (plant.flow if "x[" in name else plant.row) / unit))
        for kind, name, knob, factor in cases:
            table, sides = getattr(explanation, kind), slopes(m, solver, knob)
            ours = factor * table.loc[i, name] if name in table else 0.0
            is_marked = name not in table or explanation.is_two_sided[kind].loc[i, name]
            allowed = 2e-3 * max(1.0, np.nanmax(np.abs(np.r_[sides, 0])))
            if np.isnan(sides).any() or abs(sides[0] - sides[1]) > 10 * allowed:
                # Near its edge a smooth front bends without limit, which is no kink.
                assert is_marked or plant.kind == "NLP", (i, name, ours, sides)
                is_between = sides.min() - allowed <= ours <= sides.max() + allowed
                assert is_between or np.isnan(sides).any(), (i, name, ours, sides)
            else:
                assert ours == pytest.approx(sides.mean(), abs=5 * allowed), (i, name, sides)
                checked += bool(abs(ours) > 0.01)
    assert checked


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_prices_agree_with_fresh_solves(kind, count):
    check(Plant([0, KINDS.index(kind), count], kind, count))


@pytest.mark.parametrize(
    ("subsolver", "kind"),
    [
        pytest.param("ipopt", "NLP", marks=needs("ipopt")),
        pytest.param("ipopt", "LP", marks=needs("ipopt")),
        pytest.param("gurobi_direct", "MILP", marks=needs("gurobipy")),
        pytest.param("cplex_direct", "GDP", marks=needs("cplex")),
    ],
)
def test_they_do_so_after_other_subsolvers(subsolver, kind):
    check(Plant(7, kind, 2), subsolver=subsolver)


@pytest.mark.parametrize("seed", range(4))
def test_on_an_lp_they_are_the_duals_of_the_epsilon_constraint_model(seed):
    plant = Plant(seed, "LP", 2)
    plant.flow, plant.row, plant.units, plant.signs = 1.0, 1.0, np.ones(2), np.ones(2)
    model, goals = plant.build()
    result = solve(model, objectives=goals)
    design = result.best(limits=(None, result.ideal[1] + 0.377 * np.ptp(result.front[:, 1])))
    by_hand = plant.epsilon_model(design, 0)
    for m in (model, by_hand):
        m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    pyo.SolverFactory("appsi_highs").solve(by_hand)
    (explanation := result.explain(model, design)).load_into(model)
    assert explanation.tradeoffs.iloc[0, 0] == pytest.approx(-by_hand.dual[by_hand.limit[1]])
    for name in ("demand", "water"):
        assert model.dual[model.component(name)] == pytest.approx(
            by_hand.dual[by_hand.component(name)]
        )
    for i in range(5):
        assert model.rc[model.x[i]] == pytest.approx(by_hand.rc[by_hand.x[i]], abs=1e-9)
