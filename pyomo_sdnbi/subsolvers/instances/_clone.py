"""The Pyomo components of one subproblem, for a solver that reads those."""

from __future__ import annotations

import math

from pyomo.core import Binary, ConstraintList, Param, Var
from pyomo.core.expr import replace_expressions

from ...messages import Scalarisation, Vector
from ...modeling import Array, Cuts, Expression, Model, added_block, handles_of, overwrite
from ._multipliers import Multipliers


class Clone:
    """A transformation's model. With ``is_plain``, its block holds numbers in place of Params.

    Pyomo's matrix interfaces would keep a formula for each coefficient with a Param.
    """

    def __init__(self, model: Model, spans: Vector, is_plain: bool) -> None:
        self.model, handles = model, handles_of(model)
        #: In the order of a design's values.
        self.variables = handles.variables
        self._block = added_block(model)
        rows = self._block.component("ray") or self._block.component("cut") or {}
        #: The rows on the objectives, by the objective's number from 1.
        self.rows = dict(rows.items())
        self.multipliers = Multipliers(model, handles, spans)
        self._goal = self._block.objective.expr if is_plain else None
        for row in self.rows.values() if is_plain else ():
            row.set_value(self._with_numbers(row.expr))

    def _with_numbers(self, expression: Expression) -> Expression:
        parameters = self._block.component_objects(Param)
        numbers = {id(p): p.value for item in parameters for p in item.sparse_values()}
        return replace_expressions(expression, numbers, descend_into_named_expressions=False)

    def aim(self, s: Scalarisation, targets: Vector) -> None:
        """Set the Params of a reusable clone. ``targets`` are the limits, or the ray's origin."""
        block = self._block
        for i, target in enumerate(targets):
            block.origin[i + 1], block.scale[i + 1] = s.origin[i], s.scale[i]
            block.gate[i + 1] = is_limited = float(target < math.inf)
            block.target[i + 1] = target if is_limited else s.origin[i]
            block.rate[i + 1] = -s.direction[i] / s.scale[i] if s.direction and is_limited else 0.0
        block.t.bounds = (0.0, 0.0) if s.direction is None else (None, None)
        block.t.set_value(0.0)

    def drop_idle_rows(self) -> None:
        """Deactivate the rows that are multiplied by 0, over which a global solver would labour."""
        for i, gate in (self._block.component("gate") or {}).items():
            (self.rows[i].activate if gate.value else self.rows[i].deactivate)()

    def set_weights(self, weights: Vector) -> None:
        if self._block.component("weight") is not None:
            self._block.weight.store_values(dict(enumerate(weights, 1)))
        if self._goal is not None:
            self._block.objective.set_value(self._with_numbers(self._goal))

    def add_cuts(self, cuts: Cuts) -> None:
        block, matrix = self._block, cuts.matrix
        block.differs = Var(range(matrix.shape[1] - len(self.variables)), domain=Binary)
        block.no_good, columns = ConstraintList(), [*self.variables, *block.differs.values()]
        for i, lower in enumerate(cuts.lower.tolist()):
            span = slice(*matrix.indptr[i : i + 2])
            terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
            # With no term the row cannot hold, which Pyomo would refuse to write.
            body = sum((c * columns[j] for c, j in terms), 0 * columns[0])
            block.no_good.add(body >= lower)

    def start_from(self, values: Array, t: float | None) -> None:
        overwrite(self.variables, values)
        if t is not None:
            self._block.t.set_value(t)

    def duals(self, count: int) -> list[float] | None:
        """The last solve's multiplier of each objective's row, if the solver gave any."""
        dual, rows = self.model.component("dual"), self.rows
        if dual is None or (rows and not dual):
            return None
        return [dual.get(rows[i], 0.0) if i in rows else 0.0 for i in range(1, count + 1)]
