"""The registered transformations, used on their own."""

import pyomo.environ as pyo
import pytest
from models import parabolas, snapshot

import pyomo_sdnbi  # noqa: F401


def optimum(model):
    assert pyo.check_optimal_termination(pyo.SolverFactory("embedded.ipopt").solve(model))
    return model.x.value


def test_weighted_sum_follows_its_mutable_weights():
    clone = pyo.TransformationFactory("moo.weighted_sum").create_using(parabolas(), weights=(1, 3))
    assert optimum(clone) == pytest.approx(0.75)
    clone.moo.weight[1] = 9
    assert optimum(clone) == pytest.approx(0.25)


def test_limits_make_an_epsilon_constraint_on_a_maximised_objective():
    model = parabolas(second=lambda f: -f, senses=("min", "max"))
    pyo.TransformationFactory("moo.weighted_sum").apply_to(
        model, weights=(1, 0), limits=(None, -0.04)
    )
    assert optimum(model) == pytest.approx(0.8)


def test_mnbi_meets_the_front_along_its_ray():
    clone = pyo.TransformationFactory("moo.mnbi").create_using(
        parabolas(), origin=(0.5, 0.5), direction=(-1, -1)
    )
    assert optimum(clone) == pytest.approx(0.5)
    assert clone.moo.t.value == pytest.approx(0.25)
    clone.moo.origin[1] = 0.9  # x² − (x − 1)² = 0.4
    assert optimum(clone) == pytest.approx(0.7)


@pytest.mark.parametrize("name", ["moo.mnbi", "moo.weighted_sum"])
def test_create_using_leaves_the_model_alone(name):
    model = parabolas()
    model.moo = pyo.Param(initialize=7)
    before = snapshot(model)
    clone = pyo.TransformationFactory(name).create_using(model)
    assert snapshot(model) == before
    assert clone.moo.value == 7
    assert optimum(clone) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("moo.mnbi", {"direction": (1, -1)}, "towards better values"),
        ("moo.mnbi", {"scale": (0, 1)}, "positive"),
        ("moo.weighted_sum", {"weights": (-1, 1)}, "negative weight"),
        ("moo.weighted_sum", {"wieghts": (1, 1)}, "wieghts"),
    ],
)
def test_wrong_numbers_are_refused_before_the_model_changes(name, keywords, message):
    model = parabolas()
    with pytest.raises(ValueError, match=message):
        pyo.TransformationFactory(name).apply_to(model, **keywords)
    assert model.objectives[1].active


@pytest.mark.parametrize("name", ["moo.mnbi", "moo.nbi", "moo.weighted_sum"])
def test_any_number_of_objectives(name):
    """By symmetry, each has its optimum at the centre of the sphere's octant."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-2, 2), initialize=-0.3)
    m.ball = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 3)
    m.objectives = pyo.Objective(range(3), rule=lambda m, i: m.x[i])
    clone = pyo.TransformationFactory(name).create_using(m)
    pyo.SolverFactory("embedded.ipopt").solve(clone)
    assert [x.value for x in clone.x.values()] == pytest.approx([-1, -1, -1], abs=1e-6)
    with pytest.raises(ValueError, match="origin must hold 3 numbers"):
        pyo.TransformationFactory(name).create_using(m, origin=(0, 0))
