"""SCIP's helper process: it is ended when it must be, and a crash in it loses nothing."""

import types
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from models import market_split
from scripts import script
from truth import assert_on_front, optimal, solve, true_front

from pyomo_sdnbi import problems
from pyomo_sdnbi.messages import Design, Scalarisation
from pyomo_sdnbi.modeling import Formulation
from pyomo_sdnbi.subsolvers.instances import Instance, ScaledModel
from pyomo_sdnbi.subsolvers.interfaces import _bundled_scip
from pyomo_sdnbi.subsolvers.isolation import _containment

SCRIPT = """
import os, time
slow = []
def get_ready():
    os.dup2(2, 1)
    time.sleep(600 * len(slow))
def solve(text, *_):
    return eval(text) if isinstance(text, str) else print("last words", flush=True) or os._exit(9)
"""


@pytest.fixture
def faulty(tmp_path):
    (tmp_path / "faulty.py").write_text(SCRIPT)
    with _containment.turn_to_run():
        yield types.SimpleNamespace(__file__=str(tmp_path / "faulty.py"))


def test_a_solve_that_ignores_its_time_limit_is_ended(faulty, monkeypatch):
    monkeypatch.setattr(_containment, "_GRACE", 0.1)
    with pytest.raises(_containment.Lost, match="past its time limit"):
        _containment.contained(faulty, "time.sleep(600)", seconds=0.1)
    assert _containment.contained(faulty, "1 + 1") == 2


def test_a_helper_is_kept_unless_it_is_slow_to_free_a_model(faulty):
    texts = ["os.getpid()", "slow.append(1) or os.getpid()", "os.getpid()"]
    first, second, third = (_containment.contained(faulty, text) for text in texts)
    assert first == second != third


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("3:cpu:/\n4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
        ("", None),
    ],
    ids=["cgroup 2", "cgroup 1", "Slurm"],
)
def test_a_solve_keeps_within_a_jobs_memory(membership, file, faulty, tmp_path, monkeypatch):
    files = {"cgroup": membership, "job/step/memory.max": "max\n", file or "other": str(200 << 20)}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_containment, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(_containment, "_CGROUPS", tmp_path)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0" if file else "200")
    with pytest.raises(_containment.Lost, match=r"out of memory at 0\.063 GB"):
        _containment.contained(faulty, "(b'x' * 10**8, time.sleep(30))")


def test_a_crash_in_scip_leaves_a_stretch_unresolved_and_loses_no_point(faulty, monkeypatch):
    def crash_after_the_third(record):
        if record.iteration == 3:
            monkeypatch.setattr(_bundled_scip._scip_script, "__file__", faulty.__file__)

    result = solve(problems.mop1(), certify=True, tolerance=0.1, callback=crash_after_the_third)
    assert result.solver.termination_condition == pyo.TerminationCondition.solverFailure
    assert len(optimal(result)) == 3
    assert_on_front(result, true_front("mop1"))
    assert len(result.unresolved) == 2
    assert all("crashed" in s.reason and "last words" in s.reason for s in result.unresolved)
    assert not result.gaps


def test_scip_is_given_its_start():
    """With no time to search, the start is all that it can return."""
    problem = Formulation(market_split(), None).problem
    s = Scalarisation((0.0, 0.0), (1.0, 1.0), 0.0, weights=(1.0, 0.0))
    instance, scip = Instance(ScaledModel(problem, problem.algebra), s), _bundled_scip.BundledScip()
    request = instance.request(Design(problem.algebra.space.initial), s.weights)
    with _containment.turn_to_run():
        found = scip.solve(replace(request, options={"limits/solutions": 1})).values
        scip.takes_starts = True
        response = scip.solve(replace(request, start=found, options={"limits/time": 0}))
    assert response.condition == pyo.TerminationCondition.maxTimeLimit
    assert response.values == pytest.approx(found)


def test_slurms_memory_per_cpu_counts(monkeypatch):
    monkeypatch.delenv("SLURM_MEM_PER_NODE", raising=False)
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "50")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert _containment.memory_limit() == 200 << 20


def counted():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(bounds=(0, 3), domain=pyo.Integers)
    return m, [m.n, (m.n - 3) ** 2]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_frozen_program_starts_no_process(monkeypatch, workers):
    monkeypatch.setattr("sys.frozen", True, raising=False)
    monkeypatch.setattr(_containment.Process, "__init__", None)
    m, goals = counted()
    assert solve(m, objectives=goals, certify=True, workers=workers).front[:, 1].tolist() == [
        9,
        4,
        1,
        0,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_in_a_thread_may_outlast_the_main_thread(workers):
    body = f"""
    import pyomo_sdnbi
    m = pyo.ConcreteModel()
    m.n = pyo.Var(bounds=(0, 3), domain=pyo.Integers)
    def run():
        threading.main_thread().join()
        solver = pyo.SolverFactory("sdnbi", certify=True, workers={workers})
        print(len(solver.solve(m, objectives=[m.n, (m.n - 3) ** 2]).points))
    threading.Thread(target=run).start()
    """
    assert script(body, "import threading, pyomo.environ as pyo\n").stdout == "4\n"
