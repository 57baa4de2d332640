"""Real solvers with faults put in, and solvers that may not be installed."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pyomo.environ as pyo
import pyomo.version
import pytest
from pyomo.opt import SolverResults

from pyomo_sdnbi.subsolvers.interfaces import Reply, Subsolver, _linear_solvers

try:
    from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
except ImportError:  # Pyomo 6.9.1
    from pyomo.contrib.solver.factory import SolverFactory as ContribFactory  # noqa: F401


def crash(model):
    raise RuntimeError("segmentation fault")


def claim(condition):
    results = SolverResults()
    results.solver.termination_condition = condition
    return results


class Faulty:
    """A real solver, but for the calls whose numbers are in ``failing``."""

    def __init__(self, name, fault=crash, failing=()):
        self.name, self.solver = name, pyo.SolverFactory(name)
        self.fault, self.failing = fault, failing
        self.time_limits = []

    def solve(self, model, **keywords):
        self.time_limits.append(keywords.get("timelimit"))
        if len(self.time_limits) in self.failing:
            return self.fault(model)
        return self.solver.solve(model, **keywords)


def disable(monkeypatch, name):
    """Make each subsolver with this in its name meet a limit on every subproblem."""
    solve = Subsolver.solve

    def limited(self, request, *arguments):
        if name in self.name and request.listener is not None:
            return Reply("failed", f"{name} met a limit", is_limited=True)
        return solve(self, request, *arguments)

    monkeypatch.setattr(Subsolver, "solve", limited)


def assert_stops(name):
    """Ctrl-C ends an endless solve with the points so far, and so does the time limit."""
    if sys.platform == "win32":
        pytest.skip("sends a POSIX signal")
    script = Path(__file__).with_name("interrupted_run.py")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, script, name],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment,
    ) as child:
        try:
            assert child.stdout.readline() == "anchored\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            printed = child.communicate(timeout=60)[0]
        finally:
            child.kill()
    printed = printed.replace("\nInterrupt request received\n", "")  # by Gurobi
    assert printed == "userInterrupt 2\nmaxTimeLimit\noptimal\nKeyboardInterrupt\n"


def needs_pyomo(*version):
    is_older = pyomo.version.version_info[:3] < version
    return pytest.mark.skipif(is_older, reason=f"needs Pyomo {'.'.join(map(str, version))}")


def needs(source):
    is_package = source in ("gurobipy", "cplex", "xpress", "highspy", "idaes")
    is_there = importlib.util.find_spec(source) if is_package else shutil.which(source)
    return pytest.mark.skipif(not is_there, reason=f"no {source}")


@contextlib.contextmanager
def interior_from_the_start():
    """Treat every LP as one on which the interior-point method has won its trial."""
    begin = _linear_solvers.LinearSolvers.__init__

    def after_a_trial(self, *arguments, **keywords):
        begin(self, *arguments, **keywords)
        self._solved = 1000

    with (
        mock.patch.object(_linear_solvers, "_LONG", 0),
        mock.patch.object(_linear_solvers.LinearSolvers, "__init__", after_a_trial),
    ):
        yield
