"""Scales, reorders, cuts and joins records by what their annotations declare.

A field states its axes and its unit once, as in `p_mw: UnitsByPeriods[MW]` or `p_max_mw: MW[Series]`.
A record is a dataclass or a pydantic model. Records within it, alone or in a tuple or dict, follow it.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from acprice.common.arrays import Axes, Measure, PlaceAmong

_Record = TypeVar("_Record")
_PLAIN, _EMPTY = (str, int, float), ()  # values that hold no record
Rows = Mapping[str, NDArray[np.intp]]  # by kind of axis: the places to keep, in their new order


@dataclasses.dataclass(frozen=True)
class Quantity:
    axes: tuple[str, ...]
    measure: Measure | None  # None if no choice of units changes it
    place_among: str | None  # the kind of element that its entries point to


@cache
def quantities(kind: type) -> dict[str, Quantity]:
    """By field, for those that declare anything."""
    if issubclass(kind, BaseModel):
        annotations = {name: field.rebuild_annotation() for name, field in kind.model_fields.items()}
    else:
        annotations = get_type_hints(kind, include_extras=True)
    found = {}
    for name, annotation in annotations.items():
        marks = {type(part): part for part in kinds_in(annotation)}
        axes, measure, place = (marks.get(mark) for mark in (Axes, Measure, PlaceAmong))
        if axes or measure or place:
            found[name] = Quantity(axes.kinds if axes else (), measure, place.kind if place else None)
    return found


def kinds_in(annotation: Any) -> Iterator[Any]:
    """The annotation, and all that it is made of."""
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from kinds_in(argument)


def mapped(record: _Record, change: Callable[[Any, Quantity], Any]) -> _Record:
    """A copy with `change` applied to each declared quantity that is not None. It is not validated."""
    return _combined([record], lambda values, quantity: change(values[0], quantity))


def rescaled(record: _Record, convert: Callable[[Any, Measure], Any]) -> _Record:
    return mapped(record, lambda value, each: convert(value, each.measure) if each.measure else value)


def taken(record: _Record, rows: Rows) -> _Record:
    """With some axes reordered or cut. Entries that point along such an axis follow their element."""

    def take(value: Any, quantity: Quantity) -> Any:
        for axis, kind in enumerate(quantity.axes):
            if kind in rows and isinstance(value, np.ndarray):
                value = np.take(value, rows[kind], axis)
            elif kind in rows and isinstance(value, tuple):  # a series; a single value holds for any periods
                value = tuple(value[place] for place in rows[kind])
        if quantity.place_among and quantity.place_among in rows:
            new_place = {old: new for new, old in enumerate(rows[quantity.place_among].tolist())}
            value = np.array([new_place[old] for old in value.tolist()], int)
        return value

    return mapped(record, take)


def joined(records: Sequence[_Record], periods: Sequence[int]) -> _Record:
    """End to end in time, each with so many `periods`. What has no axis of time is the first one's."""
    starts = np.cumsum([0, *periods[:-1]])

    def join(values: list[Any], quantity: Quantity) -> Any:
        if quantity.place_among == "periods":
            values = [value + start for value, start in zip(values, starts, strict=True)]
        in_time = quantity.axes[-1:] in (("periods",), ("states",))
        return np.concatenate(values, axis=-1) if in_time else values[0]

    return _combined(list(records), join)


def _combined(
    values: list[Any], combine: Callable[[list[Any], Quantity], Any], quantity: Quantity | None = None
) -> Any:
    """Walks like values side by side. The result has the shape of the first."""
    first = values[0]
    if first is None:
        if quantity and quantity.axes and any(value is not None for value in values):
            raise ValueError("a quantity that only some of the records have cannot be joined")
        return None
    if isinstance(first, dict) and first and (quantity or _is_record(next(iter(first.values())))):
        return {key: _combined([value[key] for value in values], combine, quantity) for key in first}
    if quantity:
        return first if isinstance(first, dict) else combine(values, quantity)
    if isinstance(first, tuple) and first and _is_record(first[0]) and _declares_any(type(first[0])):
        return tuple(_combined(list(alike), combine) for alike in zip(*values, strict=True))
    if not _is_record(first):
        return first
    kind: Any = type(first)
    declared = quantities(kind)
    fields = {name: getattr(first, name) for name in _field_names(kind)}
    is_changed = False
    for name, own in fields.items():
        if name in declared or not (own is None or isinstance(own, _PLAIN) or own is _EMPTY):
            fields[name] = _combined([getattr(value, name) for value in values], combine, declared.get(name))
            is_changed |= fields[name] is not own
    if not isinstance(first, BaseModel):
        return dataclasses.replace(first, **fields)
    if len(vars(first)) > len(fields):  # a copy would keep the original's cached properties
        return first.model_construct(first.model_fields_set, **fields)
    if is_changed:
        vars(first := copy.copy(first)).update(fields)
    return first


def _is_record(value: Any) -> bool:
    kind: Any = type(value)
    return _has_fields(kind)


@cache
def _has_fields(kind: Any) -> bool:
    """Pydantic makes `isinstance` slow."""
    return issubclass(kind, BaseModel) or dataclasses.is_dataclass(kind)


def _declares_any(kind: Any) -> bool:
    """A list of plain remarks, such as the limits that bind, may differ in length between like records."""
    return bool(quantities(kind)) or issubclass(kind, BaseModel)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    if issubclass(kind, BaseModel):
        return tuple(kind.model_fields)
    return tuple(field.name for field in dataclasses.fields(kind))
