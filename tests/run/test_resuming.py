"""A resumed run ends as an unbroken one does, and claims no more than its solves have shown."""

import contextlib
import json
import math
import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from hypothesis import given, settings
from hypothesis import strategies as st
from models import knapsack, parabolas, priced, with_objectives
from oracle import seeded
from polyhedra import Polyhedra
from pyomo.opt import TerminationCondition
from truth import optimal, solve

from pyomo_sdnbi import problems
from pyomo_sdnbi.messages import Kind, Outcome, Status
from pyomo_sdnbi.subsolvers import Gateway

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


class Killed(BaseException):
    """Nothing catches it, so the checkpoint is left as a kill leaves it."""


class Faults:
    """Fails the subproblems that ``fails`` picks, and kills the run after ``lives`` of them."""

    def __init__(self, monkeypatch):
        self.fails, self.lives, self.asked = lambda _: False, math.inf, []
        real = Gateway.solve

        def answer(gateway, subproblem, *rest):
            self.asked.append(subproblem.kind)
            self.lives -= 1
            if self.lives < 0:
                raise Killed
            if subproblem.kind is not Kind.EVOLUTION and self.fails(subproblem):
                return Outcome(Status.FAILED, reason="an injected fault")
            return real(gateway, subproblem, *rest)

        monkeypatch.setattr(Gateway, "solve", answer)


@pytest.fixture
def faults(monkeypatch):
    return Faults(monkeypatch)


def ending(result):
    """To nine decimals, since the last digits of an LP's vertex depend on the starting basis."""
    return (
        result.solver.termination_condition,
        result.solver.message,
        result.front.round(9).tolist(),
        [(np.round([gap.left, gap.right], 9).tolist(), gap.proven) for gap in result.gaps],
        repr(result.unresolved),
        result.error_bound and round(result.error_bound, 12),
        result.subproblems,
    )


