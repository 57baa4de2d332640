"""A method only chooses subproblems. It gets all the rest from the ledger and the driver."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import priced
from truth import assert_on_front, true_front, true_gaps, worst_shortfall

from pyomo_sdnbi import plugin, problems
from pyomo_sdnbi.messages import Kind, Scalarisation
from pyomo_sdnbi.search import METHODS, FacetMethod


class EpsilonConstraint(FacetMethod):
    """Minimises the first objective, with the second halfway down what is left of a facet."""

    def explore(self, facet):
        top, depth = facet.left.z[1], self.points.depths[1]
        level = min((top + self.assessor.floor(facet)) / 2, top - depth)
        limits = (np.inf, level)
        s = Scalarisation(facet.left.z, self.points.ranges, 1e-6, weights=(1, 0), limits=limits)
        yield from self.add_solution_of(self.task(Kind.SWEEP, facet, s), facet.ends)
        if level == top - depth:
            self.view.close(facet)


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setitem(METHODS, "moo.epsilon", (EpsilonConstraint,))
    solver = type("Solver", (plugin._ParetoSolver,), {"name": "moo.epsilon"})()
    return lambda model, **options: solver.solve(model, tolerance=0.03, **options)


def test_it_gets_gaps_a_true_error_bound_and_workers(solve):
    result = solve(problems.sch2(), subsolver="scip_direct", workers=2)
    assert pyo.check_optimal_termination(result), result
    assert {s.kind for s in result.subproblems} == {"anchor", "second stage", "sweep"}
    assert_on_front(result, true_front("sch2"))
    assert [gap.proven for gap in result.gaps] == [True]
    (true_gap,), (gap,) = true_gaps(true_front("sch2"), least=0.1), result.gaps
    assert [*gap.left, *gap.right] == pytest.approx(np.ravel(true_gap), abs=0.05)
    assert worst_shortfall(true_front("sch2"), result.front) <= result.error_bound < 0.1


def test_it_gets_checkpoints(solve, tmp_path):
    stopped = solve(priced(), checkpoint=tmp_path / "run.jsonl", max_iterations=6)
    resumed, unbroken = solve(priced(), checkpoint=tmp_path / "run.jsonl"), solve(priced())
    assert len(stopped.points) < len(resumed.points)
    assert (resumed.points, resumed.solver_calls) == (unbroken.points, unbroken.solver_calls)
