"""The variables that a designer chooses: those that the user names, or else a guess."""

from __future__ import annotations

import re
from collections import Counter, defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ..modeling import Array, Formulation, Indices, Mask, has_later_bounds, quoted
from ..results import variable_names
from ..subsolvers import Lineariser, UnknownSlope

#: With more degrees of freedom, most are a model's operation or a control's course.
_FEW = 60
#: By whether a model has so few: a capacity is in this many times the rows of a usual variable.
_LINKING, _LEAST_ROWS = {False: 4.0, True: 2.0}, 3
#: Powers of ten. Bounds that are this far apart only keep a state physical.
_WIDE = 8.0
#: Bounds that more variables of one name were given than this are a blanket, not a design's range.
_BLANKET = 6
#: A share of its freedom that a variable must keep, once those before it are held.
_INDEPENDENT = 1e-3
#: In scaled units, the damping of the equalities, and the freedom of a variable that they pin.
_DAMPING, _PINNED = 1e-14, 1e-5
_INDEX = re.compile(r"\[[^][]*\]$")


def named_decisions(formulation: Formulation, given: object) -> list[str]:
    """The free variables among those given. Raises ``ValueError`` if one is unknown or none is."""
    free, found = set(formulation.free_names), list[str]()
    for names in variable_names(given, dict.fromkeys(formulation.variable_names), "decisions"):
        if free.isdisjoint(names):
            raise ValueError(f"decisions must be free and in use, which {quoted(names, 3)} is not.")
        found += (name for name in names if name in free)
    return list(dict.fromkeys(found))


def likely_decisions(formulation: Formulation, design: Array) -> list[str]:
    """As many variables as fix a design. If that takes many, those that link many rows."""
    algebra = formulation.reading.algebra
    space, rows, count = algebra.space, algebra.rows, algebra.formulas.variables
    is_open = np.isin(space.names, formulation.free_names) & (space.lower < space.upper)
    sizes, values = formulation.sizes, design[:count]
    try:
        linear = Lineariser(algebra, is_open, sizes).at(algebra.formulas.values(values), False)
    except UnknownSlope:
        return []
    slopes = linear.slopes[len(algebra.objectives) :][: len(rows), :count]
    is_continuous = (space.lower < space.upper) & ~space.is_integer
    equalities = np.flatnonzero(rows.is_equality & (rows.switches < 0))
    is_small = (space.lower < space.upper).sum() - len(equalities) <= _FEW
    chosen = _linking(slopes, is_open, space.is_integer, _LINKING[bool(is_small)])
    if is_small and is_open.any() and not (chosen and algebra.traits.is_linear):
        units = np.where(is_continuous, np.maximum(sizes[:count], np.abs(values)), 0.0)
        freedom = _null_space(slopes[equalities], units, is_continuous)
        # Near a trace flow the equalities are nearly dependent, and seem to leave more freedom.
        most = max(int(is_continuous.sum()) - len(equalities), 0) or None
        ranked = np.argsort(-_likeness(formulation), kind="stable")
        chosen = [
            *_spanning(freedom, ranked[is_open[ranked]])[:most],
            *np.flatnonzero(is_open & space.is_integer),
        ]
    return [space.names[column] for column in sorted(chosen)]


def _linking(slopes: sparse.csr_array, is_open: Mask, is_integer: Mask, times: float) -> list[int]:
    """The variables that are in many rows, and the integers that share rows only with those."""
    counts = np.bincount(slopes.indices, minlength=len(is_open)) * is_open
    is_link = counts >= max(times * np.median(counts), _LEAST_ROWS)
    has_operation = abs(slopes) @ (1.0 * ~(is_link | is_integer)) > 0
    is_apart = (1.0 * has_operation) @ abs(slopes) == 0
    found = np.flatnonzero(is_link | (is_link.any() & is_open & is_integer & is_apart))
    return found[np.argsort(-counts[found], kind="stable")[:_FEW]].tolist()


def _null_space(slopes: sparse.csr_array, units: Array, is_free: Mask) -> Array:
    """Random steps that keep the equalities, with a row for each variable."""
    matrix = sparse.csr_array(slopes.multiply(units))
    matrix.data = np.nan_to_num(matrix.data, posinf=0.0, neginf=0.0)
    lengths = linalg.norm(matrix, axis=1) if matrix.nnz else np.zeros(matrix.shape[0])
    matrix = sparse.csr_array(matrix.multiply(1 / np.where(lengths > 0, lengths, 1)[:, None]))
    count, width = matrix.shape
    steps = is_free[:, None] * np.random.default_rng(0).normal(size=(width, _FEW + 5))
    if not count:
        return steps
    blocks = [[sparse.identity(width), matrix.T], [matrix, -_DAMPING * sparse.identity(count)]]
    system = linalg.splu(sparse.csc_matrix(sparse.bmat(blocks)))
    return system.solve(np.r_[steps, np.zeros((count, steps.shape[1]))])[:width]


def _spanning(freedom: Array, ranked: Indices) -> list[int]:
    """The first variables in a ranking that can each still move, with those before it held."""
    lengths, chosen = np.linalg.norm(freedom[ranked], axis=1), []
    left = freedom[ranked] * (lengths > _PINNED)[:, None]
    while (
        can_move := np.linalg.norm(left, axis=1) > np.maximum(_INDEPENDENT * lengths, _PINNED)
    ).any():
        chosen.append(int(ranked[place := can_move.argmax()]))
        way = left[place] / np.linalg.norm(left[place])
        left = left - np.outer(left @ way, way)
    return chosen


def _likeness(formulation: Formulation) -> Array:
    """How like a decision each variable is.

    A modeller bounds a decision after the model is built, and narrowly. It belongs to a unit, and
    not to a stream inside one. No equality is named after it.
    """
    algebra = formulation.reading.algebra
    is_bounded = np.array([*map(has_later_bounds, formulation.reading.variables)])
    with np.errstate(all="ignore"):
        decades = np.abs(np.log10(algebra.space.upper / algebra.space.lower))
    narrowness = 1 - np.minimum(np.nan_to_num(decades, nan=_WIDE), _WIDE) / _WIDE
    places = [name.rpartition(".")[::2] for name, _ in algebra.addresses]
    bounded = Counter(own for (_, own), flag in zip(places, is_bounded, strict=True) if flag)
    is_chosen = is_bounded & np.array([bounded[own] <= _BLANKET for _, own in places])
    titles = defaultdict(set)
    for row in np.flatnonzero(algebra.rows.is_equality).tolist():
        block, _, own = _INDEX.sub("", algebra.rows.names[row]).rpartition(".")
        titles[block].add(own)
    is_named = [len(own) > 2 and any(own in t for t in titles[block]) for block, own in places]
    depths = np.array([re.sub(r"\[.*?\]", "", block).count(".") for block, _ in places])
    return 3.0 * is_chosen - np.array(is_named) + narrowness / 2 - 0.75 * depths
