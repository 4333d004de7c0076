"""The tables that owe nothing to a rule: the dispatch, the operator's commitments, and what fell short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from pandas import DataFrame, concat

from acprice import tolerances
from acprice.formats.messages import some
from acprice.result import tables
from acprice.studies.simulation.cleared import DAY_AHEAD, REAL_TIME, RELIABILITY, Cleared

COLUMNS = {
    "commitments": ("market", "day", "unit", "first_period", "last_period", "begin_h", "hours", "reason"),
    "shortages": ("market", "day", "period", "kind", "element", "amount", "stated_price", "cost"),
    "overruled": ("market", "day", "period", "element", "what"),
}
_PRICE_OF = {
    "shortage": "p_price",
    "surplus": "p_price",
    "reactive shortage": "q_price",
    "reactive surplus": "q_price",
}


class DayTables:
    """Takes a day's windows in their order, and keeps their rows alone."""

    def __init__(self) -> None:
        self._columns: dict[str, list[tables.Columns]] = defaultdict(list)
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._open_runs: dict[str, dict[str, Any]] = {}
        self._costs = dict.fromkeys((DAY_AHEAD, REAL_TIME), 0.0)

    def enter(self, cleared: Cleared) -> None:
        self._day = cleared.day
        key = {"market": cleared.market, "day": cleared.day}
        self._rows["overruled"] += [
            key | {"period": cleared.first_period + 1, **each._asdict()} for each in cleared.overruled
        ]
        self._enter_commitments(cleared)
        if cleared.market == RELIABILITY:
            return
        begin_h = cleared.begin_h
        for period, hours in enumerate(cleared.case.hours[: cleared.binding], cleared.first_period + 1):
            self._rows["periods"].append(key | {"period": period, "begin_h": begin_h, "hours": hours})
            begin_h += hours
        self._rows["shortages"] += [key | row for row in _shortages(cleared)]
        self._costs[cleared.market] += (
            cleared.schedule.unit_cost[:, : cleared.binding].sum() + cleared.penalty
        )
        for name, columns in (
            ("dispatch", _dispatch(cleared)),
            ("buses", tables.buses(cleared.case, cleared.schedule)),
            ("reserves", tables.reserves(cleared.case, cleared.schedule)),
        ):
            kept = (columns["period"] <= cleared.binding) & columns.pop("is_shown", True)
            columns = {column: values[kept] for column, values in columns.items()}
            if kept.any():
                of_window = {label: np.full(kept.sum(), value) for label, value in key.items()}
                columns["period"] += cleared.first_period
                self._columns[name].append(of_window | columns)

    def _enter_commitments(self, cleared: Cleared) -> None:
        begins = cleared.begin_h + np.cumsum([0.0, *cleared.case.hours])
        for name, row in list(self._open_runs.items()):
            if cleared.committed_by.get(name) == REAL_TIME:
                row |= {
                    "last_period": cleared.first_period + 1,
                    "hours": row["hours"] + cleared.case.hours[0],
                }
            else:
                del self._open_runs[name]
        for run, reason in cleared.reasons.items():
            name, stop = cleared.case.units[run.row].name, min(run.stop, cleared.binding)
            first = cleared.first_period + run.first + 1
            values = cleared.market, cleared.day, name, first, cleared.first_period + stop
            hours = float(begins[run.first]), sum(cleared.case.hours[run.first : stop])
            self._rows["commitments"].append(
                dict(zip(COLUMNS["commitments"], (*values, *hours, reason), strict=True))
            )
            if cleared.market == REAL_TIME:
                self._open_runs[name] = self._rows["commitments"][-1]

    def close(self) -> dict[str, DataFrame]:
        costs = {"day_ahead_cost": self._costs[DAY_AHEAD], "real_time_cost": self._costs[REAL_TIME]}
        return {
            "days": DataFrame([{"day": self._day, **costs}]),
            **{name: _end_to_end(windows) for name, windows in self._columns.items()},
            **{name: DataFrame(rows) for name, rows in self._rows.items()},
        }


def _end_to_end(windows: list[tables.Columns]) -> DataFrame:
    """The markets may have different columns. A frame for each window would be slow to make."""
    frames = []
    for names, alike in groupby(windows, key=tuple):
        parts = list(alike)
        frames.append(DataFrame({name: np.concatenate([part[name] for part in parts]) for name in names}))
    return concat(frames, ignore_index=True)


def _dispatch(cleared: Cleared) -> tables.Columns:
    """A priced imbalance is shown only where it is used."""
    case, schedule = cleared.case, cleared.schedule
    columns = tables.dispatch(case, schedule)
    is_own = np.arange(len(case.participants))[:, None] < case.first_imbalance
    makers = [
        cleared.committed_by.get(unit.name, "" if cleared.market == REAL_TIME else DAY_AHEAD)
        for unit in case.units
    ]
    by_row = np.array([*makers, *[""] * (len(is_own) - len(makers))], object)[:, None]
    output = np.hypot(schedule.p_mw, 0.0 if schedule.q_mvar is None else schedule.q_mvar)
    is_shown = is_own | (output > tolerances.NOTHING * case.scale.base_mva)
    return columns | {"committed_by": np.where(schedule.on, by_row, "").ravel(), "is_shown": is_shown.ravel()}


