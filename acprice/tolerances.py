"""Every threshold that decides what is published, with its reason.

All are relative. Solvers see a case at its own scale (`case/working.py`), so "per unit" is a share of a
typical unit's size, and "of a typical cost" is a share of what such a unit costs in a period. Step sizes and
limits on effort, which only steer a search, stay beside that search. The checker keeps its own, on purpose.
"""

# Limits, in per unit of slack.
EXACT = 1e-10  # what a polished solution may leave in its equations: rounding times the largest admittances
VIOLATED = 1e-9  # a limit that was left out of a solve must be put back
NOTHING = 1e-8  # an output, a reserve or a charge that is a solver's zero
BINDS = 1e-7  # a limit binds whatever its multiplier: HiGHS's own feasibility tolerance
HELD_OUTPUT = 1e-7  # how far given outputs may move if they do not balance exactly
FEASIBLE = 1e-6  # what the checker lets a schedule miss by, so smaller slack cannot be told from none
NOTICEABLE = 1e-5  # a shortfall worth listing, from a solve with loose tolerances
BARRIER = 1e-4  # what Ipopt, unpolished, may leave at a limit whose multiplier is as small
BAND_ROUNDING = 1e-3  # of the AIC band: smaller slack at the schedule is its solver's, and counts as none

# Multipliers and prices, as shares of a typical cost or of the largest price.
TIE = 1e-8  # a smaller multiplier is none, and prices that differ by less are one price
CURVED = 1e-7  # curvature that makes a part of the network's state unique
KKT = 1e-6  # the most by which published prices may miss the optimality conditions
SHADOW_PRICE = 1e-5  # a limit with a smaller one is not listed as binding

# Money.
BLURRED_COST = 1e-6  # of a typical cost: what Ipopt's barrier can add to one period's optimum
SAME_COST = 1e-7  # of a turnover: two costs, or a profit and zero, that count as equal
WORTH_CHANGING = (
    1e-6  # of a turnover: the least saving for which a commitment is changed, as trials are no finer
)
SMALLEST_LOSS = 1e-4  # in working dollars, so about 1e-7 of a typical cost: for a unit with no turnover
NO_GAP = 1e-9  # of the cost: a schedule this near to its bound is called optimal
BOUND_ROUNDING = 1e-5  # of the cost: how far a bound may exceed it, as the quick relaxations are no finer
CERTIFIED_GAP = 1e-6  # of the turnover: between the hull's cost and the Lagrangian value of its prices
