"""What is done only to save time changes no front."""

import numpy as np
import pytest
from models import knapsack, tied_wells
from truth import assert_on_front, nondominated, solve

from pyomo_sdnbi.subsolvers.interfaces import _kept_highs


def test_the_options_for_flowsheets_let_starts_reach_the_better_optimum():
    result = solve(tied_wells(), subsolver="embedded.ipopt")
    x, share = np.linspace(-2, 2, 400_001), np.linspace(0, 1, 20_001)
    depth = ((x**2 - 1) ** 2 + x / 2).min()
    assert_on_front(result, nondominated(np.c_[depth + share**2, depth + (1 - share) ** 2]))


@pytest.mark.parametrize("nodes", [0, 1, 20_000])
def test_a_light_solve_that_runs_out_of_nodes_is_finished_in_full(nodes, monkeypatch):
    monkeypatch.setitem(_kept_highs._LIGHT, "mip_max_nodes", nodes)
    model, truth = knapsack(2, items=12)
    result = solve(model, tolerance=0)
    assert result.front.tolist() == truth.tolist()
    assert all(subproblem.status == "solved" for subproblem in result.subproblems)
    assert all(gap.proven for gap in result.gaps)
