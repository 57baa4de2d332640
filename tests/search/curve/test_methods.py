"""The paper's other methods, and the metrics."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import knapsack, parabolas, parabolas_front
from scipy.spatial import ConvexHull
from truth import assert_on_front, paper_metrics, solve, true_front

from pyomo_sdnbi import metrics, problems

METHODS = ["moo.sandwich", "moo.mnbi", "moo.nbi", "moo.weighted_sum"]


def run(method, model, **options):
    return pyo.SolverFactory(method).solve(model, **options)


@pytest.mark.parametrize(
    ("method", "name", "iterations", "hypervolume"),
    [
        ("moo.sandwich", "mop1", 33, 92.57),
        ("moo.sandwich", "sch2", 27, 53.09),
        ("moo.sandwich", "zdt3", 36, 48.85),
        ("moo.sandwich", "zdt5", 40, 89.46),
        ("moo.mnbi", "mop1", 33, 92.54),
        ("moo.mnbi", "sch2", 27, 62.70),
        ("moo.mnbi", "tnk", 59, 30.34),
        ("moo.mnbi", "zdt3", 36, 51.12),
        ("moo.mnbi", "zdt5", 40, 89.48),
    ],
)
@pytest.mark.slow
def test_the_published_hypervolumes_are_reached(method, name, iterations, hypervolume):
    options = {"max_iterations": iterations, "reference_points": 15 if name == "tnk" else 10}
    result = run(method, getattr(problems, name)(), tolerance=0, **options)
    assert_on_front(result, true_front(name))
    assert 100 * result.hypervolume() == pytest.approx(hypervolume, abs=0.5)


@pytest.mark.parametrize("reuse_model", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_each_method_converges_on_a_convex_front_in_either_sense(method, reuse_model):
    model = parabolas(second=lambda f: -f, senses=("min", "max"))
    result = run(method, model, tolerance=0.01, reuse_model=reuse_model)
    assert pyo.check_optimal_termination(result)
    assert result.solver.name == method
    assert metrics.additive_epsilon(result, parabolas_front() * (1, -1)) < 0.05
    assert np.sqrt(np.abs(result.front)).sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", ["moo.mnbi", "moo.nbi", "moo.weighted_sum"])
def test_beta_takes_equal_steps_and_then_their_midpoints(method):
    """On these parabolas both the weight and the ray at β lead to x = β."""
    result = run(method, parabolas(), reference_points=4, max_iterations=7)
    found = [np.sqrt(record.added[0][0]) for record in result.history[2:]]
    assert found == pytest.approx([1 / 3, 2 / 3, 1 / 6, 1 / 2, 5 / 6], abs=1e-3)


@pytest.mark.parametrize("method", ["moo.mnbi", "moo.nbi"])
@pytest.mark.slow
def test_the_ray_methods_report_no_dominated_point_and_no_false_gap(method):
    result = run(method, problems.tnk(), tolerance=0.01)
    assert_on_front(result, true_front("tnk"))
    assert len(result.gaps) >= 2
    if method == "moo.nbi":
        boundary = np.array([s.objectives for s in result.subproblems if s.kind == "nbi"])
        assert ((boundary[:, None] - result.front).min(axis=2) > 1e-3).any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_on_an_integer_model_rays_find_every_point_and_weights_the_supported_ones(method):
    model, truth = knapsack(2, items=8)
    result = run(method, model, tolerance=0)
    found = set(map(tuple, result.front))
    closed = np.vstack([truth, truth.max(axis=0)])
    supported = {tuple(truth[i]) for i in ConvexHull(closed).vertices if i < len(truth)}
    assert pyo.check_optimal_termination(result)
    assert supported <= found <= set(map(tuple, truth))
    assert (len(found) == len(truth)) == method.endswith("nbi")
    assert ("convex hull" in result.solver.message) != method.endswith("nbi")


def test_weighted_sums_cannot_certify():
    with pytest.raises(ValueError, match=r"Use moo\.sdnbi"):
        run("moo.sandwich", parabolas(), certify=True)


def test_nbi_stays_on_its_ray_where_mnbi_leaves_it():
    found = {}
    for name in ("moo.nbi", "moo.mnbi"):
        clone = pyo.TransformationFactory(name).create_using(parabolas(), origin=(3, 0))
        pyo.SolverFactory("embedded.ipopt").solve(clone)
        found[name] = clone.x.value
    assert found == pytest.approx({"moo.nbi": 2, "moo.mnbi": 1}, abs=1e-3)


def test_the_metrics_by_hand():
    front = [(0, 10), (1, 5), (1, 5), (3, 6), (4, 0)]
    reference = [(0, 10), (2, 2), (4, 0)]
    assert metrics.unique_points(front) == 3
    assert metrics.hypervolume(front) == pytest.approx(0.75 * 0.5)
    assert metrics.hypervolume(front, ideal=(0, 0), nadir=(8, 10)) == pytest.approx(11 / 16)
    assert metrics.distribution(front) == pytest.approx(np.std([1, 3], ddof=1) / 2 / 3)
    assert metrics.additive_epsilon(front, reference) == pytest.approx(0.3)
    assert metrics.igd_plus(front, reference) == pytest.approx(0.1)
    assert (metrics.unique_points([]), metrics.hypervolume([])) == (0, 0)
    assert metrics.igd_plus([], reference) == np.inf


def test_the_metrics_of_a_result_follow_its_senses():
    result = solve(parabolas(lambda f: -f, senses=("max", "min")), max_iterations=6)
    expected = paper_metrics((result.front * (-1, 1))[::-1], parabolas_front())
    assert (100 * metrics.hypervolume(result), metrics.distribution(result)) == pytest.approx(
        expected, rel=1e-3
    )
    assert metrics.hypervolume(result.front, ideal=result.ideal, nadir=result.nadir) == (
        pytest.approx(result.hypervolume())
    )


@pytest.mark.parametrize("front", [[1, 2], [(1,)], [(0, np.nan)], "front"])
def test_a_malformed_front_is_refused(front):
    with pytest.raises(ValueError, match="rows of finite numbers"):
        metrics.hypervolume(front)
