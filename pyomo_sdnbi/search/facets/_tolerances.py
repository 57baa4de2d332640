"""The tolerances of the facet search. "Range" is an objective's, between the anchors."""

# When two points are the same
#: A share of the range. Objective values this close are equal but for rounding.
ROUNDING = 2e-8
#: The same, as a share of the guess that stands in for the range until both anchors are known.
ROUNDING_BEFORE_ANCHORS = 1e-6
#: A share of the range. A finer step of an objective drowns in the tolerance on integrality.
FINEST_STEP = 3e-7
#: A share of ``resolution``. On a discrete front nothing lies in between, so cuts are finer.
DISCRETE_RESOLUTION = 1e-2
#: A share of a step. A value this little above the grid is on it.
ON_GRID = 1e-4
#: A share of a design's largest value. A variable that changes less along the front is constant.
SAME_VALUE = 1e-4

# Empty cones and gaps
#: A share of the range. A point must be this deep inside a cone to refute it.
INSIDE_CONE = 1e-6
#: A share of the range. A cone that ends this little short of a point's level reaches it.
LEVEL = 3e-7
#: In cut depths, the room that may be left in a gap: on a grid none, else the cut and some noise.
ROOM_ON_GRID, ROOM = 0.5, 1.5
#: Normalised distance. A point this close to a line is on it.
FLAT = 1e-7
#: Normalised. An error bound below this is rounding.
NO_ERROR = 1e-12

# Optimality gaps
#: A share of ``resolution``, so that a solver's gap cannot hide a point that matters.
GAP = 0.1
#: In steps of an objective on a grid. Anything under half a step makes the optimum exact.
GAP_ON_GRID = 0.49
#: Merit per unit of a sweep's tie-break, where merits are not whole numbers and best kept small.
SWEEP_UNIT = 1e-3
#: A share of the range. Rows are scaled by the facet's box, but a smaller one asks too much.
SMALLEST_BOX = 1e-2

# Second stages
#: A share of the range, which a second stage may give up of the first stage's objective.
SLACK = 1e-7
#: A share of the objective's value, added to that: about what a long sum loses to rounding.
SLACK_FOR_ROUNDING = 1e-12
#: The weight with which a second stage resists giving it up. A steeper trade-off is a tie.
AUGMENTATION = 1e5
#: A normalised tangent weight. Below it, a solution may be only weakly efficient.
WEAK_WEIGHT = 1e-4
#: A share of the range, by which a second stage may let the other objective rise.
OTHER_SLACK = 1e-6
#: A normalised tangent weight. Below it, a point ends a piece of the front and has no slope.
KINK = 1e-6

# Anchors. These compare the range with the scale at which an anchor was solved for.
#: Below this ratio the solver's noise shows in the range, so the anchor is solved for again.
COARSE_SCALE = 0.05
#: Above this ratio, solving again will move an anchor so little that facets need not wait.
USABLE_SCALE = 1e-3
#: A local solve is also repeated if the two objectives' ratios differ by more than this factor.
LOPSIDED_SCALE = 20
#: Merit. A second stage that gains this much had many ties, so it is worth global starts.
MANY_TIES = 1e-2
#: The same as a share of the objective's value, for when the scale is still a poor guess.
MANY_TIES_SHARE = 1e-3
#: Merit. Those starts must gain this much for their solution to be taken.
BETTER_TIE = 1e-4

#: Merit. A global solve that ends farther from its bound may have missed a better optimum.
LEFT_OPEN = 1e-2
