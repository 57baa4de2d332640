"""What is done only to save time changes no front."""

import numpy as np
import pytest
from models import knapsack, polygon, tied_wells
from truth import assert_on_front, nondominated, solve

from pyomo_sdnbi.subsolvers.interfaces import _kept_highs
from pyomo_sdnbi.subsolvers.interfaces._warm_starts import Bases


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


@pytest.mark.parametrize("options", [{}, {"presolve": "off"}, {"presolve": "on"}])
def test_an_lp_starts_from_a_stored_basis_whatever_the_users_presolve(options, monkeypatch):
    real, starts = Bases.best_for, []

    def best_for(*arguments):
        starts.append(real(*arguments))
        return starts[-1]

    monkeypatch.setattr(Bases, "best_for", best_for)
    model, vertices = polygon()
    result = solve(model, tolerance=0, max_spacing=None, subsolver_options=options)
    assert set(map(tuple, vertices)) <= set(map(tuple, result.front.round(6)))
    assert sum(start is not None for start in starts) >= len(vertices)
