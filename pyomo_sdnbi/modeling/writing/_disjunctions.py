"""Give a clone its disjunctions back, for a solver that works on their logic."""

from __future__ import annotations

import math

import numpy as np
from pyomo.core import Block, ConstraintList, Suffix
from pyomo.core.expr import replace_expressions
from pyomo.gdp import Disjunct, Disjunction
from scipy import sparse

from .._types import Model
from ..algebra import Algebra
from ..pyomo_tools import add_unique
from ..reductions import join_pairs
from ._private_copy import handles_of


def restore_disjunctions(clone: Model, algebra: Algebra) -> None:
    """Turn each indicator's big-M rows back into a Disjunct, paired with an empty Disjunct.

    The rows that tie the indicators together stay as they are, and so do those that hold their own
    indicator in a nonlinear term, for which no M is known.
    """
    rows, handles = algebra.rows, handles_of(clone)
    switches = rows.switches.copy()
    for i in np.flatnonzero(switches >= 0).tolist():
        nodes = rows.terms(i)[0]
        if switches[i] in algebra.formulas.columns(nodes[nodes >= algebra.formulas.variables]):
            switches[i] = -1
    indicators = np.unique(switches[switches >= 0]).tolist()
    block = add_unique(clone, "disjunctions", Block(concrete=True))
    block.on, block.off = Disjunct(indicators), Disjunct(indicators)
    block.BigM = Suffix(direction=Suffix.LOCAL)
    for column in indicators:
        own, indicator = np.flatnonzero(switches == column), handles.variables[column]
        matrix = sparse.csr_array(rows.matrix[own])
        big_m = matrix[:, [column]].toarray().ravel()
        matrix.data[matrix.indices == column] = 0.0
        matrix.eliminate_zeros()
        matrix.sort_indices()
        low, high = (side[own] - rows.constants[own] for side in (rows.lower, rows.upper))
        # A row's own big-M is too little for the other side of an equality.
        widest = float(np.abs(big_m).max())
        join_pairs(matrix, big_m, low, high)
        on, off = block.on[column], block.off[column]
        on.rows, off.rows = ConstraintList(), ConstraintList()
        on.rows.add(indicator == 1)
        off.rows.add(indicator == 0)
        for i, least, most in zip(own.tolist(), low.tolist(), high.tolist(), strict=True):
            if (row := handles.constraints[i]) is None:
                continue
            row.deactivate()
            body = replace_expressions(row.body, {id(indicator): 1})
            if (math.isinf(least) and math.isinf(most)) or isinstance(body, int | float):
                continue
            side = body <= most if most < math.inf else body >= least
            block.BigM[on.rows.add(body == most if least == most else side)] = widest
    block.either = Disjunction(indicators, rule=lambda _, i: [block.on[i], block.off[i]])
