"""What is known of one spike, in figures and in words. Periods count from 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from acprice.commitment.spikes import SPIKE_MULTIPLE
from acprice.formats.messages import some
from acprice.settlement.amounts import dollars
from acprice.settlement.extremes import MOST_NAMED, price_in_words

MOST_EXAMINED = 3  # and put in words


@dataclass(frozen=True)
class LoadCut:
    """So much less load. A negative amount is more."""

    bus: str
    period: int
    mw: float
    mvar: float


@dataclass(frozen=True)
class LessLoad:
    cuts: tuple[LoadCut, ...]
    top_price: float  # the size of the largest LMP that is then left in the spike's periods


@dataclass(frozen=True)
class OtherCommitment:
    unit: str
    first_period: int
    last_period: int
    on: bool
    extra_cost: float
    top_price: float


@dataclass(frozen=True)
class Spike:
    """Adjacent periods with an LMP whose size is over `level`. A dispatch has borne out each remedy."""

    first_period: int
    last_period: int
    price: float  # the furthest, with its place
    is_reactive: bool
    bus: str
    period: int
    level: float
    causes: tuple[str, ...]
    status: Literal["examined", "too much work", "out of time", "a solver failed"] = "out of time"
    less_load: LessLoad | None = None
    changes_tried: int = 0
    other_commitment: OtherCommitment | None = None

    def in_words(self) -> str:
        sentences = [
            f"the LMPs spike in {_periods(self.first_period, self.last_period)}, to "
            f"{price_in_words(self.price, self.is_reactive)} at bus {self.bus}. That is over "
            f"{SPIKE_MULTIPLE:g} times the {self.level / SPIKE_MULTIPLE:,.2f} $/MWh that the dearest running "
            "unit costs at full output"
        ]
        if self.causes:
            sentences.append(f"The spike comes from {', '.join(self.causes)}")
        if self.status == "examined":
            sentences += [self._load_in_words(), self._commitment_in_words()]
        else:
            sentences.append(f"What would remove it was not worked out: {self.status}")
        return ". ".join(sentences)

    def _load_in_words(self) -> str:
        if self.less_load is None:
            return "No change of load was found that removes it"
        parts = []
        for measure in ("MW", "Mvar"):
            for sign, direction in ((1, "less"), (-1, "more")):
                amounts = [(sign * getattr(cut, measure.lower()), cut) for cut in self.less_load.cuts]
                if cuts := sorted((each for each in amounts if each[0] > 0), key=lambda each: -each[0]):
                    peak = max(sum(a for a, cut in cuts if cut.period == at.period) for _, at in cuts)
                    buses = some(dict.fromkeys(cut.bus for _, cut in cuts), MOST_NAMED)
                    up_to = "up to " if self.first_period < self.last_period else ""
                    parts.append(f"{up_to}{peak:,.10g} {measure} {direction} load at bus {buses}")
        return f"With {' and '.join(parts)}, the largest LMP would be {self.less_load.top_price:,.2f}"

    def _commitment_in_words(self) -> str:
        if (other := self.other_commitment) is None:
            return f"No change of one unit's commitment was found to remove it ({self.changes_tried} tried)"
        change = (
            f"{other.unit} {'on' if other.on else 'off'} in {_periods(other.first_period, other.last_period)}"
        )
        cost = (
            f"costs {dollars(other.extra_cost)} more"
            if other.extra_cost > 0
            else (f"saves {dollars(abs(other.extra_cost))}")
        )
        return (
            f"The cheapest change of commitment found to remove it ({self.changes_tried} tried) has "
            f"{change}: that {cost}, and the largest LMP would be {other.top_price:,.2f}"
        )


def _periods(first: int, last: int) -> str:
    return f"period {first}" if first == last else f"periods {first} to {last}"
