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
# Above, each period's network is eliminated before valid prices are sought. Below, the whole LP is as quick.
ELIMINATED_BUS_PERIODS = 1000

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

# The dispatch of a commitment.
THOROUGH_BUS_PERIODS = 100  # up to here whole steps are sought over joined periods, and from two starts

# The search on a linear network.
EXACT_BINARIES = 800  # up to here it is so quick that the default gap is next to none
STAGED_BINARIES = 500  # above, it looks near the relaxation first. Below, HiGHS alone is as fast
DECOMPOSED_BINARIES = 10_000  # above, column generation solves the relaxation sooner than the simplex method
LONG_PERIODS = 200  # above, and with fewer units than periods, it takes a stretch of periods at a time

# The search on AC.
# Up to these, enumeration is about as quick. The second is commitments x buses x periods.
ENUMERATED_COMMITMENTS = 64
ENUMERATED_BUS_PERIODS = 1000
JOINED_TRIAL_BUS_PERIODS = 200  # up to here a trial keeps its periods together, as that is no slower
EXHAUSTED_BINARIES = 150  # up to here the MILP of a proposal is so quick that it has no limit on its nodes
REPAIRED_BINARIES = 2000  # above, a proposal that fails is repaired at once, as another would take too long
# Above either, each LP of the units takes minutes and a MILP far longer, so a proposal is a rounding.
ROUNDED_BINARIES = 20_000
ROUNDED_VARIABLES = 300_000

# The bound on AC.
SEMIDEFINITE_BUS_PERIODS = 5000  # up to here that relaxation takes about as long as the search beside it
LARGEST_CLIQUE = 10  # of buses with a semidefinite cone, whose work grows with their sixth power
LOOSE_BOUND_BUS_PERIODS = 1000  # from here a bound that is weaker by about 1e-5 is worth the time saved
# Up to here the default gap is next to none, and with joined trials the proof runs unasked.
PROVEN_BINARIES = 30
LAST_RESORT_BUS_PERIODS = 1000  # up to here the proof takes over from a search that found no schedule
PERSISTENT_BINARIES = 1000  # up to here a proof goes on when one commitment's own bound is short of its goal
