"""The search alone, with no model and no solver."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import (
    Arc,
    answer,
    gaps_of,
    has_converged,
    points_of,
    run,
    sampled_front,
    scenes,
    seeded,
)
from truth import distance_to, nondominated, normalise, true_gaps, worst_shortfall

from pyomo_sdnbi.messages import Kind
from pyomo_sdnbi.search.curve._assessment import sandwich


def leaves(search):
    return [node for node in search.view.subspaces.root.walk() if not node.children]


def test_sandwich_error_of_a_circular_arc():
    angles = (math.pi / 8, 3 * math.pi / 8)
    (a, b), (c, d) = normals = [(math.cos(angle), math.sin(angle)) for angle in angles]
    shapes, error = sandwich(a - c, d - b, *normals)
    assert shapes == {"convex"}
    assert error == pytest.approx(1 / math.cos(math.pi / 8) - math.cos(math.pi / 8))
    assert sandwich(a - c, d - b, *reversed(normals)) == ({"nonconvex"}, pytest.approx(error))


def test_an_inflection_or_a_missing_tangent_leaves_the_box():
    assert sandwich(3, 4, (2, 1), (2, 1)) == ({"mixed"}, pytest.approx(2.4))
    assert sandwich(3, 4, None, (1, 1)) == ({"mixed"}, pytest.approx(2.4))


@pytest.mark.parametrize(("bend", "shape"), [(0.9, "convex"), (-0.9, "nonconvex")])
def test_a_front_of_one_shape_is_one_subspace(bend, shape):
    search = run([Arc(0, 1, 1, 1, bend)])
    assert [leaf.shape for leaf in leaves(search)] == [shape]
    assert has_converged(search)
    assert not gaps_of(search)


def test_an_inflection_splits_the_front_there():
    search = run([Arc(0, 1, 1, 1, bend=0.1, wave=0.6)])
    parts = [leaf for leaf in leaves(search) if leaf.shape != "mixed"]
    assert [leaf.shape for leaf in parts][:: len(parts) - 1] == ["convex", "nonconvex"]
    inflection = 0.5 + math.asin(0.2 / (1.2 * math.pi)) / (2 * math.pi)
    last_convex = [leaf for leaf in parts if leaf.shape == "convex"][-1]
    assert last_convex.right.z[0] == pytest.approx(inflection, abs=0.07)


@pytest.mark.parametrize("selection", ["spacing", "error"])
def test_the_error_covers_the_true_distance_on_a_convex_front(selection):
    scene = [Arc(0, 1, 1, 1, 0.95)]
    search = run(scene, tolerance=1e-3, max_spacing=None, selection=selection)
    z, truth = points_of(search), sampled_front(scene)
    slopes = np.diff(z[:, 1]) / np.diff(z[:, 0])
    facets = np.clip(np.searchsorted(z[:, 0], truth[:, 0]) - 1, 0, len(slopes) - 1)
    distance = (np.interp(truth[:, 0], *z.T) - truth[:, 1]) / np.hypot(1, slopes[facets])
    assert 1e-4 < distance.max() <= search.view.error <= 1e-3


def test_max_spacing_finds_what_tangents_along_the_chord_hide():
    scene = [Arc(0, 1, 0.3, 0.3), Arc(0.36, 0.64, 0.64, 0.64)]
    assert len(gaps_of(run(scene, max_spacing=0.05))) == 1


def test_a_gap_has_its_true_ends():
    search = run([Arc(0, 1, 0.3, 0.2, 0.5), Arc(0.6, 0.5, 0.4, 0.5, -0.5)])
    assert np.ravel(gaps_of(search)) == pytest.approx([0.3, 0.8, 0.6, 0.5], abs=1e-6)


def fathoming(change):
    """An oracle whose fathoming solves return ``change(z, scalarisation)`` in place of z."""

    def changed(arcs, task):
        outcome = answer(arcs, task)
        if task.kind is not Kind.FATHOM:
            return outcome
        best = outcome.solutions[0]
        best = dataclasses.replace(best, z=tuple(change(np.array(best.z), task.scalarisation)))
        return dataclasses.replace(outcome, solutions=(best,))

    return changed


def test_a_gap_is_found_though_its_end_is_met_again_a_little_worse():
    tips = [Arc(0, 1), Arc(0.2, 0.9), Arc(1, 0)]
    search = run(tips, answer=fathoming(lambda z, s: z + 1e-5))
    assert np.ravel(gaps_of(search)) == pytest.approx([0, 1, 0.2, 0.9, 0.2, 0.9, 1, 0], abs=1e-4)


def test_a_stretch_that_is_neither_split_nor_emptied_is_a_failure():
    """The solver ignores the cut, and returns the end that it was to leave."""
    search = run([Arc(0, 1), Arc(0.2, 0.9), Arc(1, 0)], answer=fathoming(lambda z, s: s.origin))
    reasons = [reason for _, reason, _ in search.view.failures()]
    assert "neither found a point" in reasons[0]
    assert len(reasons) + len(gaps_of(search)) == len(search.view.facets)


@pytest.mark.parametrize(("lead", "converges"), [(5e-4, True), (5e-2, False)])
def test_a_slight_lead_that_no_anchor_solve_repeats_is_no_failure(lead, converges):
    """The last point stands for one that owes its lead to the solver's feasibility tolerance."""

    def without_it_at_anchors(arcs, task):
        is_anchor = task.kind is Kind.ANCHOR or (
            task.kind is Kind.SECOND_STAGE and task.starts[0].values[0] >= 0
        )
        return answer(arcs[:-1] if is_anchor else arcs, task)

    scene = [Arc(0, 1), Arc(0.5, 0.3), Arc(1, 0), Arc(-lead, 0.6)]
    search = run(scene, answer=without_it_at_anchors, tolerance=1e-3)
    assert points_of(search).tolist() == [[-lead, 0.6], [0.5, 0.3], [1, 0]]
    assert (not search.anchors.failures) == converges


