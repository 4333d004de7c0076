"""The largest inputs that are accepted. All lie well above real use."""

MAX_PERIODS = 40_000
MAX_BUSES = 200_000
MAX_BRANCHES = 400_000
MAX_UNITS = 100_000
MAX_RESERVES = 1_000
MAX_CURVE_POINTS = 1_000
# Periods times units, bids, loads, buses and branches.
MAX_CELLS = 50_000_000
# Solvers take larger numbers for infinity, or lose every other figure beside them.
MAX_MAGNITUDE = 1e12
# A flow limit that stands for none, where leaving it out would mean something else.
UNLIMITED_MW = 1e8

MAX_FILE_BYTES = 200_000_000
MAX_NESTING = 32
MAX_TABLE_CELLS = 20_000_000
MAX_POSITIONS = 10_000  # of a tap changer or a switched shunt
