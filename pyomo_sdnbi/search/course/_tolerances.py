"""The tolerances that any search needs.

"Range" is an objective's on the front. A merit is of order one across the range in question.
"""

#: Merit. Local optima closer than this, or than ten optimality gaps, are the same one.
SAME_OPTIMUM = 1e-4
#: A share of the merit, added to that, for merits far from one.
SAME_OPTIMUM_SHARE = 1e-5
#: A share of an objective's range. A point may beat its anchor by this through tolerances alone.
SLIGHT_LEAD = 1e-3
#: Merit. A second stage may end this much worse than its start, as an interior-point method does.
SECOND_STAGE_LOSS = 1e-2
#: A share of the range. A second stage that gains this much in the held objective has left the tie.
JUMP = 1e-4

#: A share of the range. Objective values this close are equal but for rounding.
ROUNDING = 2e-8
#: The same, as a share of the unit in which the anchors were solved, while there is no range.
SAME_AT_ANCHORS = 1e-6
#: A share of an objective's size at its optimum. A value this close is that optimum.
SAME_AS_OPTIMUM = 1e-4
#: Times that size. At a larger scale, a solve's own slack would exceed that share.
DWARFING = 1e3
#: Times that size. Over a larger range, discrete points that differ by 1% of it count as one.
MERGING = 1e4
#: A share of the range. A finer step of an objective drowns in the tolerance on integrality.
FINEST_STEP = 3e-7
#: A share of ``resolution``. On a discrete front nothing lies in between, so cuts are finer.
DISCRETE_RESOLUTION = 1e-2
#: In the finest cuts. A solver whose tolerances let a known point through one gets the next.
CUT_DEPTHS = (1, 10, 100)
#: A share of a step. A value this little above the grid is on it.
ON_GRID = 1e-4
#: In cut depths, the room that may be left in a gap: on a grid none, else the cut and some noise.
ROOM_ON_GRID, ROOM = 0.5, 1.5
#: In resolutions. The error of a part that is too small to be split.
UNSPLIT = 3.0
#: Normalised. An error bound below this is rounding.
NO_ERROR = 1e-12
#: A share of ``resolution``, so that a solver's gap cannot hide a point that matters.
GAP = 0.1
#: In steps of an objective on a grid. Anything under half a step makes the optimum exact.
GAP_ON_GRID = 0.49
#: A share of the tolerance, which is the optimality gap on a model whose solves are slow.
LOOSE_GAP = 0.1
#: A share of the range. A design that is only this far ahead in an objective ties in it.
TIE = 1e-6
#: The weight of the other objectives in the sum that stands in for a failed second stage.
STEEP_WEIGHT = 1e-4
#: A share of the range. Rows are scaled by the facet's box, but a smaller one asks too much.
SMALLEST_BOX = 1e-2
#: A share of the range, which a second stage may give up of the first stage's objective.
SLACK = 1e-7
#: The factor by which that slack grows with each level, when a second stage fails.
SLACK_GROWTH = 30
#: A share of the objective's value, added to that: about what a long sum loses to rounding.
SLACK_FOR_ROUNDING = 1e-12
#: The weight with which a second stage resists giving it up. A steeper trade-off is a tie.
AUGMENTATION = 1e5
#: A normalised tangent weight. Below it, a solution may be only weakly efficient.
WEAK_WEIGHT = 1e-4
#: Below this ratio the solver's noise shows in the range, so the anchor is solved for again.
COARSE_SCALE = 0.05
#: A local solve is also repeated if the two objectives' ratios differ by more than this factor.
LOPSIDED_SCALE = 20
#: Above this ratio, solving again will move an anchor so little that facets need not wait.
USABLE_SCALE = 1e-3
#: Merit. A second stage that gains this much had many ties, so it is worth global starts.
MANY_TIES = 1e-2
#: The same as a share of the objective's value, for when the scale is still a poor guess.
MANY_TIES_SHARE = 1e-3
#: Merit. Those starts must gain this much for their solution to be taken.
BETTER_TIE = 1e-4
#: Merit. A global solve that ends farther from its bound may have missed a better optimum.
LEFT_OPEN = 1e-2
