"""The tolerances of the segment search. Distances are shares of the ranges, along the diagonal."""

#: The precision of a trace with ``tolerance=0``. Otherwise it is ``resolution``, or finer.
EXACT = 4e-7
#: The most of the tolerance that a trace may leave.
TRACE_SHARE = 0.25
#: In precisions. A configuration must be this far below the front to join it.
MARGIN = 0.35
#: It joins too if it beats a point by this share of one objective's range.
FAR_AHEAD = 3e-3
#: In precisions. A segment that a jump cuts off ends this far before the jump.
BEFORE_JUMP = 0.1
#: The least distance between two points in either objective, as where two segments cross.
APART = 4e-8
#: A design may be this far below its own configuration's trace, by a MILP solver's tolerances.
MILP_NOISE = 1e-5
#: Two values that differ by less are equal but for rounding.
ROUNDING = 1e-9
#: In precisions. Two segments whose ends are farther apart have a gap between them.
SHORTEST_GAP = 3.0
#: The weight of the other objective at the ends of a trace. A steeper trade-off is a tie.
TIE_WEIGHT = 1e-5
