import json
import pickle
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from published_models import storage, with_objectives
from solvers import needs_pyomo
from truth import solve

from pyomo_sdnbi import ParetoResult, metrics
from pyomo_sdnbi.modeling import Formulation
from pyomo_sdnbi.modeling.algebra import Curvature
from pyomo_sdnbi.modeling.analysis._convexity import Curvatures

BOXES = [(-2, 2), (0.1, 3), (-3, -0.1), (0, 2)]


def plane(*boxes):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(boxes)), bounds=dict(enumerate(boxes)))
    return model, *model.x.values()


def random_expression(rng, variables, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice([1, 1, -1, 2]) * rng.choice(variables) + rng.choice([0, 0, 1, -1, 4])
    a, b = (random_expression(rng, variables, depth - 1) for _ in "ab")
    forms = [
        lambda: a + b,
        lambda: a - rng.choice([0.3, 1]) * b,
        lambda: a * b,
        lambda: a**2 + b**2 + rng.uniform(-3, 3) * a * b,
        lambda: a ** rng.choice([2, 3, 4, -1, -2, -3, 0.5, 1.5, -0.5]),
        lambda: rng.choice([1, -2]) / a,
        lambda: a**2 / b,
        lambda: a * pyo.log(a),
        lambda: rng.choice([0.5, 2]) ** a,
        lambda: pyo.sqrt(rng.choice([0, 1, -1]) + a**2 + b**2),
        lambda: rng.choice([pyo.exp, pyo.log, pyo.sqrt, pyo.cosh, pyo.sin, pyo.atan, abs])(a),
    ]
    return rng.choice(forms)()


def test_no_curvature_is_claimed_that_sampling_refutes():
    claims = 0
    for seed in range(600):
        rng = random.Random(seed)
        model, *x = plane(rng.choice(BOXES), rng.choice(BOXES))
        try:
            with_objectives(model, random_expression(rng, x, rng.choice([1, 2, 3])), x[0] + x[1])
            algebra = Formulation(model, None).problem.original
        except (ValueError, ZeroDivisionError):  # such as a division by x - x
            continue
        space, formulas = algebra.space, algebra.formulas
        a, b = np.random.default_rng(seed).uniform(space.lower, space.upper, (2, 400, 2))
        left, right, middle = (formulas.values(designs.T) for designs in (a, b, (a + b) / 2))
        for node, curvature in enumerate(Curvatures(formulas, space).nodes):
            is_defined = (np.abs(left[node]) < 1e12) & (np.abs(right[node]) < 1e12)
            chord = (left[node][is_defined] + right[node][is_defined]) / 2
            for sign, side in ((1, Curvature.CONVEX), (-1, Curvature.CONCAVE)):
                if side in curvature:
                    claims += curvature != Curvature.AFFINE
                    excess = sign * (middle[node][is_defined] - chord)
                    assert (excess <= 1e-9 * (1 + abs(chord))).all(), (seed, node)
    assert claims > 500


@pytest.mark.parametrize(
    ("expression", "is_convex"),
    [
        (lambda x, y: x**2 + x * y + y**2, True),
        (lambda x, y: x**2 + 2.001 * x * y + y**2, False),
        (lambda x, y: 1e9 * x**2 + 1e-9 * x * y, False),
        (lambda x, y: pyo.exp(x**2 - pyo.log(y)) + 1 / y, True),
        (lambda x, y: y * pyo.log(y) + x**2 / y, True),
        (lambda x, y: pyo.sqrt(1 + x**2) - pyo.sqrt(y), True),
        (lambda x, y: abs(x - 1) + y**3, True),
        (lambda x, y: x**3, False),
        (lambda x, y: 1 / x, False),
        (lambda x, y: -abs(x), False),
    ],
)
def test_the_usual_rules_are_known(expression, is_convex):
    model, x, y = plane((-2, 2), (0.1, 3))
    problem = Formulation(with_objectives(model, expression(x, y), y), None).problem
    assert problem.is_convex == is_convex


@pytest.mark.parametrize(
    ("relation", "is_convex"), [("__le__", True), ("__ge__", False), ("__eq__", False)]
)
def test_a_convex_row_must_be_bounded_from_above_only(relation, is_convex):
    model, x, y = plane((-2, 2), (-2, 2))
    model.row = pyo.Constraint(expr=getattr(x**2 + y**2, relation)(1))
    assert Formulation(with_objectives(model, x, y), None).problem.is_convex == is_convex


@pytest.mark.parametrize("unit", [1, 1e5])
def test_a_convex_nlp_gets_a_true_bound_with_no_starts(unit):
    model, x, y = plane((-2 * unit, 2 * unit), (-2, 2))
    model.disc = pyo.Constraint(expr=(x / unit) ** 2 + y**2 <= 1)
    result = solve(with_objectives(model, x, y))
    angles = np.linspace(0, np.pi / 2, 20_000)
    true_error = metrics.additive_epsilon(result, -np.c_[unit * np.cos(angles), np.sin(angles)])
    assert true_error <= result.error_bound <= 3 * true_error
    assert result.solver_calls <= len(result.points) + 10  # the anchors' stages, and their slopes
    assert not result.gaps


def polygon(vertices):
    """An LP whose front joins these points."""
    model, *shares = plane(*[(0, 1)] * len(vertices))
    model.whole = pyo.Constraint(expr=sum(shares) == 1)
    sums = (sum(float(z) * s for z, s in zip(row, shares, strict=True)) for row in vertices.T)
    return with_objectives(model, *sums)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("count", [2, 3, 9])
def test_an_lp_takes_two_calls_for_each_vertex(count, certify):
    vertices = np.array([(i, (count - 1 - i) ** 2) for i in range(count)], dtype=float)
    result = solve(polygon(vertices), certify=certify)
    assert pyo.check_optimal_termination(result)
    assert result.solver_calls <= 2 * count + 6
    assert result.front[:, 1] == pytest.approx(np.interp(result.front[:, 0], *vertices.T), abs=1e-4)
    dense = np.linspace(0, count - 1, 30_001)
    true_error = metrics.additive_epsilon(result, np.c_[dense, np.interp(dense, *vertices.T)])
    assert true_error <= result.error_bound <= (1e-3 if certify else 0.1)
    assert [record.points for record in result.history] == list(range(1, len(result.points) + 1))
    for point in result.points[:: 1 + len(result.points) // 20]:
        shares = np.array(list(point.variables.values()))
        assert shares @ vertices == pytest.approx(point.objectives, abs=1e-9)
        assert shares.sum() == pytest.approx(1) and shares.min() >= -1e-15


def test_points_that_were_filled_in_behave_like_any_others(tmp_path):
    model = polygon(np.array([(0.0, 4.0), (1.0, 1.0), (4.0, 0.0)]))
    result = solve(model, max_iterations=9, checkpoint=tmp_path / "run.jsonl")
    assert len(result.points) == 9
    result.to_json(tmp_path / "front.json")
    assert ParetoResult.from_json(tmp_path / "front.json").points == result.points
    assert pickle.loads(pickle.dumps(result)).points == result.points
    assert json.loads(json.dumps(result.points[1].variables)) == result.points[1].variables
    resumed = solve(model, checkpoint=tmp_path / "run.jsonl")
    assert resumed.front == pytest.approx(solve(model).front)


@needs_pyomo(6, 9, 2)
def test_the_kept_highs_agrees_with_pyomos_interface():
    ours, theirs = (
        solve(storage(48, 100), subsolver=s) for s in (None, pyo.SolverFactory("highs"))
    )
    assert ours.front == pytest.approx(theirs.front, rel=1e-6, abs=1e-4)
