"""A result in a few lines, as text and as HTML."""

from __future__ import annotations

import html
import math
import textwrap

from ._configurations import configurations
from ._contents import ResultData, are_optimal, printer
from ._records import Vector
from ._tolerances import ALWAYS_PRINTED

#: Most gaps or unresolved stretches that are listed one by one.
_LISTED = 5
_CONFIGURATIONS_LISTED = 8


def as_text(result: ResultData) -> str:
    lines = [f"  {title:<12}{text}" for title, text in rows_of(result)]
    return "\n".join([_headline(result), *lines])


def as_html(result: ResultData) -> str:
    return table_as_html(_headline(result), rows_of(result))


def table_as_html(heading: str, contents: list[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{_escape(title)}</th><td {left}>{_escape(text)}</td></tr>"
        for title, text in contents
    )
    headline = f"<p><strong>{_escape(heading)}</strong></p>"
    # These classes keep a notebook from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{headline}<table>{rows}</table></div>'


def _escape(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")


def _headline(result: ResultData) -> str:
    solver = result.solver
    return f"{solver.name} ({solver.termination_condition}): {solver.message}"


def rows_of(result: ResultData) -> list[tuple[str, str]]:
    """The rows of a result's summary, each a title and a text."""
    solver = result.solver
    effort = f"{result.solver_calls} calls in {result.iterations} iterations"
    unproven = len(result.points) - int(are_optimal(result).sum())
    note = f", of which {unproven} feasible but not shown to be optimal" if unproven else ""
    rows = [
        ("Subsolver", f"{solver.subsolver}, {effort}, {solver.wallclock_time:.1f} s"),
        ("Points", f"{len(result.points)}{note}"),
    ]
    if result.optima is not None:
        return rows + _stages(result) + ([("Advice", solver.advice)] if solver.advice else [])
    printers = [printer(result, i) for i in range(len(result.senses))]
    for i, printed in enumerate(printers) if result.points else ():
        best, worst = printed(result.ideal[i]), printed(result.nadir[i])
        text = f"{result.senses[i]} {result.objective_labels[i]}: best {best}, worst {worst}"
        limit = result.limits and result.limits[i]
        rows.append(
            (f"Objective {i + 1}", text if limit is None else f"{text}, limit {limit:.12g}")
        )

    def between(left: Vector, right: Vector) -> str:
        ends = [
            f"({', '.join(printers[i](value) for i, value in enumerate(end))})"
            for end in (left, right)
            if not math.isnan(end[0])
        ]
        if len(ends) < 2:
            return f"beyond {ends[0]}" if ends else "the whole front"
        return f"from {ends[0]} to {ends[1]}"

    proven = sum(gap.proven for gap in result.gaps)
    if len(printers) == 2:
        rows.append(("Gaps", f"{len(result.gaps)}, {proven} proven" if result.gaps else "0"))
    rows += _listed([between(gap.left, gap.right) for gap in result.gaps])
    if result.unresolved:
        rows.append(("Unresolved", str(len(result.unresolved))))
        rows += _listed([f"{between(s.left, s.right)}: {s.reason}" for s in result.unresolved])
    rows += _configurations(result)
    estimate = f"{result.error:.2g} estimated" if math.isfinite(result.error) else "unknown"
    bound = (
        "" if result.error_bound is None else f", {rounded_up(result.error_bound):.2g} guaranteed"
    )
    tolerance = f" (tolerance {result.tolerance:g})" if result.tolerance < math.inf else ""
    rows.append(("Error", f"{estimate}{bound}{tolerance}"))
    return rows + ([("Advice", solver.advice)] if solver.advice else [])


def rounded_up(bound: float) -> float:
    """To two significant digits, so that what is printed is still a bound."""
    if not 0 < bound < math.inf:
        return max(bound, 0.0)
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return math.ceil(bound / unit - 1e-9) * unit


def _stages(result: ResultData) -> list[tuple[str, str]]:
    """For a design by priorities, each objective's value and what it has given up."""
    rows = []
    for i, loss in enumerate(result.given_up or ()):
        level, best = result.points[0].objectives[i], (result.optima or ())[i]
        text = f"{result.senses[i]} {result.objective_labels[i]}: {level:.6g}"
        if math.isnan(best):
            text += ", not optimised"
        elif loss <= ALWAYS_PRINTED * abs(best) or f"{level:.6f}" == f"{best:.6f}":
            text += ", its optimum"
        else:
            share = f" ({100 * loss / abs(best):.3g}%)" if abs(best) > loss / 100 else ""
            text += f", gave up {loss:.4g}{share} of its optimum {best:.6g}"
        rows.append((f"Objective {i + 1}", text))
    return rows


def _listed(lines: list[str]) -> list[tuple[str, str]]:
    """Summary rows for the first few lines, and one that counts the rest."""
    more = [f"and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
    return [("", line) for line in lines[:_LISTED] + more]


def _configurations(result: ResultData) -> list[tuple[str, str]]:
    """The summary's rows on configurations, each with its range of the first objective."""
    found = configurations(result) if result.discrete_variables else []
    if len(found) < 2 or len(found) == len(result.points) > _CONFIGURATIONS_LISTED:
        return []
    lines, printed = [], printer(result, 0)
    for record in found if len(found) <= _CONFIGURATIONS_LISTED else ():
        first, last = (printed(record.points[i].objectives[0]) for i in (0, -1))
        where = f"{len(record.points)} points, objective 1 from {first} to {last}"
        where = where if len(record.points) > 1 else f"1 point, objective 1 at {first}"
        lines.append(("", f"{textwrap.shorten(record.label, 80, placeholder=' …')}: {where}"))
    return [("Choices", f"{len(found)} configurations"), *lines]