def _shortages(cleared: Cleared) -> Iterator[dict[str, Any]]:
    case, schedule, first = cleared.case, cleared.schedule, cleared.case.first_imbalance
    buses, network = [str(unit.bus) for unit in case.imbalances], case.network
    real, reactive = schedule.p_mw[first:], None if schedule.q_mvar is None else schedule.q_mvar[first:]
    found: list[tuple[str, Any, Any, Any]] = [
        ("shortage", buses, real, case.shortage_cost_per_mwh),
        ("surplus", buses, -real, case.curtailment_cost_per_mwh),
        (
            "reserve",
            case.row_names["reserves"],
            schedule.reserve_shortage_mw,
            [[r.shortage_cost_per_mwh] for r in case.reserves],
        ),
    ]
    if reactive is not None and network:
        mismatch = network.mismatch_cost_per_mwh
        for kind, sign in (("shortage", 1.0), ("surplus", -1.0)):
            found.append(
                (
                    f"reactive {kind}",
                    buses,
                    sign * reactive,
                    case.reactive_shortage_cost_per_mvarh,
                )
            )
            if schedule.mismatch_mw is not None and schedule.mismatch_mvar is not None:
                found.append((kind, case.bus_names, sign * schedule.mismatch_mw, mismatch))
                found.append((f"reactive {kind}", case.bus_names, sign * schedule.mismatch_mvar, mismatch))
        if (states := schedule.outages) is not None:
            after = np.zeros((len(case.bus_names), case.periods))
            np.add.at(after.T, states.period, (np.abs(states.shortfall_mw) + np.abs(states.shortfall_mvar)).T)
            found.append(("after outages", case.bus_names, after, network.outage_shortfall_cost_per_mwh))
    for kind, names, amounts, price in found:
        is_short = amounts[:, : cleared.binding] > tolerances.FEASIBLE * case.scale.base_mva
        for row, period in np.argwhere(is_short).tolist():
            amount, stated = (
                float(amounts[row, period]),
                float(np.broadcast_to(price, amounts.shape)[row, period]),
            )
            yield {
                "period": cleared.first_period + period + 1,
                "kind": kind,
                "element": names[row],
                "amount": amount,
                "stated_price": stated,
                "cost": amount * stated * case.hours[period],
            }


def with_prices(shortages: DataFrame, prices: DataFrame, reserve_prices: DataFrame) -> DataFrame:
    """A row for each rule, with its price of what is short, there and then."""
    keys, quotes = ["market", "period", "kind", "element"], []
    sources = [(kind, prices, "bus", column) for kind, column in _PRICE_OF.items()]
    for kind, table, element, column in (*sources, ("reserve", reserve_prices, "product", "reserve_price")):
        if column in table:
            own = table[table["period"].isin(shortages.loc[shortages["kind"] == kind, "period"])]
            quotes.append(
                own.assign(kind=kind, element=own[element], price=own[column])[[*keys, "rule", "price"]]
            )
    if shortages.empty or not quotes:
        return shortages.assign(rule="", price=np.nan)
    priced = shortages.merge(concat(quotes), how="left", on=keys)
    return priced.assign(rule=[rule if isinstance(rule, str) else "" for rule in priced["rule"]])


def findings_of(found: dict[str, DataFrame]) -> Iterator[str]:
    days, commitments, shortages, overruled = (found[name] for name in ("days", *COLUMNS))
    shortages = shortages.drop_duplicates(["market", "period", "kind", "element"])
    for (market, kind), own in shortages.groupby(["market", "kind"], sort=False):
        what = {"reserve": "reserve shortage", "after outages": "shortfall after outages"}.get(kind, kind)
        yield (
            f"The {market} market had a {what} in {own['period'].nunique():,} of its periods, which cost "
            f"${own['cost'].sum():,.2f} at a stated price of up to ${own['stated_price'].max():,.0f}."
        )
    yield (
        f"Real time cost ${days['real_time_cost'].sum():,.2f}. "
        f"The day-ahead market had planned on ${days['day_ahead_cost'].sum():,.2f}."
    )
    for market, who in ((RELIABILITY, "The reliability step"), (REAL_TIME, "Real time")):
        if len(own := commitments[commitments["market"] == market]):
            hours = own.groupby("reason", sort=False)["hours"].sum()
            parts = ", ".join(f"{total:,.4g} for {reason}" for reason, total in hours.items())
            yield f"{who} added {some(list(dict.fromkeys(own['unit'])))}. Unit-hours: {parts}."
    if len(overruled):
        names = some([name for name in dict.fromkeys(overruled["element"]) if name])
        yield f"Limits or commitments had to give way; the table `overruled` says which, for {names}."
