"""Write a request's arrays into the clone's Pyomo components, and read a solver's answer back."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
from pyomo.core import Binary, ConstraintList, Param, Reals, Suffix, Var
from pyomo.core.expr import replace_expressions

from ...modeling import (
    Cuts,
    Expression,
    Row,
    SubproblemNumbers,
    added_block,
    handles_of,
    no_good_cuts,
    numbers_of,
    overwrite,
    read_suffix,
    shared_part,
    transformed,
    write_suffix,
    written,
)
from ._request import Multipliers, Request

_BOUNDS_OUT = ("ipopt_zL_out", "ipopt_zU_out")
_BOUNDS_IN = ("ipopt_zL_in", "ipopt_zU_in")


class WrittenClone:
    """The Pyomo components of a request's clone.

    Unless it ``shares`` the private copy, it has components of its own, which a solver may change.
    One that ``is_reused`` has the rows of every subproblem, and a request activates its own.
    """

    def __init__(self, request: Request, shares: bool, is_reused: bool) -> None:
        numbers, copy = numbers_of(request.clone), shared_part(request.clone)
        if is_reused:
            ones = (1.0,) * len(numbers.scale)
            numbers = numbers._replace(limits=ones, weights=ones, direction=[-1.0] * len(ones))
        is_as_given = shares and not is_reused
        self.model = written(request.clone if is_as_given else transformed(copy, numbers, shares))
        self._handles, self._block = handles_of(self.model), added_block(self.model)
        #: In the order of a design's values.
        self.variables = self._handles.variables
        #: The active rows on the objectives, by the objective's position.
        self._rows: dict[int, Row] = {}
        self._goal = None
        if request.algebra.traits.is_linear and not is_reused:
            # Pyomo's matrix interfaces would keep a formula for each coefficient with a Param.
            self._goal = self._block.objective.expr
            for name in ("ray", "cut"):
                for row in (self._block.component(name) or {}).values():
                    row.set_value(self._with_numbers(row.expr))
        if request.excluded:
            self._add_cuts(no_good_cuts(request.algebra, request.excluded))

    def _with_numbers(self, expression: Expression) -> Expression:
        parameters = self._block.component_objects(Param)
        numbers = {id(p): p.value for item in parameters for p in item.sparse_values()}
        return replace_expressions(expression, numbers, descend_into_named_expressions=False)

    def _add_cuts(self, cuts: Cuts) -> None:
        block, matrix = self._block, cuts.matrix
        block.differs = Var(range(matrix.shape[1] - len(self.variables)), domain=Binary)
        block.no_good, columns = ConstraintList(), [*self.variables, *block.differs.values()]
        for i, lower in enumerate(cuts.lower.tolist()):
            span = slice(*matrix.indptr[i : i + 2])
            terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
            # With no term the row cannot hold, which Pyomo would refuse to write.
            body = sum((c * columns[j] for c, j in terms), 0 * columns[0])
            block.no_good.add(body >= lower)

    @contextlib.contextmanager
    def posed(self, request: Request) -> Iterator[None]:
        """Within this block, the model has the request's numbers, start and bounds."""
        self._aim(request.numbers, request.start_of_t)
        overwrite(self.variables, request.start)
        space, (lower, upper) = request.algebra.space, request.variable_bounds
        changed = np.flatnonzero((lower != space.lower) | (upper != space.upper)).tolist()
        before = [(v, v.domain, *v.bounds) for v in map(self.variables.__getitem__, changed)]
        try:
            for i in changed:
                if lower[i] == upper[i]:
                    self.variables[i].fix(float(lower[i]), skip_validation=True)
                    self.variables[i].domain = Reals  # or the solver would see a MIP, with no duals
                else:
                    self.variables[i].bounds = float(lower[i]), float(upper[i])
            yield
        finally:
            for variable, domain, *bounds in before:
                variable.fixed, variable.domain, variable.bounds = False, domain, bounds

    def _aim(self, numbers: SubproblemNumbers, start_of_t: float) -> None:
        block, direction = self._block, numbers.direction or [None] * len(numbers.scale)
        vectors: dict[str, Sequence[float | None]] = {
            "origin": numbers.origin,
            "scale": numbers.scale,
            "weight": numbers.weights or (),
            "direction": direction,
            "limit": numbers.limits,
        }
        for name, vector in vectors.items():
            if (param := block.component(name)) is not None:
                param.store_values({i: n for i, n in enumerate(vector, 1) if n is not None})
        self._rows = {}
        for name, vector in (("ray", direction), ("cut", numbers.limits)):
            for i, row in (block.component(name) or {}).items():
                if vector[i - 1] is None:
                    row.deactivate()
                else:
                    row.activate()
                    self._rows[i - 1] = row
        if (t := block.component("t")) is not None:
            t.set_value(start_of_t)
            t.fixed = numbers.direction is None
        if self._goal is not None:
            block.objective.set_value(self._with_numbers(self._goal))

    def exchange_multipliers(
        self, for_rows: bool, for_bounds: bool, start: Multipliers | None
    ) -> None:
        """Declare just these Suffixes, since some interfaces raise at one that they cannot fill."""
        model = self.model
        for name in ("dual", *_BOUNDS_OUT, *_BOUNDS_IN):
            model.del_component(name)
            if for_rows if name == "dual" else for_bounds:
                direction = Suffix.EXPORT if name in _BOUNDS_IN else Suffix.IMPORT
                model.add_component(name, Suffix(direction=direction))
        if start is not None and start.rows is not None and start.bounds is not None:
            model.dual.direction = Suffix.IMPORT_EXPORT
            write_suffix(model.dual, self._handles.constraints, start.rows)
            write_suffix(model.dual, [*self._rows.values()], start.objectives[[*self._rows]])
            write_suffix(model.ipopt_zL_in, self.variables, np.maximum(start.bounds, 0.0))
            write_suffix(model.ipopt_zU_in, self.variables, np.minimum(start.bounds, 0.0))

    def multipliers(self) -> Multipliers | None:
        """Those of the last solve, as far as the solver has filled the Suffixes."""
        dual, rows = self.model.component("dual"), self._rows
        if dual is None or (rows and not dual):
            return None
        objectives = np.zeros(len(self._block.scale))
        objectives[[*rows]] = [dual.get(row, 0.0) for row in rows.values()]
        if self.model.component(_BOUNDS_OUT[0]) is None:
            return Multipliers(objectives)
        low, high = (read_suffix(self.model.component(n), self.variables) for n in _BOUNDS_OUT)
        return Multipliers(objectives, read_suffix(dual, self._handles.constraints), low + high)
