"""Which method each registered solver runs."""

from __future__ import annotations

from collections.abc import Callable

from ..ledger import Ledger
from ._box_method import BoxSdnbi
from ._method import Method
from ._reference_points import (
    ModifiedNbiGrid,
    ModifiedNbiLattice,
    NbiGrid,
    NbiLattice,
    WeightedSumGrid,
    WeightedSumLattice,
)
from ._sandwich import BoxSandwich, LinearSdnbi, Sandwich
from ._sdnbi import Sdnbi
from ._segments import SegmentSearch
from ._sweeps import FacetSweep, ZoneSweep

#: By the solver's name, its method for two objectives, and for more.
METHODS: dict[str, tuple[Callable[[Ledger], Method], ...]] = {
    "moo.sdnbi": (Sdnbi, BoxSdnbi),
    "moo.sandwich": (Sandwich, BoxSandwich),
    "moo.mnbi": (ModifiedNbiGrid, ModifiedNbiLattice),
    "moo.nbi": (NbiGrid, NbiLattice),
    "moo.weighted_sum": (WeightedSumGrid, WeightedSumLattice),
}


def method_for(name: str, ledger: Ledger) -> Method:
    """Make a solver's method. Raises ``ValueError`` if it cannot take the options."""
    special = _in_place_of_sdnbi(ledger) if name == "moo.sdnbi" else None
    return (special or METHODS[name][ledger.options.objectives > 2])(ledger)


def can_certify(name: str, objectives: int) -> bool:
    """Whether a method reaches the whole front, as ``certify=True`` needs."""
    return name == "moo.sdnbi" or (objectives == 2 and name in ("moo.mnbi", "moo.nbi"))


def _in_place_of_sdnbi(ledger: Ledger) -> Callable[[Ledger], Method] | None:
    """The method that suits a model of this structure better, if there is one."""
    options, facts, has_two = ledger.options, ledger.facts, ledger.options.objectives == 2
    if facts.is_discrete:
        return FacetSweep if has_two else ZoneSweep
    if options.points:  # evenly spread points are no vertices
        return None
    if has_two and facts.has_segments:
        return SegmentSearch
    if has_two or not facts.is_lp or options.max_spacing:
        return None
    return LinearSdnbi if options.tolerance or options.certify else BoxSandwich
