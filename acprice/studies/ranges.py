"""The lowest and highest price that a rule allows."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

import numpy as np
from pandas import DataFrame

from acprice.errors import InputError
from acprice.pricing.run import price_rows
from acprice.program.face import DualFace
from acprice.result import Result
from acprice.studies.rerun import ResultSource, column_of, opened, rerun, row_of
from acprice.studies.study import Study

_SAME = 1e-6  # of a price
_UNBOUNDED = {(False, False): "", (True, False): "below", (False, True): "above", (True, True): "both"}


def ranges(
    result: ResultSource,
    rule: str = "aic-limit",
    *,
    buses: Iterable[str] | None = None,
    periods: Iterable[int] | None = None,
) -> Study:
    """Table `ranges`: each price with its own two extremes. Default: every bus and period."""
    result = opened(result)
    case, names = result.case, result.case.bus_names
    rows = range(len(names)) if buses is None else [row_of("bus", bus, names) for bus in _listed(buses)]
    columns = (
        range(case.periods) if periods is None else [column_of(t, case.periods) for t in _listed(periods)]
    )
    _require_exact_face(result, rule)
    prices, run = rerun(result, rule)
    face, balances = run.face(), price_rows(run.model)
    is_point, known, records = face.is_point(), {}, []
    products = {"real": prices.p_price} | ({} if prices.q_price is None else {"reactive": prices.q_price})
    for (place, (power, table)), row, column in product(enumerate(products.items()), rows, columns):
        price, balance = table[row, column], balances[place * len(names) + row, column]
        if balance not in known:
            known[balance] = (price, price) if is_point else extremes(face, balance) / case.hours[column]
        low, high = known[balance]
        records.append(
            (names[row], column + 1, power, price, low, high, _UNBOUNDED[low == -np.inf, high == np.inf])
        )
    frame = DataFrame(records, columns=["bus", "period", "power", "price", "lowest", "highest", "unbounded"])
    loose = frame.highest - frame.lowest > _SAME * (1 + frame.price.abs())
    findings = [
        f"{loose.sum()} of {len(frame)} prices are not unique."
        if loose.any()
        else "Every one of these prices is unique."
    ]
    if unbounded := (frame.unbounded != "").sum():
        findings.append(f"Without a limit on one side or both: {unbounded}.")
    if loose.sum() > 1:
        findings.append(
            "Each range is for one price alone: its ends need not be valid together with another's."
        )
    return Study("ranges", f"Valid prices under {rule}", tuple(findings), {"ranges": frame}, {"rule": rule})


def extremes(face: DualFace, row: int) -> np.ndarray:
    """The lowest and highest dual of a row."""
    nudge = np.arange(len(face.cone.priced)) == row
    ends = {sign: face.highest(sign * nudge) for sign in (-1.0, 1.0)}
    return np.array([sign * np.inf if end is None else end.duals[row] for sign, end in ends.items()])


def _listed(chosen: object) -> list[object]:
    return list(chosen) if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]


def _require_exact_face(result: Result, rule: str) -> None:
    network = result.case.network
    if rule in ("chp", "aic-hull"):
        reason = "its problem holds only the unit schedules that its search needed"
    elif rule in ("achp", "rchp") and result.schedule.network == "ac":
        reason = "on ac it is not a linear program"
    elif rule not in ("lmp", "aic-limit") and result.schedule.network == "dc" and network and network.outages:
        reason = "its problem holds only the outage limits that its search needed"
    else:
        return
    raise InputError(f"rule {rule} has no ranges: {reason}")
