"""A limit on work that, unlike one on time, gives the same answer on every machine."""

from dataclasses import dataclass

# In variables of the problems solved: for the rounds of the AC search, and for any improvement.
SEARCH_WORK, IMPROVEMENT_WORK = 3_000_000, 2_000_000
# What a solve costs for each of its variables, beside a dispatch or an LP from scratch.
BRANCHING, FROM_LAST_BASIS = 10.0, 0.025


@dataclass
class Budget:
    left: float
    ran_out: bool = False

    def allows(self, work: float) -> bool:
        """A refusal is remembered, for the status."""
        self.ran_out |= work > self.left
        return work <= self.left

    def spend(self, work: float) -> None:
        self.left -= work
