"""The tolerances of solving a subproblem. A merit is of order one across the range in question."""

# What a solver's numbers mean
#: Solvers write infinity as 1e20 or 1e30, and compute with it. A bound or value above this is that.
INFINITE = 1e15
#: Merit. No solver can tell one this low from minus infinity.
BOTTOMLESS = -1e18
#: A share of an objective's terms, which tolerances may move: at a vertex, and elsewhere.
VERTEX_NOISE, NOISE = 1e-10, 1e-7
#: In units of the subproblem's scale. Solutions this close are the same one.
SAME_SOLUTION = 1e-5
#: A share of one, which is what mNBI's multipliers sum to unless a presolve has spoilt them.
STATIONARITY = 1e-2

# Checking claims
#: Merit. Two that are closer may differ by a solver's tolerances alone.
LEAST_DOUBT = 1e-4
#: A share of the feasibility tolerance. A design that only just passes would prove nothing.
PLAINLY_FEASIBLE = 0.03

# Polishing
#: Merit, which polishing an augmented subproblem may give up for the sake of the held objective.
AUGMENTED_LOSS = 1e-2
#: In scaled units. Fixed integers often leave the constraints no interior without it.
BOUND_RELAXATION = 1e-10
#: A share of a variable's size, by which a solve keeps off a cusp.
CUSP_MARGIN = 1e-5

#: In units of the subproblem's scale. The spacing of the designs between two of one configuration.
BETWEEN = 0.02

# Unbounded objectives
#: Times its start. A variable with no bound that ends beyond this may be running away.
FAR = 1e5
#: In scaled units. An argument this close to a pole is as close as a solver goes.
AT_POLE = 1e-6
#: Merit. The gap of the solves that push it farther out.
RUNAWAY_GAP = 1e-6
#: A share of the merit, which the first push must gain, and a share of that for the second.
FIRST_GAIN, SECOND_GAIN = 1e-3, 0.5

# Starts
#: In scaled units. A bound beyond this is a modeller's way to write infinity.
HUGE_BOUND = 1e9
#: A pivot of a balanced Jacobian. Below it, the equalities are dependent.
SINGULAR = 1e-13
#: In scaled units, and as a share. Two solutions of a square system this close are the same one.
SAME_ROOT = 1e-3
#: A share of the variables. A Newton step this small is close enough for a start.
SETTLED = 1e-2
#: A share of the last Newton step. A longer one shows that it is not converging.
CONTRACTION = 0.9

# Evolutionary searches
#: Summed, in scaled units. Evolution would exploit any more room than rounding needs.
STRICTLY_FEASIBLE = 1e-12
#: The same for a direct search whose start, being a solver's design, uses as much.
SOLVERS_VIOLATION = 1e-8
#: A share of an objective's value. A smaller range is rounding.
ROUNDED_RANGE = 1e-9
#: A share of a variable's range, which is the smallest step of a mutation.
FINEST_MUTATION = 1e-5

# Magnifying a linear subproblem
#: With its objective's typical coefficient below this, it is magnified.
FAINT = 2.0**-7
#: The largest coefficient that magnifying may lead to.
LOUDEST = 2.0**20

# The embedded solvers
#: Relative. A row with no free variable may be off by this much, as in IPOPT.
CONSTANT_ROW = 1e-8
#: The objective value with which Bonmin says that it has no solution.
NO_INCUMBENT = 1e50
#: A share of an argument, and the least argument, for difference quotients of external functions.
DIFFERENCE_STEP, LEAST_ARGUMENT = 1e-5, 1e-3
