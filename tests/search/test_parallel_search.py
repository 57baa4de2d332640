"""Many subproblems under way at once, with their outcomes in any order."""

import random

import numpy as np
import published_models
import pyomo.environ as pyo
import pytest
import sphere_oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from models import knapsack, parabolas, parabolas_front
from oracle import (
    Arc,
    answer,
    gaps_of,
    has_converged,
    points_of,
    sampled_front,
    scenes,
    search_for,
    seeded,
)
from truth import (
    assert_on_front,
    distance_to,
    nondominated,
    normalise,
    solve,
    true_front,
    true_gaps,
    worst_shortfall,
)
from virtual_cluster import VirtualCluster

from pyomo_sdnbi import problems
from pyomo_sdnbi.messages import Outcome, Status

workers = st.sampled_from([2, 5, 40])


def run_shuffled(arcs, workers, seed, **options):
    search, under_way = search_for(**options), []
    order = random.Random(seed)
    for _ in range(50_000):
        while len(under_way) < workers and (asked := search.ask(workers - len(under_way))):
            under_way.append(asked)
        if not under_way:
            break
        subproblem = under_way.pop(order.randrange(len(under_way)))
        search.tell(subproblem, answer(arcs, subproblem))
    assert has_converged(search)
    return search


@settings(seeded, max_examples=60)
@given(scenes, workers, st.integers(0, 99))
@pytest.mark.slow
def test_any_order_gives_a_true_front_with_its_gaps(scene, workers, seed):
    search, truth = run_shuffled(scene, workers, seed), sampled_front(scene)
    z, targets = points_of(search), normalise(truth, truth)
    assert len(nondominated(z)) == len(z)
    assert distance_to(truth, z) < 5e-4
    assert worst_shortfall(truth, z) <= search.finish().error_bound + 1e-6
    found = [normalise(gap, truth) for gap in gaps_of(search)]
    for left, right in found:
        assert not ((targets[:, 0] < right[0] - 2e-4) & (targets[:, 1] < left[1] - 2e-4)).any()
    for gap in true_gaps(truth, least=0.11):
        middle = normalise(gap, truth).mean(axis=0) @ (1, -1)
        assert any(left @ (1, -1) < middle < right @ (1, -1) for left, right in found)


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(-8, 8)), min_size=1, max_size=60),
    st.sampled_from([(1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (0.0, 0.0)]),
    workers,
    st.integers(0, 99),
)
def test_any_order_gives_a_discrete_front_whole(pairs, steps, workers, seed):
    feasible = [(float(x), float(60 - x + noise)) for x, noise in pairs]
    arcs = [Arc(*z) for z in feasible]
    search = run_shuffled(arcs, workers, seed, is_discrete=True, steps=steps, tolerance=0)
    assert points_of(search).tolist() == nondominated(feasible).tolist()
    assert len(gaps_of(search)) == len(search.view.facets)


@pytest.mark.parametrize("objectives", [2, 3])
def test_in_any_order_a_failed_anchor_is_tried_from_another(objectives):
    """Only the last objective can be minimised from the model's own values."""

    def reply(subproblem):
        if not any(subproblem.starts) and not subproblem.scalarisation.weights[-1]:
            return Outcome(Status.FAILED, reason="restoration failed")
        if objectives == 2:
            return answer([Arc(0, 1, 1, 1, bend=0.5)], subproblem)
        return sphere_oracle.answer(True, subproblem)

    for seed in range(40):
        order, under_way = random.Random(seed), []
        if objectives == 2:
            search = search_for(max_iterations=8)
        else:
            search = sphere_oracle.search_for(max_iterations=8)
        while under_way := [*under_way, *iter(search.ask, None)]:
            subproblem = under_way.pop(order.randrange(len(under_way)))
            search.tell(subproblem, reply(subproblem))
        assert search.anchors.are_known, seed
        assert [iteration.kind for iteration in search.take_finished()].count(
            "anchor"
        ) == objectives, seed


@pytest.mark.parametrize(
    ("name", "gaps", "workers"), [("zdt3", 4, 3), ("sch2", 1, 24), ("osy", 0, 3)]
)
@pytest.mark.slow
def test_local_optima_are_evicted_while_other_solves_are_under_way(name, gaps, workers):
    model = (getattr(problems, name, None) or getattr(published_models, name))()
    result = VirtualCluster(workers, spread=1.5).solve(model, reuse_model=True)
    assert pyo.check_optimal_termination(result)
    assert result.error <= 1e-3
    assert_on_front(result, true_front(name))
    assert worst_shortfall(true_front(name), result.front) < 0.05
    assert len(result.gaps) == gaps


@pytest.mark.parametrize("method", ["moo.sandwich", "moo.mnbi", "moo.nbi", "moo.weighted_sum"])
@pytest.mark.slow
def test_the_other_methods_run_in_parallel(method):
    result = VirtualCluster(6).solve(parabolas(), method, tolerance=0.01)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())


@pytest.mark.slow
def test_workers_are_kept_busy():
    """On a virtual clock, which counts solves and not seconds."""
    model, truth = knapsack(1, items=14)
    for build, options in (
        (parabolas, {"tolerance": 0, "max_iterations": 100}),
        (model.clone, {"tolerance": 0}),
    ):
        one, four = VirtualCluster(1), VirtualCluster(4)
        serial, parallel = (c.solve(build(), reuse_model=True, **options) for c in (one, four))
        assert len(serial.points) == len(parallel.points)
        assert one.now > 2.5 * four.now
    assert parallel.front.tolist() == truth.tolist()


@pytest.mark.slow
def test_one_worker_gives_the_very_front_of_a_serial_run():
    sent = VirtualCluster(1).solve(problems.sch2())
    assert sent.points == solve(problems.sch2()).points


@pytest.mark.parametrize("resumed_with", [1, 8])
@pytest.mark.slow
def test_a_parallel_checkpoint_loses_only_the_solves_under_way(resumed_with, tmp_path):
    options = {"checkpoint": tmp_path / "run.jsonl", "max_spacing": 0.03}
    stopped = VirtualCluster(8).solve(parabolas(), callback=lambda r: r.iteration == 20, **options)
    resumed = VirtualCluster(resumed_with).solve(parabolas(), **options)
    assert pyo.check_optimal_termination(resumed)
    assert len(stopped.points) == 20
    assert set(stopped.points[1:-1]) <= set(resumed.points)
    found = np.array([s.objectives for s in resumed.subproblems if s.kind == "mnbi"])
    assert len(np.unique(found.round(5), axis=0)) == len(found)
