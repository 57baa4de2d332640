"""Real worker processes: local ones, the standard library's pool, and a Dask cluster."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
import recycle_study
from distributed import Client, LocalCluster
from models import knapsack, parabolas, parabolas_front
from remote import Gated, Lethal, Witnessed, processes, wait_until
from truth import assert_on_front, least_costs, solve, true_front

from pyomo_sdnbi import problems
from pyomo_sdnbi.dispatch import _worker

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
Condition = pyo.TerminationCondition


def start_cluster(workers=2):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(scope="module")
def client():
    with start_cluster() as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["workers", "dask", "pool"])
def place(request):
    if request.param == "workers":
        yield {"workers": 2}
    elif request.param == "dask":
        client = request.getfixturevalue("client")
        client.wait_for_workers(2)
        yield {"executor": client.get_executor()}
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield {"executor": pool}


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_a_worker_killed_in_mid_solve_costs_only_that_solve(place, tmp_path):
    result = solve(problems.sch2(), subsolver=Witnessed(tmp_path, fatal=12), **place)
    assert (tmp_path / "killed").exists()
    assert pyo.check_optimal_termination(result)
    assert result.error <= 1e-3
    assert_on_front(result, true_front("sch2"))
    assert len(result.gaps) == 1
    assert set(processes(tmp_path, "unpacked").values()) == {"x"}  # once in each process
    assert len(processes(tmp_path, "called")) >= 2
    if "workers" in place:
        assert not any(map(is_alive, processes(tmp_path, "called")))


@pytest.mark.parametrize("place", ["workers", "dask"], indirect=True)
@pytest.mark.slow
def test_an_integer_front_is_complete(place):
    model, truth = knapsack(1, items=12)
    result = solve(model, tolerance=0, **place)
    assert result.front.tolist() == truth.tolist()
    assert result.error_bound == 0
    assert [gap.proven for gap in result.gaps] == [True] * (len(truth) - 1)


@pytest.mark.parametrize("place", ["workers", "dask"], indirect=True)
@pytest.mark.slow
def test_an_idaes_flowsheet_with_its_current_values(place):
    model = recycle_study.build()
    model.fs.mixer.feed.flow_mol.fix(11)
    factory = None if "workers" in place else recycle_study.build
    result = solve(model, model_factory=factory, max_iterations=6, starts=0, **place)
    cost, purity = result.front.T
    assert len(cost) == 6
    assert np.abs(least_costs(model, purity[1:-1]) - cost[1:-1]).max() <= 1e-3 * np.ptp(cost)


def test_dask_workers_keep_no_model_after_the_run(client):
    def count():
        return len(_worker._runs)

    assert len(solve(parabolas(), executor=client, max_iterations=3).points) == 3
    wait_until(lambda: not any(client.run(count).values()))


def test_a_dask_client_that_closes_in_mid_run_loses_no_point(client):
    with Client(client.scheduler.address, set_as_default=False) as own:
        result = solve(parabolas(), executor=own, callback=lambda r: r.points == 5 and own.close())
    assert result.solver.termination_condition == Condition.solverFailure
    assert len(result.points) >= 5


@pytest.mark.slow
def test_a_solve_that_kills_every_worker_is_stepped_round(tmp_path):
    result = solve(parabolas(), subsolver=Lethal(tmp_path), workers=2, max_iterations=3, starts=0)
    assert len(result.points) == 3
    assert_on_front(result, parabolas_front())
    assert "ended with code -9" in " ".join(s.reason for s in result.subproblems)


@pytest.mark.slow
def test_the_time_limit_ends_workers_that_ignore_it(tmp_path, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(
        "pyomo_sdnbi.subsolvers._budget.Budget.elapsed",
        property(lambda _: 1000 * (len(processes(tmp_path, "stuck")) == 2)),
    )
    result = solve(parabolas(), subsolver=Witnessed(tmp_path, endless=9), workers=2, time_limit=999)
    assert result.solver.termination_condition == Condition.maxTimeLimit
    assert len(result.points) >= 2
    assert list(processes(tmp_path, "called").values()) == ["1", "1"]  # thread each
    assert not any(map(is_alive, processes(tmp_path, "called")))


#: Like a notebook, it has no file to import and no guard against being run again.
SCRIPT = """
import signal, sys
from models import parabolas
from remote import Witnessed
from truth import solve

signal.signal(signal.SIGINT, signal.default_int_handler)
subsolver = Witnessed(sys.argv[1], endless=9)
result = solve(parabolas(), subsolver=subsolver, workers=2, checkpoint=sys.argv[1] + "/run.jsonl")
print(result.solver.termination_condition, len(result.points))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_signal_leaves_the_points_and_no_process(name, tmp_path, child_environment):
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=child_environment, **streams) as child:
        try:
            wait_until(lambda: len(processes(tmp_path, "stuck")) == 2)
            child.send_signal(getattr(signal, name))
            output = child.communicate(timeout=120)[0]
        finally:
            child.kill()
    wait_until(lambda: not any(map(is_alive, processes(tmp_path, "stuck"))))
    stored = solve(parabolas(), checkpoint=tmp_path / "run.jsonl", time_limit=0)
    assert len(stored.points) > 2
    assert output == (f"userInterrupt {len(stored.points)}\n" if name == "SIGINT" else "")


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_no_worker(tmp_path):
    with start_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(maximum=3, interval="100ms", target_duration="10ms", wait_count=1000)

        def open_once_grown():
            try:
                wait_until(lambda: len(cluster.worker_spec) == 3)
            finally:
                (tmp_path / "open").touch()

        with ThreadPoolExecutor(1) as watcher:
            grown = watcher.submit(open_once_grown)
            options = {"executor": client, "tolerance": 0.01, "starts": 2}
            result = solve(parabolas(), subsolver=Gated(tmp_path), **options)
            grown.result()
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
