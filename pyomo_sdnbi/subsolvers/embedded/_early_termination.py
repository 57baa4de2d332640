"""End a global start once it is clearly heading for an optimum that is already known."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...messages import Solution
from ...modeling import Array, Variable
from .._tolerances import ARRIVED, ARRIVED_SHARE


class EarlyTermination:
    """Watches the iterates of one call. Only the embedded IPOPT shows them."""

    def __init__(self, variables: Sequence[Variable], known: Sequence[Solution]) -> None:
        self._variables, self._known = variables, list(known)
        #: The optimum at which the call was ended, if it was.
        self.reached: Solution | None = None

    def watch(self, variables: Sequence[Variable], start: Array) -> Callable[[Array], bool]:
        """Says whether to stop at an iterate, which holds the values of these variables."""
        column = {id(variable): i for i, variable in enumerate(self._variables)}
        own = [i for i, variable in enumerate(variables) if id(variable) in column]
        columns = [column[id(variables[i])] for i in own]
        optima = np.array([solution.design.values[columns] for solution in self._known])

        def distances(iterate: Array) -> Array:
            return (np.abs(iterate[own] - optima) / (1 + np.abs(optima))).max(axis=1, initial=0.0)

        radii = np.minimum(ARRIVED, ARRIVED_SHARE * distances(start))

        def has_arrived(iterate: Array) -> bool:
            for index in np.flatnonzero(distances(iterate) < radii):
                self.reached = self._known[index]
            return self.reached is not None

        return has_arrived
