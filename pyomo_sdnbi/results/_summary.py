"""A result in a few lines, as text and as HTML."""

from __future__ import annotations

import html
import math

from ._data import ResultData
from ._records import Vector
from ._tolerances import PRINTED_ZERO

#: Most gaps or unresolved stretches that are listed one by one.
_LISTED = 5


def as_text(result: ResultData) -> str:
    lines = [f"  {title:<12}{text}" for title, text in _rows(result)]
    return "\n".join([_headline(result), *lines])


def as_html(result: ResultData) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{title}</th><td {left}>{_escape(text)}</td></tr>"
        for title, text in _rows(result)
    )
    headline = f"<p><strong>{_escape(_headline(result))}</strong></p>"
    # These classes keep a notebook from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{headline}<table>{rows}</table></div>'


def _escape(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")


def _headline(result: ResultData) -> str:
    solver = result.solver
    return f"{solver.name} ({solver.termination_condition}): {solver.message}"


def _rows(result: ResultData) -> list[tuple[str, str]]:
    solver = result.solver
    effort = f"{result.solver_calls} calls in {result.iterations} iterations"
    rows = [
        ("Subsolver", f"{solver.subsolver}, {effort}, {solver.wallclock_time:.1f} s"),
        ("Points", str(len(result.points))),
    ]
    axes = range(len(result.senses))
    digits = [6 for _ in axes]
    for i in axes if result.points else ():
        best, worst = result.ideal[i], result.nadir[i]
        if best != worst:  # enough to show a small range on a large offset
            digits[i] = min(17, 4 + math.ceil(math.log10(1 + abs(best / (worst - best)))))
        shown = [f"{_rounded(value, best - worst):.{digits[i]}g}" for value in (best, worst)]
        text = f"{result.senses[i]} {result.objective_labels[i]}: best {shown[0]}, worst {shown[1]}"
        rows.append((f"Objective {i + 1}", text))

    def between(left: Vector, right: Vector) -> str:
        spans = result.nadir - result.ideal
        ends = [
            f"({', '.join(f'{_rounded(end[i], spans[i]):.{digits[i]}g}' for i in axes)})"
            for end in (left, right)
            if not math.isnan(end[0])
        ]
        if len(ends) < 2:
            return f"beyond {ends[0]}" if ends else "the whole front"
        return f"from {ends[0]} to {ends[1]}"

    proven = sum(gap.proven for gap in result.gaps)
    rows.append(("Gaps", f"{len(result.gaps)}, {proven} proven" if result.gaps else "0"))
    rows += _listed([between(gap.left, gap.right) for gap in result.gaps])
    if result.unresolved:
        rows.append(("Unresolved", str(len(result.unresolved))))
        rows += _listed([f"{between(s.left, s.right)}: {s.reason}" for s in result.unresolved])
    estimate = f"{result.error:.2g} estimated" if math.isfinite(result.error) else "unknown"
    bound = "" if result.error_bound is None else f", {result.error_bound:.2g} guaranteed"
    rows.append(("Error", f"{estimate}{bound} (tolerance {result.tolerance:g})"))
    return rows + ([("Advice", solver.advice)] if solver.advice else [])


def _listed(lines: list[str]) -> list[tuple[str, str]]:
    more = [f"and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
    return [("", line) for line in lines[:_LISTED] + more]


def _rounded(value: float, span: float) -> float:
    """Zero for what is only a solver's noise around it."""
    return 0.0 if abs(value) < PRINTED_ZERO * abs(span) else value
