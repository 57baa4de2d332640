"""Runs that are killed, resumed and refined."""

import errno
import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import many_models
import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from models import knapsack, parabolas, priced
from published_models import with_objectives
from solvers import Faulty
from truth import solve

from pyomo_sdnbi import ParetoResult, problems

STORED = Path(__file__).parents[1] / "stored"

KILLED_RUN = """
import os, signal, sys
import many_models
from pyomo_sdnbi import problems
from solvers import Faulty
from truth import solve
kill = Faulty("embedded.ipopt", lambda _: os.kill(os.getpid(), signal.SIGKILL), [int(sys.argv[2])])
solve(eval(sys.argv[3]), subsolver=kill, checkpoint=sys.argv[1], tolerance=float(sys.argv[4]))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def calls_made(subsolver):
    return len(subsolver.time_limits)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tolerance"),
    [("problems.zdt3()", 0.03), ("many_models.PROBLEMS['dtlz7'].model()", 0.12)],
)
def test_a_run_killed_again_and_again_ends_as_an_unbroken_one(
    model, tolerance, path, child_environment
):
    build = functools.partial(eval, model, {"problems": problems, "many_models": many_models})
    moments = (3, 25) if "zdt3" in model else (25,)
    for call in moments:
        command = [sys.executable, "-c", KILLED_RUN, path, str(call), model, str(tolerance)]
        assert subprocess.run(command, env=child_environment).returncode == -9
    counter = Faulty("embedded.ipopt")
    resumed = solve(build(), subsolver=counter, checkpoint=path, tolerance=tolerance)
    unbroken = solve(build(), subsolver=Faulty("embedded.ipopt"), tolerance=tolerance)
    assert resumed.front.tolist() == unbroken.front.tolist()
    assert resumed.gaps == unbroken.gaps
    assert resumed.subproblems == unbroken.subproblems
    assert resumed.solver_calls == unbroken.solver_calls
    assert calls_made(counter) <= unbroken.solver_calls - sum(moments) + 12 * len(moments)


@pytest.mark.parametrize(
    ("method", "build"),
    [
        ("moo.sdnbi", problems.sch2),
        ("moo.sdnbi", lambda: knapsack(1, items=7)[0]),
        ("moo.mnbi", parabolas),
        ("moo.sdnbi", surfaces.sphere),
        ("moo.sdnbi", lambda: surfaces.random_binary(3, 3, items=6)[0]),
        ("moo.mnbi", surfaces.triangle),
    ],
)
@pytest.mark.slow
def test_stopping_after_every_iteration_changes_nothing(method, build, path):
    solver = pyo.SolverFactory(method, tolerance=0.03, max_spacing=0.4)
    if len(build().objectives) > 2:
        solver = pyo.SolverFactory(method, tolerance=0.25, reference_points=4)
    unbroken = solver.solve(build())
    for count in range(1, unbroken.iterations + 1):
        resumed = solver.solve(build(), checkpoint=path, max_iterations=count)
    assert pyo.check_optimal_termination(resumed)
    assert resumed.points == unbroken.points
    assert resumed.subproblems == unbroken.subproblems
    assert resumed.error_bound == unbroken.error_bound
    assert list(resumed.tree.nodes(data=True)) == list(unbroken.tree.nodes(data=True))


def test_a_tighter_tolerance_refines_without_repeating_a_solve(path):
    model, counter = problems.sch2(), Faulty("embedded.ipopt")
    coarse = solve(model, subsolver=counter, checkpoint=path, tolerance=0.02, max_spacing=None)
    coarse.load_into(model, 2)  # the model's values are only a start
    fine = solve(model, subsolver=counter, checkpoint=path)
    assert fine.error <= 1e-3 < coarse.error
    assert set(coarse.points) < set(fine.points)
    assert calls_made(counter) == fine.solver_calls
    later = fine.subproblems[len(coarse.subproblems) :]
    assert not [s for s in later if s.keywords in [old.keywords for old in coarse.subproblems]]
    assert solve(model, subsolver=counter, checkpoint=path).points == fine.points
    assert calls_made(counter) == fine.solver_calls


@pytest.mark.parametrize("first_failure", [1, 12, 32])
@pytest.mark.slow
def test_running_again_retries_what_had_failed(path, first_failure):
    failing = Faulty("embedded.ipopt", failing=range(first_failure, 10**6))
    assert solve(parabolas(), subsolver=failing, checkpoint=path).unresolved
    result = solve(parabolas(), checkpoint=path)
    assert pyo.check_optimal_termination(result)
    assert result.error <= 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.price.set_value(3), "Param 'price' is 2.0 there and 3.0 here"),
        (lambda m: m.x.setub(5), "variable 'x' differs"),
        (lambda m: m.far.fix(1), "only this has the fixed variable 'far'"),
        (lambda m: m.disc.set_value(m.disc.body <= 1.01), "constraint 'disc' differs"),
        (lambda m: m.disc.set_value(m.disc.body + m.x / 1e6 <= 1), "constraint 'disc' differs"),
        (lambda m: setattr(m, "more", pyo.Constraint(expr=m.x <= 3)), "constraint 'more'"),
        (lambda m: m.objectives[2].set_sense(pyo.minimize), r"objective 'objectives\[2\]'"),
    ],
)
def test_a_checkpoint_of_another_model_is_refused_and_left_intact(change, message, path):
    shutil.copy(STORED / "checkpoint-v1.jsonl", path)
    change(model := priced())
    with pytest.raises(ValueError, match=f"another model.*{message}"):
        solve(model, checkpoint=path)
    assert path.read_bytes() == (STORED / "checkpoint-v1.jsonl").read_bytes()


def test_the_order_in_which_a_model_was_written_does_not_matter(path):
    def build(names):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(names, bounds=(0, 1))
        first, second = (sum((m.x[n] - (n == centre)) ** 2 for n in names) for centre in "ab")
        return with_objectives(m, first, second)

    solve(build(["a", "b"]), checkpoint=path, max_iterations=4)
    result = solve(build(["b", "a"]), checkpoint=path)
    assert result.points[0].variables == pytest.approx({"x[a]": 1, "x[b]": 0}, abs=1e-3)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda _: "my notes", "not JSON"),
        (lambda _: (STORED / "result-v1.json").read_text(), "is a pyomo-sdnbi result"),
        (lambda text: text.replace('"version":1', '"version":99'), "Upgrade"),
        (lambda text: text.replace("moo.sdnbi", "moo.nbi"), "made by moo.nbi"),
        (lambda text: text.splitlines()[0], "truncated"),
        (lambda text: text[:2000], "truncated"),
        (lambda text: text.replace('"point":0', '"point":999'), "damaged"),
    ],
)
def test_a_bad_checkpoint_is_refused_and_left_intact(damage, message, path):
    path.write_text(text := damage((STORED / "checkpoint-v1.jsonl").read_text()))
    with pytest.raises(ValueError, match=message):
        solve(priced(), checkpoint=path)
    assert path.read_text() == text


def test_a_local_run_cannot_be_certified_afterwards(path):
    solve(parabolas(), checkpoint=path, max_iterations=3)
    with pytest.raises(ValueError, match="local subsolver"):
        solve(parabolas(), checkpoint=path, certify=True)


@pytest.mark.parametrize(
    "save",
    [str.encode, lambda t: t.replace("\n", "\r\n").encode("utf-16"), lambda t: t[:-40].encode()],
    ids=["as it is", "through an editor", "cut off in the last line"],
)
@pytest.mark.slow
def test_version_1_opens_whole_and_resumes(save, path):
    """It has a snapshot after six iterations, and then the solves of the next two."""
    path.write_bytes(save((STORED / "checkpoint-v1.jsonl").read_text()))
    finished = ParetoResult.from_json(STORED / "result-v1.json")
    stored = solve(priced(), checkpoint=path, time_limit=0, tolerance=0.01)
    assert stored.iterations >= 7
    assert set(stored.points) <= set(finished.points)
    resumed = solve(priced(), checkpoint=path, tolerance=0.01)
    assert pyo.check_optimal_termination(resumed)
    assert np.abs(np.subtract(resumed.gaps[0].left, (2, 8))).max() < 2e-3


def test_version_2_opens_whole_and_resumes(path):
    shutil.copy(STORED / "checkpoint-v2.jsonl", path)
    stored = ParetoResult.from_json(STORED / "result-v2.json")
    assert surfaces.outside_triangle(stored) < 1e-3
    assert (len(stored.points), len(stored.tree), stored.limits) == (9, 17, (0.8, None, None))
    stored.to_json(again := path.with_suffix(".json"))
    before, after = (json.loads(file.read_text()) for file in (STORED / "result-v2.json", again))
    assert after["solver"].items() >= before["solver"].items()
    assert all(after[key] == before[key] for key in before.keys() - {"version", "solver"})
    options = {"checkpoint": path, "limits": stored.limits, "tolerance": 0.1}
    opened = solve(surfaces.triangle(), time_limit=0, **options)
    assert opened.points == stored.points
    assert opened.error_bound == pytest.approx(stored.error_bound)
    finished = solve(surfaces.triangle(), **options)
    assert set(stored.points) < set(finished.points)
    assert finished.error_bound <= 0.101


def test_a_missing_folder_is_refused_before_any_solve(tmp_path):
    with pytest.raises(ValueError, match=r"Cannot keep the checkpoint.*No such file"):
        solve(parabolas(), checkpoint=tmp_path / "nowhere" / "run.jsonl")


@pytest.mark.parametrize("fault", ["full disk", "folder removed"])
def test_a_failed_write_warns_once_and_is_made_up_for(fault, tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def interfere(record):
        if record.iteration == 3:
            shutil.rmtree(folder) if fault != "full disk" else monkeypatch.setattr(
                os, "fsync", full
            )
        if record.iteration == 7:
            monkeypatch.undo()
            folder.mkdir(exist_ok=True)

    (folder := tmp_path / "folder").mkdir()
    options = {"checkpoint": folder / "run.jsonl", "max_iterations": 9}
    assert len(solve(parabolas(), callback=interfere, **options).points) == 9
    assert caplog.text.count("Cannot write the checkpoint") == 1
    assert len(solve(parabolas(), time_limit=0, **options).points) == 9
