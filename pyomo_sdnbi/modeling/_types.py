"""Names for the Pyomo and NumPy types that this package passes around."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

#: A ConcreteModel, or one Block of it.
Model: TypeAlias = BlockData
Component: TypeAlias = ComponentBase
Variable: TypeAlias = VarData
Row: TypeAlias = ConstraintData
Goal: TypeAlias = ObjectiveData
#: A node of an expression tree, or a plain number.
Expression: TypeAlias = NumericValue
#: Anything with a ``solve`` method. Pyomo's solvers share no base class.
Solver: TypeAlias = Any

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
