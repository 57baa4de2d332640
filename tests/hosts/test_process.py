"""A run leaves the process as it was, and shares it with other threads."""

import gc
import logging
import multiprocessing
import signal
import sys
import weakref

import psutil
import pyomo.environ as pyo
import pytest
from models import parabolas
from scripts import script
from truth import solve

QUICK = {"max_iterations": 4, "starts": 0}


def test_a_sweep_frees_the_garbage_of_earlier_runs():
    solve(first := parabolas(), **QUICK)
    dead, alive = weakref.ref(first), []
    del first
    solve(parabolas(), callback=lambda _: alive.append(gc.collect() is None or dead()), **QUICK)
    assert alive == [None] * 4


def state():
    loggers = [logging.getLogger(name) for name in ("", "pyomo", "pyomo.core", "pyomo_sdnbi")]
    handlers = [handler for logger in loggers for handler in logger.handlers]
    return (
        (gc.isenabled(), gc.get_freeze_count(), gc.get_threshold()),
        (sys.stdout, sys.stderr, signal.getsignal(signal.SIGINT)),
        [(one.level, list(one.filters)) for one in (*loggers, *handlers)],
        {child.pid for child in psutil.Process().children()},
    )


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "embedded.bonmin", "scip_direct"])
def test_nothing_of_the_process_has_changed_after_a_run(subsolver):
    before = state()
    assert len(solve(parabolas(), subsolver=subsolver, **QUICK).points) == 4
    assert state() == before


def test_solves_in_threads_all_succeed_and_the_main_threads_output_is_kept():
    done = script("""
        def run(model, subsolver):
            ended.append(pyo.check_optimal_termination(solve(model, subsolver=subsolver, points=6)))

        ended, count = [], 0
        names = ("embedded.ipopt", "embedded.bonmin", "scip_direct")
        jobs = [*((parabolas(), name) for name in names), (knapsack(1, items=8)[0], None)]
        threads = [threading.Thread(target=run, args=job) for job in jobs]
        for thread in threads:
            thread.start()
        while any(thread.is_alive() for thread in threads):
            print("tick", flush=True)
            logging.getLogger("pyomo.core").warning("tock")
            count += 1
            time.sleep(0.002)
        print(count, sum(ended))
    """)
    count, optimal = map(int, done.stdout.split()[-2:])
    assert (done.stdout.count("tick"), done.stdout.count("tock"), optimal) == (count, count, 4)


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "embedded.bonmin"])
def test_buffered_prints_survive_a_log_record_in_a_solve(subsolver):
    done = script(f"""
        logging.basicConfig(stream=sys.stdout)
        m = parabolas()
        m.f = pyo.ExternalFunction(lambda x: (logging.warning("note"), x * x)[1])
        m.objectives[1].expr += m.f(m.x)
        solve(m, subsolver="{subsolver}", callback=lambda record: print("mine"), **{QUICK})
    """)
    assert done.stdout.count("mine") == 4


@pytest.mark.parametrize(
    "closing",
    ["sys.stdout = sys.stderr = None", "sys.stdout.close(); sys.stderr.close()"],
    ids=["missing", "closed"],
)
def test_a_run_needs_no_standard_stream(closing, tmp_path):
    script(f"""
        {closing}
        os.closerange(0, 3)
        names = ("embedded.ipopt", "embedded.bonmin", "scip_direct")
        options = dict({QUICK}, tee=True, progress=True)
        results = [solve(parabolas(), subsolver=name, **options) for name in names]
        results[0].write()
        with open({str(tmp_path / "counts")!r}, "w") as file:
            file.write(str([len(result.points) for result in results]))
        os._exit(0)
    """)
    assert (tmp_path / "counts").read_text() == "[4, 4, 4]"


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_highs_works_in_a_process_that_was_forked_after_it_had_run():
    done = script("""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        def count(**more):
            model, truth = knapsack(1, items=8)
            result = solve(model, tolerance=0, subsolver_options={"threads": 2}, **more)
            return len(result.points) == len(truth)

        first = count()
        pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
        try:
            print(first, count(executor=pool, time_limit=30), pool.submit(count).result(30))
        finally:
            [process.kill() for process in pool._processes.values()]
    """)
    assert done.stdout.split() == ["True"] * 3


@pytest.mark.parametrize("subsolver", ["scip_direct", "embedded.bonmin", "highs"])
def test_a_notebooks_stop_button_ends_a_solve_and_still_works_afterwards(subsolver):
    """On Windows, a thread of the kernel calls ``interrupt_main``."""
    done = script(f"""
        import _thread, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def press_soon(record):
            if record.iteration == 2:
                threading.Timer(0.5, _thread.interrupt_main).start()

        result = solve(market_split(), subsolver="{subsolver}", callback=press_soon, tolerance=0)
        print(result.solver.termination_condition, len(result.points) >= 2)
        if sys.platform == "win32":  # or else Bonmin's handler would be asked before Python's
            import ctypes
            assert not ctypes.cdll.msvcrt.signal(signal.SIGINT, None)
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("KeyboardInterrupt")
    """)
    assert done.stdout.split() == ["userInterrupt", "True", "KeyboardInterrupt"]


def test_the_import_loads_no_heavy_library_and_registers_real_classes():
    done = script(
        """
        before = set(sys.modules)
        import pyomo_sdnbi
        print(*sorted(set(sys.modules) - before - sys.stdlib_module_names))

        class Mine(kind := pyo.SolverFactory.get_class("sdnbi")):
            pass

        assert isinstance(Mine(), kind) and "tolerance" in kind.CONFIG
        assert all(hasattr(pyomo_sdnbi, name) for name in pyomo_sdnbi.__all__)
        """,
        prelude="import sys, pyomo.environ as pyo\n",
    )
    assert done.stdout.split() == ["pyomo_sdnbi", "pyomo_sdnbi._registry"]


@pytest.mark.parametrize("limit", [float("inf"), 1e30])
@pytest.mark.parametrize("subsolver", ["scip_direct", "embedded.bonmin"])
def test_an_endless_time_limit_is_none(limit, subsolver):
    result = solve(parabolas(), subsolver=subsolver, time_limit=limit, points=4)
    assert pyo.check_optimal_termination(result)
