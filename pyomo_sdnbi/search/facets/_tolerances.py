"""The tolerances of the facet search. "Range" is an objective's, between the anchors."""

# When two points are the same
#: A share of a design's largest value. A variable that changes less along the front is constant.
SAME_VALUE = 1e-4

# Empty cones and gaps
#: A share of the range. A point must be this deep inside a cone to refute it.
INSIDE_CONE = 1e-6
#: A share of the range. A cone that ends this little short of a point's level reaches it.
LEVEL = 3e-7
#: Normalised distance. A point this close to a line is on it.
FLAT = 1e-7

# Optimality gaps
#: Merit per unit of a sweep's tie-break, where merits are not whole numbers and best kept small.
SWEEP_UNIT = 1e-3

# Second stages
#: A share of the range, by which a second stage may let the other objective rise.
OTHER_SLACK = 1e-6
#: A normalised tangent weight. Below it, a point ends a piece of the front and has no slope.
KINK = 1e-6
#: In resolutions. A solution this close to the end of a piece has that end's trade-off.
BESIDE = 10
