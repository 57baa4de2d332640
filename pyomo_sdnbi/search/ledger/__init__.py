"""All that the solves of a run have shown, and what a result may claim on the strength of that."""

from ._archive import Archive, Points
from ._entries import (
    Anchor,
    Change,
    Closure,
    EndTangent,
    Entry,
    Met,
    Solve,
    Tally,
    Trace,
    Units,
    Withdrawal,
)
from ._findings import Failure, Findings, Node, Stretch, Totals, View
from ._ledger import Ledger, LocalReason
from ._regions import Grid, Region, Regions
from ._report import error_bound, report
