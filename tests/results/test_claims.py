"""A result claims no more than its run has shown, and advises only what would be accepted."""

import pyomo.environ as pyo
import pytest
from models import abatement
from truth import solve

from pyomo_sdnbi import problems


@pytest.mark.parametrize("options", [{}, {"points": 5}])
@pytest.mark.parametrize("has_integers", [False, True])
def test_the_tradeoff_at_an_end_is_the_price_of_its_last_tonne(has_integers, options):
    m, goals = abatement()
    if has_integers:
        m.permit = pyo.Var(domain=pyo.Binary)
        m.allowed = pyo.Constraint(expr=m.emit <= 100 * m.permit)
        m.needed = pyo.Constraint(expr=m.permit >= 1)
    first, *_, last = solve(m, objectives=goals, **options).points
    assert (-1 / first.tradeoff, -1 / last.tradeoff) == pytest.approx((1, 200))


def test_the_tradeoff_at_the_end_of_a_curve_is_its_slope():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 3))
    first, *_, last = solve(m, objectives=[m.x, 1 / m.x], points=3).points
    assert (first.tradeoff, last.tradeoff) == pytest.approx((-1, -1 / 9), rel=1e-3)


def page_of(result, folder):
    result.to_html(folder / "page.html")
    return (folder / "page.html").read_text("utf-8")


@pytest.mark.parametrize("method", ["moo.sandwich", "moo.weighted_sum"])
def test_the_page_of_a_hull_claims_only_the_hull(method, tmp_path):
    result = pyo.SolverFactory(method).solve(problems.sch2())
    page = page_of(result, tmp_path)
    assert "follow the convex hull of the front to within" in page
    assert "cover the front" not in page
    assert "certify=True" not in page + str(result)


@pytest.mark.parametrize(
    ("build", "options", "is_accepted"),
    [
        (problems.sch2, {}, True),
        (problems.sch2, {"subsolver": "embedded.ipopt"}, False),
        (problems.tnk, {}, False),  # SCIP has no atan
    ],
)
def test_certify_is_advised_just_where_it_is_accepted(build, options, is_accepted, tmp_path):
    result = solve(build(), tolerance=0.05, **options)
    assert "may be local" in result.solver.advice
    assert ("certify=True" in result.solver.advice) == is_accepted
    assert ("certify=True" in page_of(result, tmp_path)) == is_accepted
    if is_accepted:
        assert solve(build(), certify=True, max_iterations=1, **options).points
    else:
        with pytest.raises(ValueError, match="certify"):
            solve(build(), certify=True, **options)
