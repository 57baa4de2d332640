"""The tolerances that any search needs. A merit is of order one across the range in question."""

#: Merit. Local optima closer than this, or than ten optimality gaps, are the same one.
SAME_OPTIMUM = 1e-4
#: A share of the merit, added to that, for merits far from one.
SAME_OPTIMUM_SHARE = 1e-5
#: Merit. A second stage may end this much worse than its start, as an interior-point method does.
SECOND_STAGE_LOSS = 1e-2
#: A share of the range. A second stage that gains this much in the held objective has left the tie.
JUMP = 1e-4
