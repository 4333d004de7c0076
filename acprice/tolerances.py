"""Every threshold that decides what is published, with its reason.

All are relative. Solvers see a case at its own scale (`case/working.py`), so "per unit" is a share of a
typical unit's size, and "of a typical cost" is a share of what such a unit costs in a period. Step sizes and
limits on effort, which only steer a search, stay beside that search. The checker keeps its own, on purpose.
"""

import sys

# Limits, in per unit of slack.
LAST_DIGITS = 8 * sys.float_info.epsilon  # of a row's largest terms: it cannot be evaluated more exactly
EXACT = 1e-10  # what a polished solution may leave in its equations: rounding times the largest admittances
VIOLATED = 1e-9  # a limit that was left out of a solve must be put back
NOTHING = 1e-8  # an output, a reserve or a charge that is a solver's zero
BINDS = 1e-7  # a limit binds whatever its multiplier: HiGHS's own feasibility tolerance
HELD_OUTPUT = 1e-7  # how far given outputs may move if they do not balance exactly
FEASIBLE = 1e-6  # what the checker lets a schedule miss by, so smaller slack cannot be told from none
NOTICEABLE = 1e-5  # a shortfall beyond any solver's tolerances, even loose ones
NOTICEABLE_MWH = 1e-4  # the least correction of a unit's schedule that a comparison lists
BARRIER = 1e-4  # what Ipopt, unpolished, may leave at a limit whose multiplier is as small
BLUR = 1e-3  # a step, slack or multiplier within an interior-point solver's blur, which polishing may undo
FRACTIONAL = 1e-4  # a binary that is no nearer to 0 or 1 was not made whole by another's solver
WHOLE_STEP = 1e-5  # of a control's range: so near to a step, a tap or shunt is at it
# A schedule keeps its own limits only to rounding; at worst, to the checker's tolerance.
ROOM_ABOVE_SCHEDULE = (EXACT, 2 * FEASIBLE)

# Multipliers and prices, as shares of a typical cost or of the largest price.
TIE = 1e-8  # a smaller multiplier is none, and prices that differ by less are one price
CURVED = 1e-7  # curvature that makes a part of the network's state unique
KKT = 1e-6  # the most by which published prices may miss the optimality conditions
SHADOW_PRICE = 1e-5  # a limit with a smaller one is not listed as binding

# The choice among valid prices.
NO_ROOM = KKT / 2  # so little slack passes the KKT check, whatever multiplier its limit gets
REACH = 1e3  # of a column's scale: a longer move is followed only if the KKT check can tell its gain
SINGULAR = 1e-7  # smaller singular values of the scaled equations count as zero, and leave a price free
DRAG = 1e-5  # keeps a price in place where nothing pulls on it; above the LP's feasibility tolerance

# The AIC band.
BAND_ROUNDING = 1e-3  # of the band: smaller slack at the schedule is its solver's, and counts as none
WIDEST_ROUNDED_BAND = 1e-4  # per unit. A wider band rounds no more slack away than this one
# A unit can fall by what all others may rise, one band each. Losses and congestion stretch that so far.
BAND_LEVERAGE = 10.0
# Of the mean unit's size: the two bands by which `aic-limit` follows an AC solution away from the schedule.
FIRST_BAND, THIN_BAND = 1e-5, 1e-7
THIN_BAND_SLACK = 100 * THIN_BAND  # what the thin band may leave at a limit which binds without it
DIVERGING = 3.0  # growth from the first band to the thin one. Prices without a limit grow about tenfold

# Money.
BLURRED_COST = 1e-6  # of a typical cost: what Ipopt's barrier can add to one period's optimum
SAME_COST = 1e-7  # of a turnover: two costs, or a profit and zero, that count as equal
WORTH_CHANGING = (
    1e-6  # of a turnover: the least saving for which a commitment is changed, as trials are no finer
)
SMALLEST_LOSS = 1e-4  # in working dollars, so about 1e-7 of a typical cost: for a unit with no turnover
SMALLEST_GAIN = 1e-7  # in working dollars: a unit's own schedule that gains less is no better
BALANCED = 1e-6  # of what load pays: transfers between schedules must add up to within this
HALF_A_CENT = 0.005  # in the case's own money: amounts that differ by less are printed alike
WORTH_A_WARNING = 1e-2  # of the cost of output, for what any day has, such as load that is paid to consume

# Gaps of a schedule, as shares of its cost.
GAP = 1e-3  # the default of a large search, so a smaller amount is lost in it and gets no warning
PROVEN_GAP = 1e-2  # what an AC schedule is proven to unasked, as far as a budget of work allows
TWO_SIDED_GAP = 1e-5  # the cost is then mostly what consumption is worth, far above that of supply
FINEST_GAP = 1e-7  # the default of a small search, and the least that a proof aims at
NO_GAP = 1e-9  # a schedule this near to its bound is called optimal
BOUND_ROUNDING = 1e-5  # how far a bound may exceed the cost, as the quick relaxations are no finer

# Gaps between a hull's cost and the Lagrangian value of its prices, as shares of the turnover.
CERTIFIED_GAP = 1e-6  # prices with a larger one are refused
HULL_GAP = 1e-11  # what is aimed at on a linear network
CURVED_HULL_GAP = 1e-9  # and on AC with quadratic costs, where prices are only as exact as its root
FRONTIER_GAP = 1e-5  # between the lost opportunity at the frontier's prices and a bound on the least
# Of what epsilon MW in every period is worth instead: it is sums of that size that decide these prices.
AIC_HULL_GAP, CERTIFIED_AIC_HULL_GAP = 1e-8, 1e-4

# Where the solvers stop.
IPOPT = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "compl_inf_tol": 1e-8,
    "dual_inf_tol": 1e-6,
    # A stop at the "acceptable" level must still be accurate enough to publish.
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_compl_inf_tol": 1e-7,
    "acceptable_dual_inf_tol": 5e-6,
    "bound_relax_factor": 1e-10,
}
# These are shares of the AIC band, so they are far tighter in real terms.
MAGNIFIED_IPOPT = {
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 1e-8,
}
QUICK_AIM = 1e-11  # the quick method goes on toward this while it can, to make plain which limits bind
QUICK_VIOLATIONS = NOTHING, BINDS  # at its end ten times the aim is allowed in a row, within this range
QUICK_GRADIENT = 100  # times its tolerance: the most that is left of the Lagrangian's gradient, as for Ipopt
CHORD = 3e-8  # of a typical price: the rise in slope between the finest chords of a quadratic cost
CHORD_DOLLARS = 3e-7  # and at least this, for HiGHS to tell them apart
CONIC = 1e-8  # Clarabel's feasibility tolerance
OUTSIDE_CONE = 1000  # times that: how far its solution may be from a cone
PROVEN_INFEASIBLE = 1e-9  # of the size of its multipliers: the margin by which they must prove infeasibility