@seeded
@given(scenes)
@pytest.mark.slow
def test_points_are_pareto_optimal_and_mutually_nondominated(scene):
    search = run(scene)
    z, truth = points_of(search), sampled_front(scene)
    assert has_converged(search)
    assert len(nondominated(z)) == len(z)
    assert distance_to(truth, z) < 5e-4
    assert normalise(z[[0, -1]], truth) == pytest.approx(normalise(truth[[0, -1]], truth), abs=1e-4)


@seeded
@given(scenes)
@pytest.mark.slow
def test_no_gap_holds_a_pareto_point(scene):
    search, truth = run(scene), sampled_front(scene)
    targets = normalise(truth, truth)
    for gap in gaps_of(search):
        left, right = normalise(gap, truth)
        assert not ((targets[:, 0] < right[0] - 2e-4) & (targets[:, 1] < left[1] - 2e-4)).any()


@seeded
@given(scenes)
@pytest.mark.slow
def test_every_gap_longer_than_the_spacing_is_reported(scene):
    truth = sampled_front(scene)
    found = [normalise(gap, truth) for gap in gaps_of(run(scene))]
    for gap in true_gaps(truth, least=0.11):
        middle = normalise(gap, truth).mean(axis=0) @ (1, -1)
        assert any(left @ (1, -1) < middle < right @ (1, -1) for left, right in found)


@seeded
@given(scenes, st.integers(2, 40))
def test_leaves_cover_the_front_and_pass_their_convexity_tests(scene, iterations):
    search = run(scene, max_iterations=iterations)
    points, parts = search.ledger.points, leaves(search)
    assert (parts[0].left, parts[-1].right) == (points[0], points[-1])
    assert all(a.right is b.left for a, b in itertools.pairwise(parts))
    for leaf in parts:
        members = points.designs[points.index(leaf.left.z) : points.index(leaf.right.z) + 1]
        z = np.array([point.z for point in members]) / points.scale
        sign = {"convex": 1, "nonconvex": -1, "mixed": 0}[leaf.shape]
        for point, here in zip(members, z, strict=True):
            normal = points.normal(point)
            if normal is not None and min(normal) > 0:
                assert (sign * (z - here) @ normal >= -1e-5).all()


@seeded
@given(scenes, st.integers(2, 60))
def test_the_error_bound_holds_whenever_the_run_stops(scene, iterations):
    search = run(scene, max_iterations=iterations)
    shortfall = worst_shortfall(sampled_front(scene, 2001), points_of(search))
    assert shortfall <= search.finish().error_bound + 1e-6


@seeded
@given(scenes)
@pytest.mark.slow
def test_certify_drives_the_bound_below_the_tolerance(scene):
    assert run(scene, certify=True, tolerance=0.02).finish().error_bound <= 0.02


@pytest.mark.parametrize("seed", range(6))
def test_steep_drops_beside_flat_stretches_hide_no_point(seed):
    steps = np.ceil(np.random.default_rng(seed).exponential(2, (40, 2)) ** 3)
    front = (np.cumsum(steps, axis=0) * (1, -1)).tolist()
    search = run([Arc(*z) for z in front], is_discrete=True, steps=(1.0, 1.0), tolerance=0)
    assert points_of(search).tolist() == front


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(-8, 8)), min_size=1, max_size=60),
    st.sampled_from([(1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (0.0, 0.0)]),
)
def test_a_discrete_front_is_found_whole_in_few_solves(pairs, steps):
    feasible = [(float(x), float(60 - x + noise)) for x, noise in pairs]
    search = run([Arc(*z) for z in feasible], is_discrete=True, steps=steps, tolerance=0)
    expected = nondominated(feasible)
    assert points_of(search).tolist() == expected.tolist()
    assert len(gaps_of(search)) == len(expected) - 1
    assert search.calls <= 1.25 * len(expected) + 10
