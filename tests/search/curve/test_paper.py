"""The five problems of Lee, Jackson, Galindo and Adjiman, against their figures and the truth."""

import numpy as np
import published_models
import pyomo.environ as pyo
import pytest
from truth import assert_on_front, normalise, paper_metrics, solve, true_front, true_gaps

from pyomo_sdnbi import problems


@pytest.mark.parametrize(
    ("name", "iterations", "starts", "hypervolume", "spread"),
    [
        ("mop1", 33, 20, 92.45, 0.0478),
        ("sch2", 27, 20, 62.94, 0.0910),
        ("tnk", 59, 20, 30.44, 0.0629),
        ("zdt3", 36, 50, 51.21, 0.0667),
        ("zdt5", 40, 30, 89.57, 0.0944),
    ],
)
@pytest.mark.slow
def test_the_published_figures_are_reached(name, iterations, starts, hypervolume, spread):
    result = solve(getattr(problems, name)(), tolerance=0, max_iterations=iterations)
    assert_on_front(result, true_front(name), within=5e-5)
    volume, dm = paper_metrics(result.front, true_front(name))
    assert round(volume, 2) >= hypervolume
    assert round(dm, 4) <= spread
    assert result.solver_calls <= iterations * starts / 3
    assert result.iterations <= iterations
    assert 100 * result.hypervolume() == pytest.approx(volume, abs=2e-3)


@pytest.mark.parametrize(("name", "count"), [("mop1", 0), ("sch2", 1), ("tnk", 2), ("zdt3", 4)])
@pytest.mark.slow
def test_default_options_find_the_gaps_and_no_false_one(name, count):
    result, truth = solve(getattr(problems, name)()), true_front(name)
    assert pyo.check_optimal_termination(result)
    assert result.error <= 1e-3
    assert result.error_bound is None
    assert_on_front(result, truth)
    found = [normalise([gap.left, gap.right], truth) for gap in result.gaps]
    large = true_gaps(truth, least=0.1)
    assert len(large) == count
    for gap in large:
        assert any(np.abs(ends - normalise(gap, truth)).max() < 0.01 for ends in found)
    assert not any(gap.proven for gap in result.gaps)


@pytest.mark.parametrize("subsolver", [None, "embedded.bonmin"])
@pytest.mark.slow
def test_zdt5_is_found_whole_and_stops_by_itself(subsolver):
    result = solve(problems.zdt5(), tolerance=0, subsolver=subsolver)
    assert result.solver.subsolver == (subsolver or "scip_direct")
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(true_front("zdt5"))
    assert [gap.proven for gap in result.gaps] == [subsolver is None] * 30


def test_a_number_of_starts_is_spent_on_every_subproblem():
    result = solve(problems.mop1(), starts=20, max_iterations=6)
    assert np.diff([record.solver_calls for record in result.history]).min() >= 20


def test_the_tree_splits_each_subspace_into_parts_that_cover_it():
    result = solve(problems.tnk())
    tree = result.tree
    assert [tree.nodes[0]["left"], tree.nodes[0]["right"]] == pytest.approx(result.front[[0, -1]])
    for node in tree:
        if parts := [tree.nodes[child] for child in tree.successors(node)]:
            borders = [tree.nodes[node]["left"]] + [part["right"] for part in parts]
            assert [part["left"] for part in parts] + [tree.nodes[node]["right"]] == borders
    assert {shape for _, shape in tree.nodes("shape")} == {"convex", "nonconvex", "mixed"}


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("osy", [(-274, 76), (-42, 4)]),
        ("dent", [(0.561553, 4.561553), (4.561553, 0.561553)]),
        ("re21", [(1237.841, 0.04), (2886.370, 0.00276142)]),
        ("welded_beam", [(2.380957, 0.0157592), (36.42088, 0.00043904)]),
    ],
)
@pytest.mark.slow
def test_other_published_problems_have_their_true_ends(name, ends):
    result = solve(getattr(published_models, name)())
    assert pyo.check_optimal_termination(result)
    assert not result.gaps
    assert normalise(result.front[[0, -1]], np.array(ends)) == pytest.approx(
        np.array([(0, 1), (1, 0)]), abs=5e-5
    )
    if name in ("osy", "dent"):
        assert_on_front(result, true_front(name), within=5e-5)
