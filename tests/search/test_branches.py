"""Starts that are predicted from neighbours, and the tests of a flowsheet's branches."""

import numpy as np
import pytest

from pyomo_sdnbi.messages import Design, Solution
from pyomo_sdnbi.search.methods._branches import jumps, predicted


def curve(places, design):
    return [Solution((u, -u), Design(np.array(design(u), dtype=float))) for u in places]


def test_a_parabola_is_predicted_exactly_and_a_kink_or_a_jump_nearby_does_no_harm():
    points = curve([0, 1, 3, 4], lambda u: [u**2, max(u, 3), 100 * (u > 3.5) + u])
    assert predicted(points, 1, 0.25, np.ones(2)).values == pytest.approx([1.5**2, 3, 1.5])


def test_only_the_variables_that_jump_are_counted():
    points = curve(range(5), lambda u: [u**2, max(u, 2), 100 * (u > 1.5), 7])
    assert [jumps(points, i, np.ones(2), 1e-9) for i in range(4)] == [0, 1, 0, 0]
