"""One day's prices and payments, as they are made."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pandas import DataFrame

from acprice import tolerances
from acprice.common.arrays import Array, Dollars, UnitsByPeriods
from acprice.errors import SolverError
from acprice.market.prices import Prices
from acprice.market.products.payments import payments_for
from acprice.market.products.product import Positions
from acprice.network.topology import topology_of
from acprice.settlement.settling import payments, require_balance
from acprice.studies.simulation.cleared import Cleared
from acprice.studies.simulation.money.day_ahead import BOUGHT_BY
from acprice.studies.simulation.money.ledger import CAUSES

_REVENUES = ("day_ahead_revenue", "real_time_revenue")
_OF_UNITS = (*_REVENUES, "cost", "reactive_revenue", "reserve_revenue")
_OF_BUSES = ("day_ahead_payment", "real_time_payment", "refund", "surplus")


class Journal:
    """What is not a bus's own is shared by the day's actual load."""

    def __init__(self, rules: Sequence[str], day_ahead: Cleared) -> None:
        case = day_ahead.case
        self.rules, self.day = rules, day_ahead.day
        self._units, self._buses = case.row_names["units"][: case.first_imbalance], list(case.bus_names)
        self._of_units = {rule: {key: np.zeros(len(self._units)) for key in _OF_UNITS} for rule in rules}
        self._of_buses = {rule: {key: np.zeros(len(self._buses)) for key in _OF_BUSES} for rule in rules}
        self._shared = {rule: dict.fromkeys(_OF_BUSES, 0.0) for rule in rules}
        self._load_mwh, self._shortage_cost = np.zeros(len(self._buses)), 0.0
        self._columns: dict[str, dict[str, list[Array]]] = defaultdict(lambda: defaultdict(list))

    def pay(
        self, cleared: Cleared, rule: str, prices: Prices, sold_before: Positions | None = None
    ) -> UnitsByPeriods[Dollars]:
        """For the binding periods. Returns the revenue of the units and bids."""
        case, schedule, kept, count = cleared.case, cleared.schedule, cleared.binding, len(self._units)
        require_balance(case, payments(case, schedule, prices))
        paid, market = payments_for(case, schedule, prices, sold_before), cleared.market.replace("-", "_")
        of_units, of_buses, shared = self._of_units[rule], self._of_buses[rule], self._shared[rule]
        revenue, buses = paid.revenue[:, :kept], self._rows_of_buses(cleared)
        of_units[f"{market}_revenue"] += revenue[:count].sum(axis=1)
        for product in {"reactive", "reserve"} & paid.to_participants.keys():
            of_units[f"{product}_revenue"] += paid.to_participants[product][:count, :kept].sum(axis=1)
        for product, dollars in paid.from_load.items():
            if BOUGHT_BY.get(product) == "buses":
                of_buses[f"{market}_payment"][buses] += dollars[:, :kept].sum(axis=1)
            else:
                shared[f"{market}_payment"] += dollars[:, :kept].sum()
        # A shortage is nobody's sale: what it would earn goes back to the load of its bus.
        np.add.at(of_buses["refund"], buses[case.participant_buses[count:]], revenue[count:].sum(axis=1))
        shared["surplus"] += paid.kept[:kept].sum()
        self._note_prices(cleared, rule, prices)
        return revenue[:count]

    def note_interval(self, interval: Cleared, sold_before: Positions) -> None:
        """What owes nothing to a rule."""
        case, schedule, count = interval.case, interval.schedule, len(self._units)
        load_mw = case.bus_loads()[0][:, 0]
        self._load_mwh[self._rows_of_buses(interval)] += np.maximum(load_mw, 0.0) * case.hours[0]
        self._shortage_cost += schedule.unit_cost[count:, 0].sum() + interval.penalty
        for of_units in self._of_units.values():
            of_units["cost"] += schedule.unit_cost[:count, 0]
        change_mw = (schedule.p_mw - sold_before.sold["p"])[:count, 0]
        amounts = {
            "day_ahead_load_mw": sold_before.bought["real"][:, 0].sum(),
            "load_mw": load_mw.sum(),
            "sold_more_mw": np.maximum(change_mw, 0.0).sum(),
            "bought_back_mw": np.maximum(-change_mw, 0.0).sum(),
        }
        self._append("deviations", 1, self._when(interval) | amounts)

    def note_stand_in(self, cleared: Cleared, rule: str, reason: str) -> None:
        key = {"rule": str(rule), "market": cleared.market}
        self._append("stand_ins", cleared.binding, key | self._when(cleared) | {"reason": reason})

    def tables(self, margins: list[dict[str, Any]]) -> dict[str, DataFrame]:
        energy = self._load_mwh
        share = energy / energy.sum() if energy.any() else np.full(len(energy), 1 / len(energy))
        for rule in self.rules:
            key = {"rule": str(rule), "unit": self._units, "day": self.day}
            self._require_balance(rule, margins)
            self._append("profits", len(self._units), key | self._of_units[rule])
            bill = {
                name: own + share * self._shared[rule][name] for name, own in self._of_buses[rule].items()
            }
            key = {"rule": str(rule), "bus": self._buses, "day": self.day}
            self._append("bills", len(share), key | {"load_mwh": energy, "share": share} | bill)
        self._append("totals", 1, {"day": self.day, "shortage_cost": self._shortage_cost})
        tables = {
            name: DataFrame({key: np.concatenate(parts) for key, parts in columns.items()})
            for name, columns in self._columns.items()
        }
        if "prices" in tables and tables["prices"]["q_price"].isna().all():
            del tables["prices"]["q_price"]
        return tables | ({"margins": DataFrame(margins)} if margins else {})

    def _require_balance(self, rule: str, margins: list[dict[str, Any]]) -> None:
        """The runs' profits, entered by interval and by cause, against the day's payments and costs."""
        own, entered = self._of_units[rule], dict.fromkeys(self._units, 0.0)
        for row in margins:
            entered[row["unit"]] += sum(row[cause] for cause in CAUSES) * (row["rule"] == rule)
        missing = np.abs(sum(own[key] for key in _REVENUES) - own["cost"] - list(entered.values()))
        turnover = sum(np.abs(own[key]).sum() for key in (*_REVENUES, "cost"))
        if not missing.max() <= tolerances.SAME_COST * turnover + tolerances.SMALLEST_LOSS:
            raise SolverError(
                f"the {rule} settlement of day {self.day} does not add up: "
                f"${missing.max():,.4f} of unit {self._units[missing.argmax()]} is unaccounted for"
            )

    def _note_prices(self, cleared: Cleared, rule: str, prices: Prices) -> None:
        case, kept = cleared.case, cleared.binding
        is_live = True if cleared.schedule.network == "copperplate" else topology_of(case).is_energised
        q_price = np.full(prices.p_price.shape, np.nan) if prices.q_price is None else prices.q_price
        of_buses = {
            "p_price": np.where(is_live, prices.p_price, np.nan),
            "q_price": np.where(is_live, q_price, np.nan),
        }
        services = prices.service_price
        of_products = {
            name: np.vstack([getattr(prices, name), *services.values()])
            for name in ("reserve_price", "requirement_price")
        }
        products = [*(each.name for each in case.reserves), *services]
        when = self._when(cleared)
        for table, label, names, values in (
            ("prices", "bus", case.bus_names, of_buses),
            ("reserve_prices", "product", products, of_products),
        ):
            columns = {
                "rule": str(rule),
                "market": cleared.market,
                label: np.repeat(np.array(names, object), kept),
            }
            columns |= {key: np.tile(value, len(names)) for key, value in when.items()}
            columns |= {name: price[:, :kept].ravel() + 0.0 for name, price in values.items()}
            self._append(table, len(names) * kept, columns)

    def _when(self, cleared: Cleared) -> dict[str, Array]:
        """By binding period."""
        kept = cleared.binding
        when = {"day": np.full(kept, self.day), "period": cleared.first_period + 1 + np.arange(kept)}
        when["begin_h"] = cleared.begin_h + np.cumsum([0.0, *cleared.case.hours[: kept - 1]])
        times = [time.isoformat(" ") for time in cleared.case.times[:kept]]
        return when | ({"time": np.array(times, object)} if times else {})

    def _rows_of_buses(self, cleared: Cleared) -> Array:
        rows = {name: row for row, name in enumerate(self._buses)}
        return np.array([rows[name] for name in cleared.case.bus_names])

    def _append(self, table: str, length: int, columns: Mapping[str, Any]) -> None:
        for name, values in columns.items() if length else ():
            kind = object if isinstance(values, str | list) else None
            self._columns[table][name].append(np.broadcast_to(np.array(values, kind), length))
