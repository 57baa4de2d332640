"""Which search each registered method runs."""

from __future__ import annotations

from . import boxes, facets
from .course import Search, Settings

_Table = dict[str, tuple[type[facets.FacetSearch], type[boxes.BoxSearch] | None]]

#: Per method, its search for two objectives, and for more if it has one.
_SEARCHES: _Table = {
    "moo.sdnbi": (facets.Sdnbi, boxes.BoxSdnbi),
    "moo.sandwich": (facets.Sandwich, None),
    "moo.mnbi": (facets.ModifiedNbiGrid, boxes.ModifiedNbiLattice),
    "moo.nbi": (facets.NbiGrid, boxes.NbiLattice),
    "moo.weighted_sum": (facets.WeightedSumGrid, boxes.WeightedSumLattice),
}
#: The same where the front is a finite set.
_ON_DISCRETE_FRONTS: _Table = {**_SEARCHES, "moo.sdnbi": (facets.FacetSweep, boxes.ZoneSweep)}


def search_for(method: str, settings: Settings) -> Search:
    """Make the search that a method runs. Raises ``ValueError`` if it cannot take the settings."""
    for_two, for_more = (_ON_DISCRETE_FRONTS if settings.is_discrete else _SEARCHES)[method]
    if settings.objectives == 2:
        return for_two(settings)
    if for_more is None:
        raise ValueError(
            f"{method} takes two objectives, and the model has {settings.objectives}. "
            "Use moo.sdnbi, or pick two with `objectives=[...]`."
        )
    return for_more(settings)
