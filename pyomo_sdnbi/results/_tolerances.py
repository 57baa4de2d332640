"""The tolerances of choosing, printing and plotting. A "range" is from ideal to nadir."""

#: Normalised. A front that comes no farther below the line between its ends has no bulge.
STRAIGHT = 1e-4
#: Shares of the range and of a limit's own size. A point within both beyond a limit is at it.
AT_LIMIT, OF_LIMIT = 1e-9, 1e-7
#: Normalised. Points this close in an objective are tied in it.
TIED = 1e-6
#: Normalised. A design this close to the end of a piece is at it.
AT_END = 1e-5
#: The weight of the sum of the objectives beside the worst miss of a reference, which breaks ties.
TIE_BREAK = 1e-9
#: Normalised. A point that trails the best by less than this, or the error, is worth a start.
CLOSE_CALL = 0.01
#: Normalised. Two starts this far apart may lead to different optima.
OTHER_PART = 0.15
#: A share of the range. A value this small is printed as zero, since it is a solver's noise.
PRINTED_ZERO = 1e-7
#: In the user's units. A value this large is printed however wide the range is.
ALWAYS_PRINTED = 1e-5
#: Normalised. A compressed part of the front lies this close to an objective's best value.
COMPRESSED = 0.01
#: Normalised. A part that lies this close counts even if the extreme end is more than a sliver.
VERY_COMPRESSED = 3e-3
#: Normalised. Points that differ by less in an objective look alike in a plot.
ALIKE = 0.02
#: Normalised. A compressed part that covers this much of another objective is worth seeing.
NOTABLE = 0.25
#: How many times farther from one axis than from the other a knee lies at a penalty's kink. On a
#: smooth front like 1/x or exp(x), it is about as far from both.
KINK = 20
#: A normalised slope. A front that is this flat up to its knee is compressed, however short.
FLAT_AT_KNEE = 1e-4
#: Normalised. A front that covers half of another objective this close to the best is compressed,
#: even with no kink. 1/x does so once it spans five powers of ten.
FLAT_AT_ANY_POINT = 1e-5
#: A share of the range. A gap is drawn at least this thick.
THINNEST_GAP = 0.025
#: A normalised tangent weight. A tangent this close to the chord bulges neither way.
LEVEL_TANGENT = 1e-6
#: A determinant. Below it, two tangents are parallel.
PARALLEL = 1e-9
#: A share of its size. A variable that changes less along the front is drawn as constant.
CONSTANT_VARIABLE = 1e-5
