"""The tolerances that several parts of a search share.

"Range" is an objective's on the front. A merit is of order one across the range in question.
"""

# When two values are the same
#: Merit. Local optima closer than this, or than ten optimality gaps, are the same one.
SAME_OPTIMUM = 1e-4
#: A share of the range. Objective values this close are equal but for rounding.
ROUNDING = 2e-8
#: The same on a continuous surface, where a point that is only this much better is no better.
NEAR = 1e-6
#: A share of an objective's size at its optimum. A value this close is that optimum.
SAME_AS_OPTIMUM = 1e-4
#: A share of the range. A design that is only this far ahead in an objective ties in it.
TIE = 1e-6
#: Normalised distance. A point this close to a line is on it.
FLAT = 1e-7

# Scales
#: Times an objective's size. At a larger scale, a solve's own slack would exceed SAME_AS_OPTIMUM.
DWARFING = 1e3
#: Below this ratio of a range to a scale, the solver's noise shows, and an anchor is solved again.
COARSE_SCALE = 0.05
#: A share of the range. Rows are scaled by the box in question, but a smaller one asks too much.
SMALLEST_BOX = 1e-2

# Discrete fronts
#: A share of the range. A finer step of an objective drowns in the tolerance on integrality.
FINEST_STEP = 3e-7
#: A share of ``resolution``. On a discrete front nothing lies in between, so cuts are finer.
DISCRETE_RESOLUTION = 1e-2
#: A share of a step. A value this little above the grid is on it.
ON_GRID = 1e-4
#: In cut depths, the room that may be left in a gap: on a grid none, else the cut and some noise.
ROOM_ON_GRID, ROOM = 0.5, 1.5

# Optimality gaps
#: A share of ``resolution``, so that a solver's gap cannot hide a point that matters.
GAP = 0.1
#: In steps of an objective on a grid. Anything under half a step makes the optimum exact.
GAP_ON_GRID = 0.49

# Ties
#: A share of the range, which a second stage may give up of the first stage's objective.
SLACK = 1e-7
#: A normalised tangent weight. Below it, a solution may be only weakly efficient.
WEAK_WEIGHT = 1e-4

#: The least tolerance that the wish for more points on a surface leads to.
FINEST_TOLERANCE = 1e-3
