"""How many global starts each subproblem gets, as positions in one Sobol' sequence."""

from __future__ import annotations

import math
from typing import Any

from ._settings import Settings
from ._stored import SearchState

#: With one optimum seen in this many starts, Boender and Rinnooy Kan's rule expects no other.
_THOROUGH = 8
#: The same after an evolutionary search, where starts only show whether the optima differ.
_AFTER_EVOLUTION = 3
#: Global starts for a single design, on a model whose starts are costly.
_COSTLY = 2
#: Global starts before a model is called infeasible.
_DESPERATE = 32
#: Global starts for a facet of unit length. Shorter facets get fewer, down to none.
_PER_LENGTH = 3
#: The least for any facet, once the model has shown several local optima.
_MULTIMODAL = 2
#: After this many global starts in a row have found nothing new, fewer are spent.
_PATIENCE = 24


class Starts:
    """Spends global starts on anchors, before a gap, and on models with several optima."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        #: Whether the model has shown several local optima.
        self.is_multimodal = False
        self.drawn = 0
        #: How many starts had been drawn when one last found what the nearby starts had not.
        self.last_find = 0
        #: The fraction of a start that is owed to the next facet.
        self.credit = 0.0
        #: Whether global starts take so long that they wait until the front has been traced.
        self.is_costly = settings.is_large and self.may_be_costly

    @property
    def _in_vain(self) -> int:
        return self.drawn - self.last_find

    def _draw(self, count: int, has_failed: bool = False) -> range:
        if self._settings.is_global:
            return range(0)
        if self._settings.starts is not None:
            count = self._settings.starts
        elif (self._settings.is_convex or self.is_costly) and not has_failed:
            return range(0)
        self.drawn += count
        return range(self.drawn - count, self.drawn)

    @property
    def is_adaptive(self) -> bool:
        return self._settings.starts is None and not self._settings.is_global

    @property
    def may_be_costly(self) -> bool:
        """Whether starts are adaptive, on a model that only a solver can evaluate."""
        return self.is_adaptive and not (self._settings.uses_evolution or self._settings.is_convex)

    def one_per_worker(self) -> range:
        """Draw a start for each worker, however costly."""
        return self._draw(self._settings.workers, has_failed=True)

    def thorough(self, has_failed: bool = False) -> range:
        """Draw enough starts to expect no further optimum, if they all agree."""
        return self._draw(
            _AFTER_EVOLUTION if self._settings.uses_evolution else _THOROUGH, has_failed
        )

    def for_one_design(self) -> range:
        """Draw the starts of a solve that is no part of a front, and so has no neighbours."""
        if self.is_costly:
            return self._draw(_COSTLY, has_failed=True)
        return self._draw(_THOROUGH)

    def for_anchor(self) -> range:
        """Draw an anchor's starts, which are fewer once earlier ones have all agreed."""
        return self._draw(_THOROUGH // 2) if self._have_agreed else self.thorough()

    @property
    def _have_agreed(self) -> bool:
        """Whether so many starts have led to one optimum that half as many will do."""
        is_plain = not (self.is_multimodal or self._settings.uses_evolution)
        return is_plain and self.drawn >= _THOROUGH

    def desperate(self) -> range:
        """Draw the many starts that are tried before a model is called infeasible."""
        return self._draw(_DESPERATE, has_failed=True)

    def more(self, optima: int, tried: int) -> range:
        """Draw further starts for a subproblem with ``optima`` optima in ``tried`` starts."""
        wanted = min(_THOROUGH * optima, 3 * _THOROUGH) if optima > 1 else 0
        if (
            not self.is_adaptive
            or self._settings.uses_evolution
            or tried >= wanted
            or self._in_vain > _PATIENCE
        ):
            return range(0)
        return self._draw(_THOROUGH)

    def routine(self, length: float) -> range:
        """Draw the starts that a part of the front of that normalised length is worth."""
        discount = _THOROUGH / (2 * self.drawn) if self._have_agreed else 1.0
        count = math.floor(_PER_LENGTH * length * discount + 0.5)
        if self._settings.uses_evolution:
            count = 0
        elif self.is_multimodal:
            share = _MULTIMODAL * _PATIENCE / max(self._in_vain, _PATIENCE)
            owed, self.credit = divmod(self.credit + share, 1)
            count = max(count, int(owed))
        elif self._in_vain > _PATIENCE:
            count = 0
        return self._draw(count)

    def note_new_optimum(self) -> None:
        """Note that a global start has found what the nearby starts had not."""
        self.last_find = self.drawn

    def note_costly(self) -> None:
        self.is_costly = self.may_be_costly

    def note_several_optima(self) -> None:
        self.is_multimodal = True

    def captured(self) -> dict[str, Any]:
        """The fields of the search's stored state that ``restore`` reads."""
        return {
            "samples_drawn": self.drawn,
            "last_find": self.last_find,
            "credit": self.credit,
            "is_multimodal": self.is_multimodal,
            "has_costly_starts": self.is_costly,
        }

    def restore(self, state: SearchState) -> None:
        self.drawn, self.last_find, self.credit = state.samples_drawn, state.last_find, state.credit
        self.is_multimodal = state.is_multimodal
        if state.has_costly_starts:
            self.note_costly()
