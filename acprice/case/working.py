"""The copy of a case that solvers see: of ordinary size, on a base of 100 MVA, and ordered by its data.

Whatever a solver's answer owes to the order of its input or to the size of its numbers is then the same for
every way of writing a market down.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from pydantic import ConfigDict

from acprice.case.case import Case
from acprice.case.constraints import Constraint
from acprice.case.network import Network
from acprice.case.ordering import Order, order_by_data
from acprice.case.parts import fields_of
from acprice.case.scale import WORKING_BASE_MVA, Scale, decade
from acprice.common.arrays import Array, ByElement, Commitment, Index, Measure
from acprice.common.memo import for_the_last_records
from acprice.common.quantities import rescaled, taken

_Record = TypeVar("_Record")
_AMOUNTS_OF_POWER = ("p", "q", "reserve")  # the variables of a constraint that are in MW or Mvar


class WorkingCase(Case):
    """Make one with `working_case`. Elements keep their names."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    source: Case
    source_scale: Scale
    constraint_scale: dict[str, float]  # by row's name: the user's units of the row in one working unit

    @property
    def to_source(self) -> Scale:
        return self.source_scale

    @property
    def reference_order(self) -> list[int]:
        return list(range(len(self.bus_names)))

    @cached_property
    def source_rows(self) -> dict[str, ByElement[Index]]:
        """By kind of element: the source's row of each working row."""
        own, theirs = self.row_names, self.source.row_names
        places = {kind: {name: row for row, name in enumerate(names)} for kind, names in theirs.items()}
        return {kind: np.array([places[kind][name] for name in own[kind]], int) for kind in own}

    def record_in(self, record: _Record) -> _Record:
        """A record of the source, such as a schedule or prices, in the working rows and units."""
        return rescaled(taken(record, self.source_rows), lambda value, unit: value / self.to_source.of(unit))

    def record_out(self, record: _Record) -> _Record:
        rows = {kind: np.argsort(rows) for kind, rows in self.source_rows.items()}
        return rescaled(taken(record, rows), lambda value, unit: value * self.to_source.of(unit))

    def rows_in(self, kind: str, table: Array, axis: int = 0) -> Array:
        """A table with the source's rows of some kind of element, in the working order."""
        return np.take(table, self.source_rows[kind], axis)

    def rows_out(self, kind: str, table: Array, axis: int = 0) -> Array:
        return np.take(table, np.argsort(self.source_rows[kind]), axis)


class Excerpt(Case):
    """Some periods of a longer case, with states and series of their own. It descends from `as_excerpt`.

    It keeps that case's scale and order, so that neither is sought again for each of many windows.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    whole_scale: Scale
    whole_order: Order

    @cached_property
    def scale(self) -> Scale:
        return self.whole_scale


def as_excerpt(case: Case) -> Excerpt:
    """The whole of it. Any copy with the same elements in the same places is an excerpt too."""
    return Excerpt.model_construct(**fields_of(case), whole_scale=case.scale, whole_order=order_by_data(case))


def working_case(case: Case, on: Commitment | None = None) -> WorkingCase:
    """`on` is the commitment that is to be dispatched or priced, if there is one."""
    if on is None or isinstance(case, Excerpt):
        return _working_case(case, None)
    return _working_case(case, (np.shape(on), np.asarray(on, bool).tobytes()))


@for_the_last_records
def _working_case(case: Case, packed: tuple[tuple[int, ...], bytes] | None) -> WorkingCase:
    on = None if packed is None else np.frombuffer(packed[1], bool).reshape(packed[0])
    scale, order = case.scale, case.whole_order if isinstance(case, Excerpt) else order_by_data(case, on)
    fields: dict[str, Any] = {name: getattr(case, name) for name in Case.model_fields}
    fields |= {
        part: tuple(fields[part][row] for row in getattr(order, part)) for part in ("units", "bids", "loads")
    }
    fields["network"] = case.network and _in_order(case.network, order)
    impedance = case.base_mva / scale.base_mva

    def divided(value: Any, measure: Measure) -> Any:
        return _quotient(value, scale.of(measure) * impedance**measure.impedance)

    if (scale.power, scale.price, impedance) != (1, 1, 1):
        fields = dict(rescaled(Case.model_construct(**fields), divided))
    sizes = [_size_of(constraint, scale) for constraint in case.constraints]
    pairs = list(zip(case.constraints, sizes, strict=True))
    fields["constraints"] = tuple(_scaled_constraint(each, size, scale) for each, size in pairs)
    by_row = {row.name: size for each, size in pairs for row in each.spelled_out(case.periods)}
    return WorkingCase.model_construct(**fields, source=case, source_scale=scale, constraint_scale=by_row)


@for_the_last_records
def _in_order(network: Network, order: Order) -> Network:
    parts = ("buses", "branches", "links")
    ordered = {part: tuple(getattr(network, part)[row] for row in getattr(order, part)) for part in parts}
    return network.model_copy(update={**ordered, "base_mva": WORKING_BASE_MVA})


def _quotient(value: Any, divisor: float) -> Any:
    """Rounded in the last digit, so that 0.087 MW in a case of kW becomes exactly 87."""
    if isinstance(value, tuple):
        return tuple(_quotient(each, divisor) for each in value)
    return value if value is None or divisor == 1 else float(f"{value / divisor:.15g}")


def _size_of(constraint: Constraint, scale: Scale) -> float:
    """The divisor that brings the largest coefficient between 1 and 10."""
    largest = max(
        abs(term.coefficient) * (scale.power if term.variable in _AMOUNTS_OF_POWER else 1.0)
        for term in constraint.terms
    )
    return decade(largest * (1 + 1e-12)) if largest else 1.0


def _scaled_constraint(constraint: Constraint, size: float, scale: Scale) -> Constraint:
    terms = []
    for term in constraint.terms:
        divisor = size / scale.power if term.variable in _AMOUNTS_OF_POWER else size
        terms.append(term.model_copy(update={"coefficient": _quotient(term.coefficient, divisor)}))
    bounds = {side: _quotient(getattr(constraint, side), size) for side in ("lower", "upper")}
    return constraint.model_copy(update={"terms": tuple(terms), **bounds})
