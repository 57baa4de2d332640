"""A result as one interactive page, which the scripts in ``page/`` draw with plotly.js."""

from __future__ import annotations

import html
import json
import math
import string
from importlib import resources

from ._cases import Cases
from ._configurations import joined
from ._contents import ResultData, are_optimal, is_hull_only
from ._explanation import Explanation
from ._page_data import data_of_cases, data_of_result
from ._page_reasons import reasons_by_point
from ._summary import rounded_up, rows_of
from ._tables import Variables

#: They share one scope, and each may use those before it.
_SCRIPTS = (
    "text",
    "state",
    "theme",
    "front",
    "filter",
    "nearest",
    "table",
    "design",
    "mix",
    "start",
)


def page(result: ResultData, variables: Variables | None, explanation: Explanation | None) -> str:
    """Build the self-contained HTML page of a result."""
    data = data_of_result(result, variables)
    if explanation is not None:
        data["reasonsNote"], data["reasons"] = reasons_by_point(explanation, result)
    texts = "Pareto front", result.solver.message, "Details of the run"
    return _filled(result, texts, guarantee(result), rows_of(result), data)


def page_of_cases(cases: Cases, variables: Variables | None) -> str:
    """Build the page of a comparison."""
    lines = [f"{name}: {' '.join(guarantee(one))}" for name, one in cases.results.items()]
    texts = "Pareto fronts", "A design is pale where another case is better.", "Where each is best"
    return _filled(cases.merged, texts, lines, cases.summary(), data_of_cases(cases, variables))


def _filled(
    result: ResultData,
    texts: tuple[str, str, str],
    claims: list[str],
    summary: list[tuple[str, str]],
    contents: dict[str, object],
) -> str:
    """``texts`` are the start of the title, the line below it, and the heading of the summary."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise ImportError(
            "to_html needs plotly. Install it, or pyomo-sdnbi's `plot` extra."
        ) from error
    # No "<" is left in the data, so no name can end the script that holds them.
    data = json.dumps(contents, allow_nan=False).replace("<", "\\u003c")
    rows = "".join(
        f"<tr><th>{html.escape(title)}</th><td>{html.escape(text)}</td></tr>"
        for title, text in summary
    )
    return string.Template(_source("page.html")).substitute(
        title=html.escape(f"{texts[0]}: {', '.join(result.objective_labels)}"),
        message=html.escape(texts[1]),
        heading=texts[2],
        guarantee="".join(f"<li>{html.escape(line)}</li>" for line in claims),
        summary=rows,
        data=data,
        plotly=get_plotlyjs(),
        style=_source("page.css"),
        script="\n".join(_source(f"{name}.js") for name in _SCRIPTS),
    )


def _source(name: str) -> str:
    return (resources.files(__package__) / "page" / name).read_text(encoding="utf-8")


def guarantee(result: ResultData) -> list[str]:
    """Sentences that say what is guaranteed about a front and what is only estimated."""
    if not result.points:
        return ["No feasible design was found."]
    lines = ["Every design here was checked against the model, and none beats another."]
    if unproven := int((~are_optimal(result)).sum()):
        lines.append(
            f"No solve has shown that the {unproven} hollow design(s) are best trade-offs: "
            "a longer run may improve on them."
        )
    bound = result.error_bound
    if bound == 0:
        lines.append("Guaranteed: these are all the best trade-offs that the model has.")
    elif bound is not None:
        lines.append(
            "Guaranteed: for any design that the model allows, one of these is worse by at most "
            f"{_percent(bound)} of each objective's range."
        )
    else:
        lines.append(
            "Not guaranteed: that no better design exists. The solves gave no proof of it."
            + " A run with certify=True gives one." * result.solver.can_certify
        )
    if is_hull_only(result) and not result.faces:
        within = f" to within {_percent(result.error)} of each range" if result.error < 1 else ""
        lines.append(
            f"These designs follow the convex hull of the front{within}. The method finds no best "
            "trade-off above that hull, and there may be many."
        )
    elif 0 < result.error < math.inf and _percent(result.error) != _percent(bound or 0):
        what = "the line through these designs follows" if any(joined(result)) else "these cover"
        if len(result.senses) > 2 and result.faces:
            what = "these and their mixtures cover"
        lines.append(
            f"Estimated: {what} the front to within {_percent(result.error)} of each range."
        )
    if result.gaps and not result.is_discrete:
        proven, count = sum(gap.proven for gap in result.gaps), len(result.gaps)
        share = f" for {proven} of {count}, and likely for the rest" if proven < count else ""
        lines.append(f"No design in a shaded gap is worth choosing. That is proven{share}.")
    if result.unresolved:
        lines.append(
            f"The solver failed on {len(result.unresolved)} part(s) of the front, "
            "of which nothing is known."
        )
    if result.limits is not None:
        lines.append("All of this concerns only the designs within the run's limits.")
    return lines + ([result.solver.advice] if result.solver.advice else [])


def _percent(share: float) -> str:
    """Format a fraction as a percentage, rounded up to two significant digits."""
    return f"{rounded_up(100 * share):.3g}%"
