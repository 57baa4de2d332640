"""How many global starts each subproblem gets, as positions in one Sobol' sequence."""

from __future__ import annotations

import math

from ..ledger import Ledger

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


def _draw(ledger: Ledger, count: int, is_needed: bool = False) -> range:
    """The next positions. On a convex model, or if starts are costly, only those needed."""
    if ledger.facts.is_global:
        return range(0)
    if ledger.options.starts is not None:
        count = ledger.options.starts
    elif (ledger.facts.is_convex or are_costly(ledger)) and not is_needed:
        return range(0)
    ledger.tally.starts_drawn += count
    return range(ledger.tally.starts_drawn - count, ledger.tally.starts_drawn)


def are_adaptive(ledger: Ledger) -> bool:
    return ledger.options.starts is None and not ledger.facts.is_global


def may_be_costly(ledger: Ledger) -> bool:
    """Whether starts are adaptive, on a model that only a solver can evaluate."""
    return are_adaptive(ledger) and not (ledger.facts.uses_evolution or ledger.facts.is_convex)


def are_costly(ledger: Ledger) -> bool:
    """Whether global starts take so much work that they wait until the front has been traced."""
    return may_be_costly(ledger) and (ledger.facts.is_large or ledger.tally.has_costly_starts)


def are_spared(ledger: Ledger) -> bool:
    """Whether a flowsheet that seems infeasible gets none, until its least violation is known."""
    is_due = len(ledger.designs) or ledger.tally.needs_all_starts
    return are_costly(ledger) and ledger.facts.is_flowsheet and not is_due


def _have_agreed(ledger: Ledger) -> bool:
    """Whether so many starts have led to one optimum that half as many will do."""
    is_plain = not (ledger.tally.has_several_optima or ledger.facts.uses_evolution)
    return is_plain and ledger.tally.starts_drawn >= _THOROUGH


def _in_vain(ledger: Ledger) -> int:
    return ledger.tally.starts_drawn - ledger.tally.last_find


def one_per_worker(ledger: Ledger) -> range:
    return _draw(ledger, ledger.options.workers, is_needed=True)


def thorough(ledger: Ledger, is_needed: bool = False) -> range:
    """Enough starts to expect no further optimum, if they all agree."""
    return _draw(ledger, _AFTER_EVOLUTION if ledger.facts.uses_evolution else _THOROUGH, is_needed)


def for_one_design(ledger: Ledger) -> range:
    """The starts of a solve that is no part of a front, and so has no neighbours."""
    return _draw(ledger, _COSTLY, True) if are_costly(ledger) else _draw(ledger, _THOROUGH)


def for_anchor(ledger: Ledger) -> range:
    """An anchor's starts, which are fewer once earlier ones have all agreed."""
    return _draw(ledger, _THOROUGH // 2) if _have_agreed(ledger) else thorough(ledger)


def desperate(ledger: Ledger) -> range:
    """The many starts that are tried before a model is called infeasible."""
    return _draw(ledger, _DESPERATE, is_needed=True)


def more(ledger: Ledger, optima: int, tried: int) -> range:
    """Further starts for a subproblem with ``optima`` optima in ``tried`` starts."""
    is_short = optima > 1 and tried < _THOROUGH * min(optima, 3)
    is_worth = are_adaptive(ledger) and not ledger.facts.uses_evolution
    is_due = is_short and is_worth and _in_vain(ledger) <= _PATIENCE
    return _draw(ledger, _THOROUGH) if is_due else range(0)


def routine(ledger: Ledger, length: float) -> range:
    """The starts that a part of the front of that normalised length is worth."""
    tally = ledger.tally
    discount = _THOROUGH / (2 * tally.starts_drawn) if _have_agreed(ledger) else 1.0
    count = math.floor(_PER_LENGTH * length * discount + 0.5)
    if ledger.facts.uses_evolution:
        count = 0
    elif tally.has_several_optima:
        share = _MULTIMODAL * _PATIENCE / max(_in_vain(ledger), _PATIENCE)
        owed, tally.start_credit = divmod(tally.start_credit + share, 1)
        count = max(count, int(owed))
    elif _in_vain(ledger) > _PATIENCE:
        count = 0
    return _draw(ledger, count)
