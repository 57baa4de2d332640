"""The Pareto front of a small nonconvex model (Tanaka's problem), with its gaps."""

import pyomo.environ as pyo

import pyomo_sdnbi  # noqa: F401  (registers the solver)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 3), initialize=1)
model.y = pyo.Var(bounds=(1e-6, 3), initialize=1)
ripple = 0.1 * pyo.cos(16 * pyo.atan(model.x / model.y))
model.outside = pyo.Constraint(expr=model.x**2 + model.y**2 >= 1 + ripple)
model.inside = pyo.Constraint(expr=(model.x - 0.5) ** 2 + (model.y - 0.5) ** 2 <= 0.5)

model.objectives = pyo.ObjectiveList()
model.objectives.add(model.x)
model.objectives.add(model.y)

result = pyo.SolverFactory("sdnbi").solve(model)

print(result)
