"""The time limit and Ctrl-C cover the reading of a model."""

import itertools

import pyomo.environ as pyo
import pytest
from models import snapshot
from published_models import tracking
from truth import solve

from pyomo_sdnbi.subsolvers import Budget, Gateway


def test_a_limit_that_ends_before_the_first_solve_says_where_the_time_went(monkeypatch):
    ticks = itertools.count(0.0, 0.5)
    monkeypatch.setattr(Budget, "elapsed", property(lambda budget: next(ticks)))
    monkeypatch.setattr(Gateway, "solve", None)
    before = snapshot(model := tracking(9000))
    result = solve(model, time_limit=3)
    assert result.solver.termination_condition == "maxTimeLimit"
    assert "before the first solve" in result.solver.message
    assert "reading the model took" in result.solver.message
    assert snapshot(model) == before


@pytest.mark.parametrize("checks", [1, 8, 20])
def test_ctrl_c_during_preparation_ends_the_run_and_leaves_the_model(monkeypatch, checks):
    counts = itertools.count(1)

    def check_in(budget):
        if next(counts) == checks:
            raise KeyboardInterrupt

    monkeypatch.setattr(Budget, "check_in", check_in)
    before = snapshot(model := tracking(6300))
    result = solve(model)
    assert result.solver.termination_condition == pyo.TerminationCondition.userInterrupt
    assert snapshot(model) == before
