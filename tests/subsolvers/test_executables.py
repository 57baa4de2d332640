"""Executables that are strict, broken or talkative."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pyomo.environ as pyo
import pytest
from models import market_split, parabolas, parabolas_front
from published_models import t4
from pyomo.common import Executable
from pyomo.common.tempfiles import TempfileManager
from solvers import needs
from truth import assert_on_front, solve

from pyomo_sdnbi import problems
from pyomo_sdnbi.messages import Effort, Outcome, Status
from pyomo_sdnbi.subsolvers import Gateway

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs scripts as executables")

Condition = pyo.TerminationCondition
SUPPORT = Path(__file__).parents[1] / "support"
QUICK = {"tolerance": 0.03, "max_spacing": None, "starts": 1}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a script on PATH, with a new working directory and one for temporary files."""

    def install(name, text):
        (path := tmp_path / "bin" / name).write_text(text)
        path.chmod(0o755)

    for folder in ("bin", "work", "files"):
        (tmp_path / folder).mkdir()
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
        TempfileManager.tempdir = str(tmp_path / "files")
        patch.chdir(tmp_path / "work")
        yield install
    TempfileManager.tempdir = None
    for name in ("ipopt", "bonmin", "gams", "baron"):
        Executable(name).rehash()


@pytest.fixture
def old_ipopt(install, pounce, tmp_path):
    """Gives the options of each call so far."""
    install(
        "ipopt",
        f"#!{sys.executable} -S\nimport sys\nsys.path.append({str(SUPPORT)!r})\n"
        f"import strict_ipopt\nstrict_ipopt.main({str(pounce)!r}, {str(tmp_path)!r})\n",
    )
    return lambda: list(map(json.loads, (tmp_path / "calls.jsonl").read_text().splitlines()))


def broken(install, name):
    version = 'case "$*" in *AMPL*) ;; *) echo "Ipopt 3.13.2, ASL(20190605)"; exit 0;; esac'
    complaint = "echo 'error while loading shared libraries: libgfortran.so.5' >&2"
    install(name, f"#!/bin/sh\n{version}\n{complaint}\nexit 127\n")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_an_old_ipopt_takes_every_option_that_is_sent(old_ipopt, workers, tmp_path):
    result = solve(parabolas(), workers=workers, time_limit=600, **QUICK)
    assert result.solver.subsolver == "ipopt"
    assert pyo.check_optimal_termination(result), result
    assert_on_front(result, parabolas_front())
    assert all(s.status == "solved" for s in result.subproblems)
    sent = {key for call in old_ipopt() for key in call}
    assert {"barrier_tol_factor", "warm_start_slack_bound_push", "max_cpu_time"} <= sent
    assert not [*(tmp_path / "work").iterdir(), *(tmp_path / "files").iterdir()]


def test_the_users_options_outrank_their_file_which_outranks_ours(old_ipopt):
    Path("ipopt.opt").write_text("# mine\nmu_init 0.01\ntol 1e-6  # loose\n")
    options = {"tol": 1e-9, "OF_bound_push": 0.001, "barrier_tol_factor": 5}
    assert len(solve(parabolas(), subsolver_options=options, max_iterations=3, **QUICK).points) == 3
    keys = ("tol", "bound_push", "barrier_tol_factor", "mu_init")
    assert {tuple(call[key] for key in keys) for call in old_ipopt()[1:]} == {
        ("1e-09", "0.001", "5", "0.01")
    }


def test_an_option_that_the_executable_refuses_is_named_with_its_words(old_ipopt):
    with pytest.raises(ValueError, match=r"\{'no_such_option': 1\}.*not a valid option"):
        solve(parabolas(), subsolver="ipopt", subsolver_options={"no_such_option": 1, "tol": 1e-7})


def test_pyomos_keywords_reach_an_executable(old_ipopt, tmp_path):
    keywords = {"keepfiles": True, "symbolic_solver_labels": True, "logfile": "last.log"}
    solve(parabolas(), max_iterations=1, starts=0, **keywords)
    assert "x" in next((tmp_path / "files").glob("*.col")).read_text().split()
    assert "Solver command line" in Path("last.log").read_text()


@pytest.mark.parametrize("name", ["highs", "appsi_highs", "scip_direct", "embedded.ipopt"])
def test_pyomos_keywords_are_left_out_for_a_solver_without_them(name, install):
    model = parabolas(lambda f: f.arg(0), lambda f: -f.arg(0))
    keywords = {"keepfiles": True, "symbolic_solver_labels": True, "logfile": "last.log"}
    assert pyo.check_optimal_termination(solve(model, subsolver=name, **keywords, **QUICK))


