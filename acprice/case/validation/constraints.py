"""Checks of the user's own constraints."""

from collections import Counter
from collections.abc import Iterator

from acprice.case import limits
from acprice.case.constraints import Constraint, Term
from acprice.case.contents import CaseContents


def constraint_problems(case: CaseContents) -> Iterator[str]:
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
