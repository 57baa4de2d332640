"""The tolerances of reading, scaling and checking a model."""

# Feasibility
#: A share of a row's or a variable's size. A little above the 1e-6 that solvers allow themselves.
FEASIBILITY = 3e-6
#: A share of a term in integers alone, which only rounding may move.
EXACT_TERM = 1e-13
#: A share of a row's constant. However small that is, the row may not be off by more.
OF_CONSTANT = 1e-2
#: In scaled units. A smaller constant is rounding.
NO_CONSTANT = 1e-14
#: Distance from a whole number. Solvers allow themselves up to 1e-5.
INTEGRALITY = 2e-5
#: In scaled units. An argument is kept this far from a pole, such as a logarithm's at zero. SCIP's
#: own distance is a tenth of this, with which it calls some feasible models infeasible.
POLE_MARGIN = 1e-8

# Recognising structure
#: In scaled units. Two sides this close leave a variable or a row one value.
PINCHED = 1e-9
#: A share of a row. One that is this close to a combination of others is that combination.
DEPENDENT = 1e-12
#: A share of its terms. A coefficient that they sum to and that is smaller has cancelled.
CANCELLED = 1e-15
#: Relative. A coefficient this close to a fraction is that fraction.
FRACTION = 1e-14
#: In scaled units. The base of a root that is this small is zero.
ZERO_BASE = 1e-14

# Jumps
#: A share of a threshold, by which the open side of a jump keeps away from it.
STRICT = 1e-5
#: In the user's units. The base of a variable power is either zero, or taken to be at least this.
LEAST_BASE = 1e-7
#: Times its initial size. A branch with wider bounds would need too large a big-M.
WIDEST_BRANCH = 1e6
#: A share of a variable. It is moved at most this far to put a design on a jump's closed side.
NUDGE = 1e-4
#: A share of a threshold, by which such a design is then inside it.
ROOM_FOR_ROUNDING = 1e-13

# Telling models apart. The checkpoint format has fixed these.
#: Relative. Numbers this close differ only in the order of their arithmetic.
SAME_NUMBER = 1e-10
#: In the user's units. A variable whose larger bound is in this range is stored magnified.
SMALL_BOUNDS = (1e-30, 0.05)

# Scaling
#: A share of the largest. Terms or variables that move less than this explain no objective's range.
SIGNIFICANT = 1e-2
#: A share of an objective's spread near the start. The guess at its range errs this far on the
#: small side, with which solvers cope better.
CAUTIOUS_GUESS = 1e-4
#: A share of a term's size. A change beyond this is not due to a solver's tolerances.
MOVED = 1e-5
