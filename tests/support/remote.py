"""Subsolvers and model factories that the tests send to worker processes."""

import os
import signal
import time
from pathlib import Path

import pyomo.environ as pyo


class Witnessed:
    """IPOPT, which leaves a file in ``folder`` for each process that unpacks it or calls it.

    The first process to make a call numbered ``fatal`` is killed in it. Calls from ``endless``
    on never return.
    """

    name = "embedded.ipopt"

    def __init__(self, folder, fatal=None, endless=None):
        self.folder, self.fatal, self.endless = Path(folder), fatal, endless
        self.solver, self.calls = pyo.SolverFactory(self.name), 0

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.folder / f"unpacked-{os.getpid()}", "a") as stream:
            stream.write("x")

    def solve(self, model, **keywords):
        self.calls += 1
        (self.folder / f"called-{os.getpid()}").write_text(os.environ.get("OMP_NUM_THREADS", ""))
        if self.calls == self.fatal and not (self.folder / "killed").exists():
            (self.folder / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if self.endless is not None and self.calls >= self.endless:
            (self.folder / f"stuck-{os.getpid()}").touch()
            time.sleep(600)
        return self.solver.solve(model, **keywords)


class Lethal(Witnessed):
    """Kills its process whenever it finds x in the middle."""

    def solve(self, model, **keywords):
        results = super().solve(model, **keywords)
        (x,) = (v for v in model.component_data_objects(pyo.Var) if v.bounds == (-2, 3))
        if abs(x.value - 0.5) < 1e-3:
            os.kill(os.getpid(), signal.SIGKILL)
        return results


class Gated(Witnessed):
    """No call ends before the file ``open`` exists, so a run cannot outpace its cluster."""

    def solve(self, model, **keywords):
        wait_until((self.folder / "open").exists, 300)
        return super().solve(model, **keywords)


def processes(folder, kind):
    return {int(path.name.partition("-")[2]): path.read_text() for path in folder.glob(f"{kind}-*")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
