"""Checkpoints that were made when a root in a Disjunct confined its argument everywhere."""

import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from truth import solve

OPTIONS = {"tolerance": 0.1, "max_spacing": 0.4}


def plant(count):
    """The model of those files. It must stay as it is."""
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 50))
    large = [m.x >= 5, m.cost >= 10 + 3 * pyo.sqrt(m.x - 5)]
    m.how = Disjunction(expr=[[m.cost >= 3 * m.x], large])
    m.objectives = pyo.ObjectiveList()
    for objective in [m.cost, -m.x, (m.x - 7) ** 2][:count]:
        m.objectives.add(objective)
    return m


def copied(count, folder):
    stored = Path(__file__).parents[1] / "stored" / f"checkpoint-v{count - 1}-disjuncts.jsonl"
    return shutil.copy(stored, folder)


@pytest.mark.parametrize(("count", "points"), [(2, 5), (3, 21)])
def test_the_points_are_kept_and_the_lost_part_of_the_front_is_found(count, points, tmp_path):
    path = copied(count, tmp_path)
    opened = solve(plant(count), checkpoint=path, time_limit=0, **OPTIONS)
    assert (len(opened.points), opened.error_bound) == (points, None)
    assert opened.ideal[:2] == pytest.approx((10, -10))
    finished = solve(plant(count), checkpoint=path, tolerance=0.3, max_spacing=None)
    assert pyo.check_optimal_termination(finished)
    assert finished.ideal[:2] == pytest.approx((0, -10), abs=1e-4)


def test_the_users_own_components_are_still_compared(tmp_path):
    m = plant(2)
    m.budget = pyo.Constraint(expr=m.cost <= 50)
    with pytest.raises(ValueError, match="only this has the constraint 'budget'"):
        solve(m, checkpoint=copied(2, tmp_path), **OPTIONS)
