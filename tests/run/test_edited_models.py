"""A checkpoint is refused for a model that differs anywhere, and accepted for the same one."""

import itertools
import json
import random

import pyomo.environ as pyo
import pytest
from models import parabolas
from published_models import with_all, with_objectives
from pyomo.core.expr import MaxExpression
from pyomo.gdp import Disjunct, Disjunction
from truth import solve

from pyomo_sdnbi.modeling import Formulation, ModelState, difference, fingerprint


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def refusal(model, path, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match="another model") as caught:
        solve(model, checkpoint=path, **options)
    assert path.read_bytes() == before
    return str(caught.value)


def with_term(term, place="constraint", count=2):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(0, 10), initialize=6) for _ in "xy")
    m.row = pyo.Constraint(expr=m.y >= (term(m.x) if place == "constraint" else m.x / 2))
    second = m.y - 3 * m.x + (term(m.x) if place == "objective" else 0)
    return with_all(m, [m.x, second, -m.y][:count])


#: Where x is at most 1, each term has no value or does not depend on k.
TERMS = {
    "logarithm": lambda x, k: k * pyo.log(x - 2),
    "root": lambda x, k: pyo.sqrt(x - 2 - k),
    "exponent": lambda x, k: (x - 2) ** (k + 0.5),
    "branch": lambda x, k: pyo.Expr_if(x >= 5, k * x, x),
    "threshold": lambda x, k: pyo.Expr_if(x >= 5 + k, 2 * x, x),
    "maximum": lambda x, k: MaxExpression((x, k * (x - 5))),
    "abs": lambda x, k: abs(x - 5 - k) - 5 - k,
    "function": lambda x, k: (pyo.sin, pyo.cos)[k - 1](pyo.log(x - 2)),
    "order": lambda x, k: pyo.log(x - 2) ** x if k == 1 else x ** pyo.log(x - 2),
    "swapped": lambda x, k: k * pyo.log((3 - k) * x - 5) + (3 - k) * pyo.log(5 * k * x - 20),
    "beside a penalty": lambda x, k: 1e14 * x**2 + k * x,
}


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("place", "component"), [("constraint", "row"), ("objective", "[2]")])
def test_an_edit_that_no_sample_shows_is_named(name, place, component):
    first, second = (with_term(lambda x, k=k: TERMS[name](x, k), place) for k in (1, 2))
    with pytest.raises(ValueError, match=f"the {place} .* differs") as caught:
        ModelState(first, Formulation(first, None)).formulate(second)
    assert f"{component}'" in str(caught.value)


@pytest.mark.parametrize("count", [2, 3])
def test_the_checkpoint_of_such_an_edit_is_refused(count, path):
    def build(k):
        return with_term(lambda x: TERMS["logarithm"](x, k), count=count)

    solve(build(1), checkpoint=path, max_iterations=3, starts=0)
    assert "constraint 'row' differs" in refusal(build(2), path)


def test_an_edit_in_a_disjunct_is_refused(path):
    def build(k):
        m = with_term(lambda x: x / 2)
        m.small, m.large = Disjunct(), Disjunct()
        m.small.capacity = pyo.Constraint(expr=m.x <= k)
        m.large.load = pyo.Constraint(expr=m.x >= 5)
        m.size = Disjunction(expr=[m.small, m.large])
        return m

    solve(build(1), checkpoint=path, max_iterations=3)
    assert "capacity" in refusal(build(2), path)


def test_the_names_that_a_reformulation_makes_up_do_not_matter(path):
    m = with_term(lambda x: x / 2)
    m.option = Disjunct(range(5), rule=lambda d, i: setattr(d, "c", pyo.Constraint(expr=m.x >= i)))
    first = solve(m, checkpoint=path, max_iterations=3)
    assert solve(m, checkpoint=path, time_limit=0).points == first.points


def test_the_order_of_terms_and_factors_and_the_values_do_not_matter():
    def shuffled(seed):
        rng, m = random.Random(seed), pyo.ConcreteModel()
        m.x = pyo.Var(rng.sample(range(5), 5), bounds=(1, 9), initialize=rng.uniform(1, 9))
        pairs = rng.sample(list(itertools.permutations(range(5), 2)), 20)
        linear = sum(m.x[i] / (3 + j) + 0.1 * j for i, j in pairs)
        product = pyo.prod(rng.sample([0.1, 0.7, *m.x.values()], 7))
        m.row = pyo.Constraint(expr=sum(rng.sample([pyo.log(linear), product, linear], 3)) <= 50)
        second = sum(m.x[i] * m.x[j] / (3 + i) for i, j in pairs)
        return fingerprint(Formulation(with_objectives(m, linear, second), None))

    assert [difference(shuffled(0), shuffled(seed)) for seed in range(1, 20)] == [None] * 19


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("objective", 1.0, "objective 'objectives[2]' has another value"),
        ("constraint", 1.0, "'row' is violated"),
        ("constraint", -1.0, "'row' has another value"),
    ],
)
def test_an_edited_callback_shows_at_the_stored_designs(place, change, message, path):
    def build(k):
        function = pyo.ExternalFunction(lambda x: x / 2 + k * max(x - 5, 0) ** 2)
        m = with_term(function, place)
        m.function = function
        return m

    options = {"max_iterations": 3, "starts": 0}
    first = solve(build(0.01), checkpoint=path, **options)
    assert solve(build(0.01), checkpoint=path, **options).points == first.points
    assert "has other values" in refusal(build(0.01 + change / 100), path)
    header, rest = path.read_text().split("\n", 1)  # up to version 3, a file has no probes
    path.write_text(json.dumps(json.loads(header) | {"callbacks": {}}) + "\n" + rest)
    assert message in refusal(build(0.01 + change / 100), path)


def test_a_stored_value_that_was_edited_is_refused(path):
    value = solve(parabolas(), checkpoint=path, max_iterations=3).points[1].objectives[0]
    path.write_text(path.read_text().replace(repr(value), "0.2"))
    assert "has another value" in refusal(parabolas(), path)
