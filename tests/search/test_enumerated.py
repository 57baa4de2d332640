"""Nothing that is called optimal, infeasible or proven is false, on seeded small models."""

import dataclasses

import pytest
from differential import BACKENDS, ENTRY_POINTS, check
from enumerated import FAMILIES, Case, family_of, judge

from pyomo_sdnbi.results import Gap


@pytest.mark.parametrize("entry", ENTRY_POINTS)
@pytest.mark.parametrize(
    "seed", range(2 * len(FAMILIES)), ids=lambda seed: f"{seed}-{family_of(seed)}"
)
def test_no_answer_is_wrong(seed, entry):
    case = Case(seed)
    verdict = check(case, entry)
    assert verdict.kind != "WRONG", f"{case}: {verdict.reason}"


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", range(10))
def test_no_answer_of_a_backend_for_large_models_is_wrong(seed, backend):
    families = BACKENDS[backend][1]
    case = Case(seed, families[seed % len(families)])
    verdict = check(case, backend)
    assert verdict.kind != "WRONG", f"{case}: {verdict.reason}"


def test_a_configuration_that_is_barely_ahead_in_one_objective_evicts_the_point_that_it_beats():
    case = Case(
        1468, "piecewise"
    )  # a penalty makes the first range 500,000, and the lead a millionth of it
    assert check(case).kind == "right"


@pytest.mark.parametrize("seed", range(5))
def test_the_evolutionary_search_reaches_designs_that_pay_no_penalty(seed):
    case = Case(1873, "smooth")  # only that search finds the better of two branches
    assert judge(case, case.solve(seed=seed)).kind == "right"


def plain_case(family):
    """The family's first model with two objectives and none of the awkward features."""
    cases = (Case(seed) for seed in range(1000) if family_of(seed) == family)
    return next(case for case in cases if str(case) == "2 objectives, line")


def with_first_point(result, **changes):
    return {"points": [dataclasses.replace(result.points[0], **changes), *result.points[1:]]}


@pytest.mark.parametrize(
    ("family", "falsify", "reason"),
    [
        ("linear", lambda r: {"points": r.points[:1], "error_bound": None}, "single point"),
        ("linear", lambda r: {"error_bound": 0.0}, "false error_bound"),
        ("linear", lambda r: {"gaps": [Gap(*r.front[[0, -1]], True)]}, "false gap"),
        ("linear", lambda r: with_first_point(r, objectives=(0, 0)), "false objectives"),
        (
            "linear",
            lambda r: with_first_point(r, variables={**r.points[0].variables, "dirty": 99}),
            "infeasible point",
        ),
        (
            "integer",
            lambda r: {"points": r.points[:1] + r.points[2:], "error_bound": None, "gaps": []},
            "incomplete",
        ),
    ],
)
def test_the_judge_sees_a_falsified_result(family, falsify, reason):
    case = plain_case(family)
    result = case.solve()
    assert judge(case, result).kind == "right"
    verdict = judge(case, dataclasses.replace(result, **falsify(result)))
    assert verdict.kind == "WRONG"
    assert reason in verdict.reason
