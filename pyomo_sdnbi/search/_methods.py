"""Which search each registered method runs."""

from __future__ import annotations

from . import boxes, facets, segments
from .course import Search, Settings

#: Per method, its search for two objectives, and for more.
_SEARCHES: dict[str, tuple[type[facets.FacetSearch], type[boxes.BoxSearch]]] = {
    "moo.sdnbi": (facets.Sdnbi, boxes.BoxSdnbi),
    "moo.sandwich": (facets.Sandwich, boxes.BoxSandwich),
    "moo.mnbi": (facets.ModifiedNbiGrid, boxes.ModifiedNbiLattice),
    "moo.nbi": (facets.NbiGrid, boxes.NbiLattice),
    "moo.weighted_sum": (facets.WeightedSumGrid, boxes.WeightedSumLattice),
}


def search_for(method: str, settings: Settings) -> Search:
    """Make the search that a method runs. Raises ``ValueError`` if it cannot take the settings."""
    if method == "moo.sdnbi" and (search := _by_structure(settings)) is not None:
        return search
    return _SEARCHES[method][settings.objectives > 2](settings)


def can_certify(method: str, objectives: int) -> bool:
    """Whether a method reaches the whole front, as ``certify=True`` needs."""
    return method == "moo.sdnbi" or (objectives == 2 and method in ("moo.mnbi", "moo.nbi"))


def _by_structure(settings: Settings) -> Search | None:
    """The search that takes the place of SDNBI on a model of this structure, if there is one."""
    has_two = settings.objectives == 2
    if settings.is_discrete:
        return facets.FacetSweep(settings) if has_two else boxes.ZoneSweep(settings)
    if settings.points:  # evenly spread points are no vertices
        return None
    if has_two and settings.has_segments:
        return segments.SegmentSearch(settings)
    if has_two or not settings.is_polygon or settings.max_spacing:
        return None
    is_exact = not (settings.tolerance or settings.certify)
    return boxes.BoxSandwich(settings) if is_exact else boxes.LinearSdnbi(settings)
