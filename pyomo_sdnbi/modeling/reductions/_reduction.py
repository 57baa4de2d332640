"""What each rewrite of a model returns, and the means to append variables and rows to one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array
from ..algebra import (
    Algebra,
    DesignSpace,
    Formulas,
    FormulaStep,
    Interval,
    Rows,
    Sums,
    linear_step,
    matrix_of,
)

#: Pairs of a coefficient and a node.
Terms = list[tuple[float, int]]


class Reduction(NamedTuple):
    """A rewritten model with the same Pareto front, and the maps of designs to it and back."""

    algebra: Algebra
    #: Takes a design of the given model to one of the rewritten model.
    forward: Callable[[Array], Array] = np.asarray
    #: The inverse of ``forward``.
    backward: Callable[[Array], Array] = np.asarray
    #: The nodes of the given model that the rewrite has replaced.
    replaced: Sequence[int] = ()


class Extension:
    """A model that is being rewritten. Its new variables follow the old ones, binaries last."""

    def __init__(self, algebra: Algebra, replaced: Sequence[int], binaries: int = 0) -> None:
        self._algebra, old = algebra, algebra.formulas
        self._count = old.variables + len(replaced) + binaries
        self.binaries = range(self._count - binaries, self._count)
        columns = {node: column for column, node in enumerate(replaced, old.variables)}
        #: Where each old node is in the new formulas.
        self.places, self._steps = list(range(old.variables)), list[FormulaStep]()
        for node, step in enumerate(old.steps, old.variables):
            moved = step._replace(operands=tuple(self.places[i] for i in step.operands))
            self.places.append(columns[node] if node in columns else self.add_step(moved))
        self._bodies: list[FormulaStep] = []
        self._lower: list[float] = []
        self._switches: list[int] = []

    def add_step(self, step: FormulaStep) -> int:
        self._steps.append(step)
        return self._count + len(self._steps) - 1

    def moved(self, terms: Iterable[tuple[float, int]]) -> Terms:
        """Terms in old nodes, as terms in new ones."""
        return [(weight, self.places[node]) for weight, node in terms]

    def add_row(
        self, terms: Terms, constant: float = 0.0, is_equality: bool = False, switch: int = -1
    ) -> None:
        """Keep a sum at or below zero. Sums in it are opened, so that a linear row stays linear."""
        merged = list[tuple[int, float]]()
        for weight, node in terms:
            inner = self._steps[node - self._count] if node >= self._count else None
            if inner is None or inner.operation != "linear":
                inner = FormulaStep("linear", (node,), (1.0,))
            constant += weight * inner.constant
            merged += zip(inner.operands, (weight * c for c in inner.coefficients), strict=True)
        self._bodies.append(linear_step(merged, constant))
        self._lower.append(0.0 if is_equality else -math.inf)
        self._switches.append(switch)

    def algebra(self, name: str, bounds: Sequence[Interval]) -> Algebra:
        """The rewritten model. ``bounds`` are those of the replaced nodes."""
        old, formulas, places = self._algebra, Formulas(self._count, self._steps), self.places
        entries = (np.ones(len(places)), (np.arange(len(places)), places))
        move, goals = sparse.csr_array(entries, (len(places), len(formulas))), old.objectives
        space = self._widened(old.space, name, [*bounds, *[(0.0, 1.0)] * len(self.binaries)])
        added = range(self._count - old.formulas.variables)
        return dataclasses.replace(
            old,
            space=space,
            formulas=formulas,
            rows=self._extended(old.rows, f"{name}_side", move),
            objectives=Sums(goals.names, (goals.matrix @ move).sorted_indices(), goals.constants),
            addresses=[*old.addresses, *((name, i) for i in added)],
        )

    def _widened(self, space: DesignSpace, name: str, bounds: list[Interval]) -> DesignSpace:
        count = len(bounds)
        return DesignSpace(
            [*space.names, *(f"{name}[{i}]" for i in range(count))],
            np.r_[space.lower, [low for low, _ in bounds]],
            np.r_[space.upper, [high for _, high in bounds]],
            np.r_[space.is_integer, np.arange(count) >= count - len(self.binaries)],
            np.r_[space.given, np.full(count, np.nan)],
            np.r_[space.factors, np.ones(count)],
        )

    def _extended(self, rows: Rows, name: str, move: sparse.csr_array) -> Rows:
        bodies, count = self._bodies, len(self._bodies)
        matrix = sparse.vstack([rows.matrix @ move, matrix_of(bodies, move.shape[1])])
        return Rows(
            [*rows.names, *(f"{name}[{i}]" for i in range(count))],
            sparse.csr_array(matrix).sorted_indices(),
            np.r_[rows.constants, [body.constant for body in bodies]],
            np.r_[rows.lower, self._lower],
            np.r_[rows.upper, np.zeros(count)],
            np.r_[rows.factors, np.ones(count)],
            np.r_[rows.switches, self._switches].astype(int),
            rows.parents,
        )
