"""Every size at which one method takes over from another, with the reason.

Size may change how fast an answer comes, never what it means. So each is read when it is needed, as
`switches.NAME`, and `tests/test_switches.py` forces both of its sides on one case and compares the answers.
"""

# Nonlinear problems.
QUICK_VARIABLES = 400  # from here the quick method is tried first. Below, Ipopt alone is as fast
LEAST_FILL_VARIABLES = 8000  # above, Ipopt's ordering by least fill pays for the time that it takes to find
# Above, joined periods get no second start: it would only run into its limit on iterations.
SECOND_START_VARIABLES = 3000
SHARED_VARIABLES = (
    4000  # from here processes share the solves. Below, they would start after the work is done
)
# Above, joined periods get only the links that were violated. All of them would make the factors dense.
LAZY_LINK_PRICES = 200_000
# Above so many buses x periods on AC, a pass over the periods takes minutes, and a joint solve hours.
VAST_BUS_PERIODS = 100_000
# Above so many variables after outages, a dispatch costs as much as a whole search without them.
HEAVY_OUTAGE_VARIABLES = 10_000

# Prices on AC.
QUICK_AIC_VARIABLES = 10_000  # above, `aic` takes the quick method. Ipopt needs seconds here, and soon hours
# Up to here `aic` makes its solution exact. Beyond, that takes longer than the solve, and seldom succeeds.
POLISHED_AIC_VARIABLES = 100_000
HELD_UNITS = 250  # above, `aic` holds commitments until they would move. Free, they make the factors dense
# Above, the quick method finds and chooses among valid prices. The simplex method would take hours.
INTERIOR_BUS_PERIODS = 10_000
# Up to these, that method first eliminates each period's network. What is left would take gigabytes beyond.
ELIMINATED_ROWS = 8000
ELIMINATED_ENTRIES = 20_000_000
BORDER_LINKS = 200  # above so many rows between periods, those are factorised last. Below, any order will do

# Prices by linear programs.
FIRST_BASIS_PRICES = 10_000  # above, HiGHS's interior-point method reaches the first basis sooner
# The same for the distance from the LMPs, in which the simplex method can wander for minutes.
DISTANCE_BASIS_PRICES = 1000
RELEASED_COMMITMENTS = 10_000  # above, `achp` starts with them held. Below, the whole LP is solved sooner
# Above, `chp` describes all units by columns from the start, sooner than it would solve their relaxation.
COLUMN_COMMITMENTS = 10_000

# A unit's best answer to prices.
PLANNED_KINKS = 20  # up to here a dynamic program finds it. Its work grows with the square of the kinks
OWN_SEARCH_NODES = 60  # beyond these, HiGHS's search pays for its set-up
