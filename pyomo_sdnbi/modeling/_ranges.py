"""Write each two-sided constraint as two.

Pyomo's SCIP interface shifts only one side of ``lower <= body <= upper`` by the constant in the
body, and so solves another problem without a word.
"""

from __future__ import annotations

from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint
from pyomo.core.expr import RangedExpression


def split_ranges(model: Any) -> None:
    rows = model.component_data_objects(Constraint, active=True)
    if not (ranged := [row for row in rows if isinstance(row.expr, RangedExpression)]):
        return
    model.add_component(unique_component_name(model, "upper_side"), sides := Constraint(AnyIndex))
    for row in ranged:
        lower, body, upper = row.to_bounded_expression(True)
        if lower is None and upper is None:
            row.deactivate()
        elif lower is None or upper is None or lower == upper:
            row.set_value(body == upper if lower == upper else (lower, body, upper))
        else:
            row.set_value(body >= lower)
            sides[row.name] = body <= upper
