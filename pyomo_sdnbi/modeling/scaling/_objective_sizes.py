"""How large each objective is at solved designs, and how much it really varies between them.

Both go by the objective's terms, so that a penalty which no design pays counts for nothing.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from .._tolerances import MOVED
from .._types import Array
from ..algebra import Algebra
from ..analysis import DefiningRows
from ._scaler import Scaler


class ObjectiveSizes:
    def __init__(
        self, algebra: Algebra, scaler: Scaler, definitions: list[DefiningRows], shifts: Array
    ) -> None:
        """A minimised objective plus its entry in ``shifts`` is the user's, up to the sign."""
        self._algebra, self._scaler, self._shifts = algebra, scaler, shifts
        self._is_free = ~algebra.space.is_integer
        self._is_free[[column for wave in definitions for _, column in wave]] = False

    def _capped(self, sizes: Array) -> Array:
        """Cap the sizes of nonlinear terms at 1, since a power magnifies an estimate's error."""
        count = self._algebra.formulas.variables
        return np.r_[sizes[:count], np.minimum(sizes[count:], 1.0)]

    @functools.cached_property
    def _usual(self) -> Array:
        """Each node's typical size, estimated so that no initial value can inflate it."""
        return self._capped(
            np.minimum(self._scaler.first.sizes, self._scaler.sizes_without_start())
        )

    def _smallest_terms(self, sizes: Array) -> list[float]:
        goals = self._algebra.objectives
        terms = (goals.terms(i) for i in range(len(goals)))
        return [(np.abs(c) * sizes[nodes]).min(initial=np.inf) for nodes, c in terms]

    def at(self, design: Array) -> tuple[float, ...]:
        """The size of each objective's value, or of its terms if that is smaller.

        Where either vanishes, the objective's smallest term, at its usual size, stands in.
        """
        goals, nodes = self._algebra.objectives, self._algebra.formulas.values(design)
        sizes = np.fmin(np.abs(goals.at(nodes) + self._shifts), abs(goals.matrix) @ np.abs(nodes))
        if not (sizes >= self._smallest_terms(self._capped(self._scaler.first.sizes))).all():
            sizes = np.fmax(sizes, self._smallest_terms(self._usual))
        return tuple(sizes.tolist())

    def spread(self, designs: Sequence[Array]) -> tuple[float, ...]:
        """Each objective's range over the designs, or 0 if a solver's tolerances explain it."""
        matrix = self._algebra.objectives.matrix
        nodes = np.nan_to_num(self._algebra.formulas.values(np.array(designs).T))
        # A tolerance is relative to a node's usual size too, unless integers determine the node.
        floors = self._usual * self._algebra.formulas.depends_on(self._is_free)
        sizes = np.maximum(np.abs(nodes).max(axis=1), floors)
        has_moved = np.ptp(nodes, axis=1) > MOVED * sizes
        of_moved = np.ptp(matrix @ (nodes * has_moved[:, None]), axis=1)
        spread = np.minimum(of_moved, np.ptp(matrix @ nodes, axis=1))
        is_real = spread > MOVED * (abs(matrix) @ (sizes * has_moved))
        return tuple((spread * is_real).tolist())