MODELS = {
    "smooth": (parabolas, {"tolerance": 0.02}),
    "gaps": (problems.zdt3, {"tolerance": 0.05, "max_spacing": None}),
    "discrete": (lambda: knapsack(1, items=7)[0], {}),
    "surface": (surfaces.sphere, {"tolerance": 0.25}),
    "discrete surface": (lambda: surfaces.random_binary(3, 3, items=6)[0], {}),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_run_stopped_at_random_ends_as_an_unbroken_one(name, path, faults):
    seed, share = 2, 0.5  # of the subproblems fail

    def fails(subproblem):
        key = f"{seed} {subproblem.kind} {subproblem.scalarisation} {subproblem.attempt}"
        return random.Random(key).random() < share

    (build, options), rng, faults.fails = MODELS[name], random.Random(seed), fails
    unbroken = solve(build(), **options)
    last = unbroken.iterations - 1
    for moment in sorted(rng.sample(range(1, last), min(3, max(last - 1, 0)))):
        stop = rng.choice(
            [
                {"callback": lambda record, moment=moment: record.iteration >= moment},
                {"max_iterations": moment},
                {"max_iterations": last},
            ]
        )
        faults.lives = rng.randrange(6) if stop.get("max_iterations") == last else math.inf
        with contextlib.suppress(Killed):
            solve(build(), checkpoint=path, **options, **stop)
    faults.lives = math.inf
    assert ending(solve(build(), checkpoint=path, **options)) == ending(unbroken)


@pytest.mark.parametrize("name", [*MODELS, "segments"])
def test_a_run_resumed_from_any_prefix_of_its_file_ends_as_an_unbroken_one(name, path):
    build, options = MODELS.get(name) or (Polyhedra(7, 2, (3, 1, 4)).model, {})
    unbroken = solve(build(), checkpoint=path, **options)
    whole = path.read_bytes()

    @settings(seeded, max_examples=4)
    @given(st.randoms(use_true_random=True), st.booleans())
    def check(rng, is_in_mid_line):
        size = rng.randint(whole.index(b"\n"), len(whole) - 1)
        path.write_bytes(whole[: size if is_in_mid_line else whole.index(b"\n", size) + 1])
        resumed = solve(build(), checkpoint=path, **options)
        assert ending(resumed) == ending(unbroken)
        assert resumed.solver_calls == unbroken.solver_calls

    check()


def as_older_version(name, path, version):
    """Copy a stored checkpoint of version 3, less what an older version does not store."""
    shutil.copy(STORED / f"checkpoint-v3-{name}.jsonl", path)
    if version == 3:
        return
    header, snapshot, *solves = map(json.loads, path.read_text().splitlines())
    header["version"] = version
    for kind in ("constraint", "objective"):
        header["model"][kind] = {name: n[:-1] for name, n in header["model"][kind].items()}
    for key in ("is_certifying", "user_gaps", "external_rows", "inherited"):
        del snapshot[key]
    for key in ("unreached", "is_retry_due", "optima", "is_scaling_checked"):
        del snapshot["search"][key]
    for key in ("strays", "guess") if version == 1 else ():
        del snapshot["search"][key]
    path.write_text("\n".join(map(json.dumps, [header, snapshot, *solves])))


@pytest.mark.parametrize(
    ("count", "shift", "version"),
    [
        *((2, (-1, -1), version) for version in (1, 3, 4)),
        *((3, (1, -1), version) for version in (2, 3, 4)),
        *((count, (-1, 1), 4) for count in (2, 3)),
    ],
    ids=str,
)
def test_a_better_design_that_no_solve_reached_stays_a_failure(
    shift, count, version, path, faults, monkeypatch
):
    """The fault is a subsolver that returns a design's objective values too low."""
    build = parabolas if count == 2 else surfaces.triangle
    options = {"checkpoint": path, "tolerance": 0.05 if count == 2 else 0.3, "max_spacing": None}
    answer = Gateway.solve

    def with_candidate(gateway, subproblem, *rest):
        outcome = answer(gateway, subproblem, *rest)
        if subproblem.kind != "mnbi" or faults.asked.count("mnbi") > 1:
            return outcome
        best = outcome.solutions[0]
        z = tuple(np.add(best.z, (*shift, 0)[:count]).tolist())
        return replace(outcome, candidates=(replace(best, z=z),))

    monkeypatch.setattr(Gateway, "solve", with_candidate)
    first = solve(build(), **options)
    assert first.solver.termination_condition == TerminationCondition.solverFailure
    if version < 4:
        as_older_version("unreached-two" if count == 2 else "unreached-three", path, version)
    solve(build(), time_limit=0, **options)
    repairs = faults.asked.count("repair")
    again = solve(build(), **options)
    assert again.solver.termination_condition == TerminationCondition.solverFailure
    assert faults.asked.count("repair") > repairs


def assert_holds_unproven(opened, local):
    """The local optima are all there, but nothing is claimed of them."""
    assert {p.objectives for p in opened.points} >= {p.objectives for p in local.points}
    assert not any(point.is_optimal for point in opened.points)
    assert (opened.gaps, opened.error_bound) == ([], None)


@pytest.mark.parametrize("is_older", [False, True])
@pytest.mark.parametrize(("build", "tolerance"), [(priced, 0.1), (surfaces.islands, 0.4)])
def test_solves_without_a_bound_are_made_again_for_a_certificate(
    build, tolerance, is_older, path, monkeypatch
):
    options = {"checkpoint": path, "tolerance": tolerance, "max_spacing": None}
    real = Gateway.solve
    with monkeypatch.context() as patch:
        patch.setattr(Gateway, "solve", lambda *given: replace(real(*given), bound=None))
        local = solve(build(), **options)
    assert "certify=True" in str(local)
    if is_older:
        name, version = ("no-bounds-two", 1) if build is priced else ("no-bounds-three", 2)
        as_older_version(name, path, version)
        local = solve(build(), time_limit=0, **options)
    for _ in range(2):
        opened = solve(build(), certify=True, time_limit=0, **options)
        assert_holds_unproven(opened, local)
    certified = solve(build(), certify=True, **options)
    assert pyo.check_optimal_termination(certified)
    assert certified.error_bound <= tolerance
    assert "Try certify" not in str(certified)


@pytest.mark.parametrize("certify", [False, True])
def test_a_run_with_a_loose_gap_can_be_certified_with_a_tight_one(certify, path):
    model, front = knapsack(2, items=10)
    options = {"checkpoint": path, "tolerance": 0}
    loose = solve(model, subsolver_options={"mip_abs_gap": 1e6}, certify=certify, **options)
    assert loose.error_bound > 1e-3
    certified = solve(model, certify=True, **options)
    assert pyo.check_optimal_termination(certified)
    assert (certified.front.tolist(), certified.error_bound) == (front.tolist(), 0)


def test_a_global_subsolver_does_not_vouch_for_a_local_one(path, faults):
    options = {"tolerance": 0.1, "max_spacing": None}
    local = solve(priced(), subsolver="embedded.bonmin", checkpoint=path, **options)
    opened = solve(priced(), checkpoint=path, time_limit=0, **options)
    assert_holds_unproven(opened, local)
    faults.asked.clear()
    resumed = solve(priced(), checkpoint=path, **options)
    assert faults.asked.count("anchor") >= 2
    assert [gap.proven for gap in resumed.gaps] == [True]


@pytest.mark.parametrize(
    ("name", "build", "tolerance"),
    [("v3-two", priced, 0.01), ("v3-three", surfaces.triangle, 0.15)],
)
def test_a_stored_checkpoint_opens_whole_and_resumes(name, build, tolerance, path):
    shutil.copy(STORED / f"checkpoint-{name}.jsonl", path)
    stored = json.loads(path.read_text().splitlines()[1])
    opened = solve(build(), checkpoint=path, time_limit=0, tolerance=tolerance)
    assert len(optimal(opened)) == len(stored["search"]["points"]) >= 6
    assert opened.iterations == len(stored["history"])
    finished = solve(build(), checkpoint=path, tolerance=tolerance)
    assert pyo.check_optimal_termination(finished)
    assert len(finished.points) > len(optimal(opened))


def test_a_stored_ledger_opens_whole_and_resumes(path):
    shutil.copy(STORED / "checkpoint-v4.jsonl", path)
    opened = solve(priced(), checkpoint=path, time_limit=0, tolerance=0.01)
    assert (len(optimal(opened)), opened.iterations) == (8, 7)
    assert [gap.proven for gap in opened.gaps] == [True]
    assert opened.error_bound < 0.2
    assert pyo.check_optimal_termination(solve(priced(), checkpoint=path, tolerance=0.01))


def test_version_3_keeps_its_points_but_no_proof_where_scip_got_another_function(path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 60))
    with_objectives(m, m.x + 5 * pyo.tanh(m.x), 60 - m.x)
    shutil.copy(STORED / "checkpoint-v3-tanh.jsonl", path)
    options = {"certify": True, "tolerance": 0.1}
    opened = solve(m, checkpoint=path, time_limit=0, **options)
    assert (len(opened.points), opened.error_bound) == (17, None)
    assert solve(m, checkpoint=path, **options).error_bound <= 0.1


