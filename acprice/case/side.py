"""Side constraints: the user's own linear limits on what participants do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from acprice.case import limits
from acprice.case.fields import Frozen, Name
from acprice.errors import InputError

if TYPE_CHECKING:
    from acprice.case.case import Case

Variable = Literal["on", "start", "stop", "p", "q", "reserve"]


class Term(Frozen):
    """A coefficient times one participant's variable, in one period (from 1) or summed over all.

    Power is in MW and Mvar, and is not multiplied by the length of the period.
    """

    variable: Variable
    unit: Name
    coefficient: float = 1.0
    period: int | None = None
    product: Name | None = None  # of reserve


class Constraint(Frozen):
    """lower <= the sum of the terms <= upper: once, or in `each_period` alone."""

    name: Name
    terms: tuple[Term, ...] = Field(min_length=1)
    lower: float | None = None
    upper: float | None = None
    each_period: bool = False

    def spelled_out(self, periods: int) -> Iterator[Constraint]:
        """As single rows whose terms all have a period. Those of `each_period` are named `name[period]`."""
        every = range(1, periods + 1)
        spans = {f"{self.name}[{t}]": [t] for t in every} if self.each_period else {self.name: [*every]}
        for name, span in spans.items():
            terms = tuple(
                term.model_copy(update={"period": period})
                for term in self.terms
                for period in (span if term.period is None else [term.period])
            )
            yield self.model_copy(update={"name": name, "terms": terms, "each_period": False})


def constraint_problems(case: Case) -> Iterator[str]:
    """For a case that is otherwise valid."""
    if not case.constraints:
        return
    size = sum(case.periods if t.period is None else 1 for each in case.constraints for t in each.terms)
    if size > limits.MAX_TABLE_CELLS:
        yield f"the constraints have {size:,} terms over all periods; the limit is {limits.MAX_TABLE_CELLS:,}"
        return
    units, products = {unit.name for unit in case.participants}, {each.name for each in case.reserves}
    for constraint in case.constraints:
        causes = [*_row_problems(constraint)]
        for term in constraint.terms:
            causes += _term_problems(term, units, products, case.periods)
        yield from (f"constraint {constraint.name!r}: {cause}" for cause in dict.fromkeys(causes))
    for name, count in Counter(row.name for row in case.constraint_rows).items():
        if count > 1:
            yield f"constraint {name!r}: the name is used {count} times"


def _row_problems(constraint: Constraint) -> Iterator[str]:
    bounds = [bound for bound in (constraint.lower, constraint.upper) if bound is not None]
    if not bounds:
        yield "it needs a lower or an upper bound"
    elif bounds[0] > bounds[-1]:
        yield f"lower ({bounds[0]:g}) is above upper ({bounds[-1]:g})"
    if (size := max(map(abs, bounds + [t.coefficient for t in constraint.terms]))) > limits.MAX_MAGNITUDE:
        yield f"it holds a number of size {size:g}; the limit is {limits.MAX_MAGNITUDE:g}"
    if constraint.each_period and any(term.period is not None for term in constraint.terms):
        yield "with each_period, its terms cannot name a period"
    if not constraint.name.isprintable():
        yield "the name holds a control character"


def _term_problems(term: Term, units: set[str], products: set[str], periods: int) -> Iterator[str]:
    if term.unit not in units:
        yield f"unit {term.unit!r} does not exist"
    if term.period is not None and not 1 <= term.period <= periods:
        yield f"period {term.period} does not exist; the periods are 1 to {periods}"
    if (term.variable == "reserve") != (term.product is not None):
        yield "a term names a product if, and only if, its variable is reserve"
    elif term.product is not None and term.product not in products:
        yield f"reserve {term.product!r} does not exist"


def constraints_within(case: Case, start: int, stop: int) -> Iterable[Constraint]:
    """The constraints on periods `start` up to `stop`, counted from 0. One that reaches beyond is refused."""
    for constraint in case.constraints:
        if constraint.each_period:
            yield constraint
            continue
        (row,) = constraint.spelled_out(case.periods)
        shifted = [(term, (term.period or 0) - start) for term in row.terms]
        inside = [t.model_copy(update={"period": at}) for t, at in shifted if 1 <= at <= stop - start]
        if len(inside) == len(shifted):
            yield row.model_copy(update={"terms": tuple(inside)})
        elif inside:
            raise InputError(
                f"constraint {row.name!r} ties periods {start + 1} to {stop} to others, "
                "so they cannot be taken alone"
            )
