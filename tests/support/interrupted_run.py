"""A run whose third iteration never ends: first until it is interrupted, then with a time limit."""

import os
import signal
import sys
import time

import pyomo.environ as pyo
from models import market_split, parabolas
from truth import optimal, solve

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have had it ignored
name = sys.argv[1]


class Endless:
    """IPOPT, which after the anchors is asked for more than it can reach."""

    name = "embedded.ipopt"

    def __init__(self):
        self.solver, self.options = pyo.SolverFactory(self.name), {}

    def solve(self, model, **keywords):
        if self.options:
            model.y = pyo.Var(initialize=1)
            model.never = pyo.Constraint(expr=pyo.floor(model.y) + model.y == 0.5 + model.x)
            model.goal = pyo.Objective(expr=abs(model.y - 0.3) + abs(model.x - 0.1))
            model.never.deactivate()
            model.moo.deactivate()
        return self.solver.solve(model, **{**keywords, "options": self.options})


subsolver = Endless() if name == "embedded.ipopt" else name


def become_endless(record):
    if record.iteration == 2 and isinstance(subsolver, Endless):
        subsolver.options.update(max_iter=10**9, acceptable_iter=0, tiny_step_tol=0.0)


def announce(record):
    become_endless(record)
    if record.iteration == 2:
        print("anchored", flush=True)


model = parabolas() if isinstance(subsolver, Endless) else market_split()
result = solve(model, subsolver=subsolver, callback=announce, tolerance=0, starts=0)
print(result.solver.termination_condition, len(optimal(result)))
subsolver = Endless() if isinstance(subsolver, Endless) else name
limited = {"time_limit": 0.7, "callback": become_endless}
result = solve(model, subsolver=subsolver, tolerance=0, starts=0, **limited)
print(result.solver.termination_condition)

# The solver still works afterwards, and so does Ctrl-C.
if name != "embedded.ipopt":
    model.mode[1].fix(0)
print(solve(model, subsolver=name, starts=0).solver.termination_condition)
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(5)
except KeyboardInterrupt:
    print("KeyboardInterrupt")
