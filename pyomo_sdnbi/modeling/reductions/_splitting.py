"""Write jumps, and the kinks that cannot be lifted, as disjunctions in big-M form.

Each such node becomes a variable, and each of its branches gets a binary. Both are appended to the
design, and are always computed again from the user's variables, so that no tolerance of a solver
can put a design on the wrong side of a jump.
"""

from __future__ import annotations

import operator
from collections.abc import Collection

import numpy as np

from .._tolerances import FEASIBILITY, NUDGE, ROOM_FOR_ROUNDING
from .._types import Array
from ..algebra import BRANCH, Algebra, linear_step, matrix_of
from ..analysis import ValueGrid
from ._branches import Branch, Brancher, Condition, Split
from ._reduction import Extension, Reduction


def split_branches(algebra: Algebra, grid: ValueGrid, but: Collection[int]) -> Reduction:
    """Split every node that can be, except those in ``but``.

    The forward map also takes a design that has been split already. It then keeps the branches
    that this has chosen, where they hold or very nearly do.
    """
    if all(step.operator.is_smooth for step in algebra.formulas.steps) and not algebra.domains:
        return Reduction(algebra)
    brancher = Brancher(algebra, grid)
    splits = list(brancher.splits(but))
    choices = [s for s in splits if len(s.branches) > 1]
    choices += [Split(-1, sides, True) for sides in brancher.poles()]
    if not (splits or choices):
        return Reduction(algebra)
    replaced = [split.node for split in splits]
    new = Extension(algebra, replaced, sum(len(split.branches) for split in choices))
    for node, (only, *others), _ in splits:
        if not others:
            new.add_row(new.moved([(-1.0, node), *only.value]), is_equality=True)
    columns = iter(new.binaries)
    for node, branches, _ in choices:
        own = [next(columns) for _ in branches]
        new.add_row([(1.0, column) for column in own], -1.0, is_equality=True)
        for branch, column in zip(branches, own, strict=True):
            _add_branch(new, brancher, node, branch, column)
    split = new.algebra(BRANCH, [brancher.range_of([(1.0, node)]) for node in replaced])
    backward = operator.itemgetter(slice(algebra.formulas.variables))
    return Reduction(split, _BranchPicker(algebra, replaced, choices).extend, backward, replaced)


def _add_branch(new: Extension, brancher: Brancher, node: int, branch: Branch, column: int) -> None:
    """Add the rows that hold while a branch's binary is 1."""
    rows = [(condition.terms, brancher.margin(condition)) for condition in branch.conditions]
    for sign in (1.0, -1.0) if branch.value else ():
        rows.append(([(-sign, node), *((sign * weight, i) for weight, i in branch.value)], 0.0))
    for terms, margin in rows:
        if (big_m := brancher.range_of(terms)[1] + margin) > 0:
            new.add_row([*new.moved(terms), (big_m, column)], margin - big_m, switch=column)


class _BranchPicker:
    """Gives a design the values of its split nodes, and the binaries of its branches."""

    def __init__(self, algebra: Algebra, replaced: list[int], choices: list[Split]) -> None:
        self._formulas, self._space, self._replaced = algebra.formulas, algebra.space, replaced
        branches = [(i, branch) for i, split in enumerate(choices) for branch in split.branches]
        owned = [(j, c) for j, (_, branch) in enumerate(branches) for c in branch.conditions]
        self._conditions = [condition for _, condition in owned]
        #: Per branch its split, and per condition its branch.
        self._splits = np.array([i for i, _ in branches], dtype=int)
        self._branches = np.array([j for j, _ in owned], dtype=int)
        sums = [linear_step(((n, w) for w, n in c.terms), 0.0) for c in self._conditions]
        self._matrix = matrix_of(sums, len(algebra.formulas))
        self._is_strict = np.array([c.is_strict for c in self._conditions], dtype=bool)
        self._may_jump = np.array([s.may_jump for s in choices], bool)[self._splits[self._branches]]

    def extend(self, values: Array) -> Array:
        count, splits = self._formulas.variables, self._splits
        design, earlier = values[:count].copy(), values[count + len(self._replaced) :]
        was_chosen = earlier > 0.5 if len(earlier) == len(splits) else np.zeros(len(splits), bool)
        is_wanted, nodes = was_chosen[self._branches], self._formulas.values(design)
        is_missed = is_wanted & self._may_jump & ~self._is_strict & (self._matrix @ nodes > 0)
        for index in np.flatnonzero(is_missed):
            self._nudge(design, self._conditions[index])
        nodes = self._formulas.values(design) if is_missed.any() else nodes
        allowed = FEASIBILITY * (abs(self._matrix) @ np.abs(nodes)) * (is_wanted & ~self._may_jump)
        levels = self._matrix @ nodes
        holds = np.where(self._is_strict, levels < 0, levels <= allowed)
        is_right = np.bincount(self._branches, ~holds, len(splits)) == 0
        order = np.lexsort([~was_chosen, ~is_right, splits])
        binaries = np.zeros(len(splits))
        binaries[order[np.unique(splits[order], return_index=True)[1]]] = 1.0
        return np.r_[design, np.nan_to_num(nodes[self._replaced]), binaries]

    def _nudge(self, design: Array, condition: Condition) -> None:
        """Move continuous variables slightly, so that a condition which just fails holds."""
        formulas, space, nodes = self._formulas, self._space, [node for _, node in condition.terms]

        def level(at: Array) -> float:
            return sum(weight * formulas.value_of(node, at) for weight, node in condition.terms)

        # Pyomo may round a longer expression otherwise.
        is_plain = all(i < formulas.variables or formulas.number(i) is not None for i in nodes)
        size = 0.0 if is_plain else max(abs(formulas.value_of(node, design)) for node in nodes)
        moved = design.copy()
        for column in (c for c in formulas.columns(nodes) * 2 if not space.is_integer[c]):
            if (excess := level(moved) + ROOM_FOR_ROUNDING * size) <= 0:
                break
            reach, probe = NUDGE * max(1.0, abs(design[column])), moved.copy()
            probe[column] += reach
            if (slope := (level(probe) - level(moved)) / reach) and abs(excess / slope) <= reach:
                moved[column] -= excess / slope
                moved[column] = np.clip(moved[column], space.lower[column], space.upper[column])
        if level(moved) <= 0:
            design[:] = moved
