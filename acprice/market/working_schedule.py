"""A schedule in the rows and units of a working case, and back in the user's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from acprice.case import Case, per_period
from acprice.case.working import WorkingCase, working_case
from acprice.common.arrays import Number, UnitsByPeriods
from acprice.market.schedule import OutageStates, Schedule
from acprice.network.losses import MarginalLosses
from acprice.network.topology import topology_of

_Record = TypeVar("_Record", Schedule, OutageStates)
_ANGLE_GRID_DEG = 2.0**-44  # differences on it are exact, so the choice of a reference leaves no trace


def as_working(case: Case, schedule: Schedule) -> tuple[WorkingCase, Schedule]:
    working = working_case(case, schedule.on)
    return working, schedule_in(working, schedule)


def schedule_in(working: WorkingCase, schedule: Schedule) -> Schedule:
    return _from_the_references(working, working.record_in(schedule))


def schedule_out(working: WorkingCase, schedule: Schedule) -> Schedule:
    case = working.source
    schedule = _from_the_references(case, working.record_out(schedule))
    # A last digit over a limit would make this no valid initial state for the next day.
    units, stores = case.participants, [unit.storage for unit in case.participants]
    least, most = (
        per_period([getattr(u, key) for u in units], case.periods) for key in ("p_min_mw", "p_max_mw")
    )
    empty, full = (
        per_period([getattr(store, key) if store else 0.0 for store in stores], case.periods)
        for key in ("min_mwh", "capacity_mwh")
    )
    on_losses = (
        ()
        if schedule.network != "dc" or schedule.p_from_mw is None
        else MarginalLosses(case).note(schedule.p_from_mw)
    )
    return replace(
        schedule,
        notes=tuple(dict.fromkeys((*schedule.notes, *on_losses))),
        p_mw=_snapped(schedule.p_mw, least, most),
        stored_mwh=_snapped(schedule.stored_mwh, empty, full),
    )


def _snapped(values: UnitsByPeriods[Number], *limits: UnitsByPeriods[Number]) -> UnitsByPeriods[Number]:
    for limit in limits:
        values = np.where(np.isclose(values, limit, rtol=1e-14, atol=0.0), limit, values)
    return values


def _from_the_references(case: Case, record: _Record) -> _Record:
    """The working case and the user's may take different buses as their references."""
    if record.va_deg is None:
        return record
    angle = np.round(record.va_deg / _ANGLE_GRID_DEG) * _ANGLE_GRID_DEG
    references = topology_of(case).references
    if isinstance(record, OutageStates):
        references = references[:, record.period]
    changes: dict[str, Any] = {"va_deg": angle - np.take_along_axis(angle, references, axis=0)}
    if isinstance(record, Schedule) and record.outages is not None:
        changes["outages"] = _from_the_references(case, record.outages)
    return replace(record, **changes)