def test_a_run_without_the_stored_optimality_gap_finds_the_whole_front(path):
    model, front = knapsack(1, items=10)
    options = {"checkpoint": path, "tolerance": 0}
    assert len(solve(model, subsolver_options={"mip_rel_gap": 0.3}, **options).points) < len(front)
    assert solve(model, **options).front.tolist() == front.tolist()


def test_the_designs_of_a_later_warm_start_stay_in_the_checkpoint(path):
    earlier = solve(parabolas())
    solve(parabolas(), checkpoint=path, max_iterations=3)
    solve(parabolas(), checkpoint=path, max_iterations=4, warmstart=earlier)
    assert len(solve(parabolas(), checkpoint=path, time_limit=0).points) >= len(earlier.points) - 2


@pytest.mark.parametrize("options", [{"max_iterations": 5}, {"resolution": 1e-3, "time_limit": 0}])
def test_a_converged_run_stays_so_with_options_that_ask_for_less(options, path):
    converged = solve(parabolas(), checkpoint=path)
    opened = solve(parabolas(), checkpoint=path, **options)
    assert pyo.check_optimal_termination(opened)
    assert [p.tradeoff for p in opened.points] == [p.tradeoff for p in converged.points]


def test_a_stretch_stays_unresolved_until_it_is_solved(path, faults):
    faults.fails = lambda task: task.kind == "mnbi" and 0.1 < task.scalarisation.origin[0] < 0.2
    failed = solve(parabolas(), checkpoint=path)
    faults.fails = lambda task: False
    assert solve(parabolas(), checkpoint=path, time_limit=0).unresolved == failed.unresolved != []
    assert pyo.check_optimal_termination(solve(parabolas(), checkpoint=path))