@pytest.mark.parametrize(("name", "build"), [("ipopt", parabolas), ("bonmin", t4)])
def test_a_broken_executable_stops_the_run_at_once_with_its_last_words(name, build, install):
    broken(install, name)
    result = solve(build(), subsolver=name)
    assert result.solver.termination_condition == Condition.solverFailure
    assert result.solver_calls <= 4
    for text in (result.solver.message, result.unresolved[0].reason):
        assert "every call failed in the same way" in text
        assert "libgfortran.so.5" in text
    assert "nan" not in str(result)
    assert not list(Path(TempfileManager.tempdir).iterdir())


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_broken_executable_of_our_own_choice_is_replaced(workers, install, caplog):
    broken(install, "ipopt")
    with caplog.at_level(logging.WARNING):
        result = solve(parabolas(), workers=workers, **QUICK)
    assert result.solver.subsolver == "embedded.ipopt"
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
    (warning,) = caplog.records
    assert "libgfortran.so.5" in warning.getMessage()


@pytest.mark.parametrize("name", [pytest.param(n, marks=needs(n)) for n in ("bonmin", "couenne")])
def test_a_minlp_executable_obeys_its_options(name, monkeypatch):
    """Killed by Pyomo for overrunning its own limit, it would be said to have raised."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # on a busy machine, threads slow the root node
    model = market_split()
    model.mode[1].fix(1)
    options = {"bonmin.time_limit": 0.1}
    result = solve(model, subsolver=name, subsolver_options=options, time_limit=100, starts=0)
    assert result.solver.termination_condition != Condition.maxTimeLimit
    assert not result.points


@pytest.mark.slow
def test_a_solver_may_print_any_amount(child_environment):
    loud = {
        "scip_direct": {"display/verblevel": 5, "display/freq": 1},
        "highs": {"output_flag": True, "log_dev_level": 3},
        "appsi_highs": {"output_flag": True, "log_dev_level": 3},
        "embedded.bonmin": {"print_level": 6, "bonmin.nlp_log_level": 2},
    }
    script = (
        "from models import market_split; from truth import solve; m = market_split(); "
        "m.mode[1].fix(1); print(*(solve(m, subsolver=name, subsolver_options=options, "
        f"time_limit=1).solver.termination_condition for name, options in {loud}.items()))"
    )
    command = [sys.executable, "-c", script]
    ended = subprocess.run(command, env=child_environment, timeout=60, capture_output=True)
    assert ended.stdout.split()[:4] == [b"maxTimeLimit"] * 4, ended.stderr


@pytest.mark.parametrize("name", ["gams", "gams:baron", None])
def test_pyomo_writes_a_subproblem_for_gams_with_its_options(install, tmp_path, name):
    install(
        "gams",
        f'#!/bin/sh\ncase "$*" in *curdir=*) cp "${{3#curdir=}}/$1" {tmp_path};; esac; true\n',
    )
    Executable("gams").rehash()
    options = {"add_options": ["option iterlim=7;"]} | (
        {} if name == "gams:baron" else {"solver": "baron"}
    )
    solver = name or pyo.SolverFactory("gams")
    result = solve(parabolas(), subsolver=solver, subsolver_options=options, time_limit=50)
    written = (tmp_path / "model.gms").read_text()
    assert "GAMS writer" not in result.solver.message and result.solver.subsolver == "gams"
    assert all(words in written for words in ("lp=baron;", "iterlim=7;", "reslim=", "optcr=0"))


def test_what_barons_writer_refuses_is_named(install):
    install("baron", "#!/bin/sh\necho 'BARON version 24.5.8. Built: LNX-64'\n")
    Executable("baron").rehash()
    with pytest.raises(ValueError, match="'baron' cannot read sin"):
        solve(problems.zdt3(), subsolver="baron")


def test_an_options_file_may_have_fortran_exponents(old_ipopt):
    Path("ipopt.opt").write_text("tol 1d-8\n")
    assert pyo.check_optimal_termination(solve(parabolas(), subsolver="ipopt", points=3))


@needs("ipopt")
def test_a_failure_of_ipopt_v2_quotes_its_last_words():
    solver = pyo.SolverFactory("ipopt_v2", options={"linear_solver": "ma57"})
    result = solve(parabolas(), subsolver=solver, points=3)
    is_quoted = any(name in result.solver.message for name in ("MA57", "libhsl"))  # by version
    assert pyo.check_optimal_termination(result) or is_quoted


def test_an_executable_of_our_own_choice_gives_way_where_it_stalls(old_ipopt):
    answer = Gateway.solve

    def stalling(gateway, task, budget):
        is_executable = gateway._subsolver.name == "ipopt" and task.kind == "anchor"
        return (
            Outcome(Status.FAILED, reason="stalled", effort=Effort(calls=1))
            if is_executable
            else answer(gateway, task, budget)
        )

    with mock.patch.object(Gateway, "solve", stalling):
        result = solve(parabolas(), points=3)
    assert pyo.check_optimal_termination(result) and result.solver.subsolver == "embedded.ipopt"


def test_a_missing_solver_is_named_though_its_options_suit_no_other():
    with pytest.raises(ValueError, match="'no_such_solver' is not installed"):
        solve(parabolas(), subsolver="no_such_solver", subsolver_options={"its_own": 1})
