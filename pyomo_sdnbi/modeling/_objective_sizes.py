"""How large each objective is at solved designs, and how much it really varies between them.

Both go by the objective's terms, so that a penalty which no design pays counts for nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ._algebra import Algebra
from ._lattice import Definitions
from ._tolerances import MOVED
from ._types import Array


class ObjectiveSizes:
    def __init__(
        self, algebra: Algebra, usual: Array, definitions: list[Definitions], shifts: Array
    ) -> None:
        """``usual`` estimates each node's size. ``shifts`` turn our objectives into the user's."""
        self._algebra, self._shifts, goals = algebra, shifts, algebra.objectives
        count = algebra.formulas.variables
        # The estimate for a nonlinear term is a power of its variable's, and so is its error.
        usual = np.r_[usual[:count], np.minimum(usual[count:], 1.0)]
        terms = (goals.terms(i) for i in range(len(goals)))
        self._smallest = [(np.abs(c) * usual[nodes]).min(initial=np.inf) for nodes, c in terms]
        is_free = ~algebra.space.is_integer
        is_free[[column for wave in definitions for _, column in wave]] = False
        #: What a solver's tolerance on each node is relative to. Integers determine some exactly.
        self._floors = usual * algebra.formulas.depends_on(is_free)

    def at(self, design: Array) -> tuple[float, ...]:
        """The size of each objective's value, or of its terms if that is smaller.

        Where either vanishes, the objective's smallest term, at its usual size, stands in.
        """
        goals, nodes = self._algebra.objectives, self._algebra.formulas.values(design)
        sizes = np.fmin(np.abs(goals.at(nodes) + self._shifts), abs(goals.matrix) @ np.abs(nodes))
        return tuple(np.fmax(sizes, self._smallest).tolist())

    def spread(self, designs: Sequence[Array]) -> tuple[float, ...]:
        """Each objective's range over the designs, or 0 if a solver's tolerances explain it."""
        matrix = self._algebra.objectives.matrix
        nodes = np.nan_to_num(self._algebra.formulas.values(np.array(designs).T))
        sizes = np.maximum(np.abs(nodes).max(axis=1), self._floors)
        has_moved = np.ptp(nodes, axis=1) > MOVED * sizes
        of_moved = np.ptp(matrix @ (nodes * has_moved[:, None]), axis=1)
        spread = np.minimum(of_moved, np.ptp(matrix @ nodes, axis=1))
        is_real = spread > MOVED * (abs(matrix) @ (sizes * has_moved))
        return tuple((spread * is_real).tolist())
