"""Spinning reserve: what units hold, and the requirements that it meets."""

from __future__ import annotations

import numpy as np

from acprice.arrays import (
    MW,
    Flag,
    ProductsByPeriods,
    ProductsByProducts,
    ProductsByUnits,
    ProductsByUnitsByPeriods,
    UnitColumn,
    UnitsByPeriods,
    Variable,
)
from acprice.case import Case, Reserve
from acprice.market.fleet import Fleet
from acprice.network.topology import column
from acprice.program import ABSENT, Program


def counts_toward(case: Case) -> ProductsByProducts[Flag]:
    """[j, k] is True if product j meets the requirement of product k, its own included."""
    names = [product.name for product in case.reserves]
    reach = np.array([[k == j.name or k in j.counts_toward for k in names] for j in case.reserves], bool)
    return np.linalg.matrix_power(reach.reshape(len(names), len(names)), len(names))


def surplus_mw(
    case: Case, held_mw: ProductsByUnitsByPeriods[MW], shortage_mw: ProductsByPeriods[MW]
) -> ProductsByPeriods[MW]:
    """By product and period: how much less of it could be held with every requirement still met."""
    reach, held = counts_toward(case), held_mw.sum(axis=1)
    required = case.reserve_requirements(reactive=True)
    spare = reach.T @ held + shortage_mw - required
    return np.minimum(held, np.where(reach[..., None], spare, np.inf).min(axis=1, initial=np.inf))


def eligibility(case: Case) -> ProductsByUnits[Flag]:
    """[product, participant] is True if the one may provide the other."""
    eligible = np.zeros((len(case.reserves), len(case.participants)), bool)
    for row, product in enumerate(case.reserves):
        units, buses = (None if names is None else set(names) for names in (product.units, product.buses))
        eligible[row, : len(case.units)] = [
            (units is None or unit.name in units) and (buses is None or unit.bus in buses)
            for unit in case.units
        ]
    return eligible


class Reserves:
    """`held` is by product, unit and period; `up` and `down` are its real products of one direction."""

    def __init__(self, program: Program, fleet: Fleet, on: UnitsByPeriods[Variable]) -> None:
        self.program, self.fleet = program, fleet
        case, products = fleet.case, fleet.case.reserves
        self.held = np.full((len(products), *on.shape), ABSENT, np.int32)
        for row, eligible in enumerate(eligibility(case)):
            self.held[row] = self._add_product(products[row], eligible[:, None], on)
        is_up = np.array([product.direction == "up" for product in products], bool)
        is_real = np.array([not product.is_reactive for product in products], bool)
        self.up, self.down = self.held[is_up & is_real], self.held[~is_up & is_real]
        self.reactive_up, self.reactive_down = self.held[is_up & ~is_real], self.held[~is_up & ~is_real]
        self.holds_any = (self.held[is_real] != ABSENT).any(axis=0)
        minutes = column(products, "response_minutes", np.inf)[:, 0]
        for row in np.flatnonzero(np.isfinite(minutes)).tolist():
            rate = (fleet.ramp_up if is_up[row] else fleet.ramp_down) / fleet.calendar.hours
            as_fast = (is_up == is_up[row]) & (minutes <= minutes[row])
            self._cap(
                f"reserve_response {products[row].name}",
                self.held[as_fast],
                rate * minutes[row] / 60,
                on,
                fleet.p_max - fleet.p_min,
            )

        names, needed = [p.name for p in products], case.reserve_requirements(reactive=fleet.reactive)
        applies = (is_real | fleet.reactive)[:, None]
        penalty = column(products, "shortage_cost_per_mwh")
        self.shortage = program.add_variables(
            "reserve_shortage",
            names,
            where=~np.isnan(penalty) & applies,
            cost=penalty * case.hours,
            scale=case.base_mva,
        )
        self.requirement = program.add_rows(
            "reserve_requirement",
            names,
            [(1.0, self.shortage)],
            lower=np.where(applies, needed, -np.inf),
            scale=case.base_mva,
            priced=True,
        )
        for provided, required in zip(*np.nonzero(counts_toward(case)), strict=True):
            program.add_entries(self.requirement[required], 1.0, self.held[provided])

    def _add_product(
        self, product: Reserve, eligible: UnitColumn[Flag], on: UnitsByPeriods[Variable]
    ) -> UnitsByPeriods[Variable]:
        fleet, name = self.fleet, product.name
        offers = [
            next((offer for offer in unit.reserve_offers if offer.product == name), None)
            for unit in fleet.units
        ]
        cost = np.array([[offer.cost_per_mwh if offer else 0.0] for offer in offers])
        cap = np.array(
            [[np.inf if offer is None or offer.max_mw is None else offer.max_mw] for offer in offers]
        )
        span = fleet.reactive_span if product.is_reactive else fleet.p_max - fleet.p_min
        most = np.minimum(cap, span)
        held = self.program.add_variables(
            f"reserve {name}",
            fleet.names,
            where=eligible & (most > 0),
            upper=most,
            cost=cost * fleet.calendar.hours,
            scale=fleet.case.base_mva,
            owner=fleet.rows,
        )
        self._cap(f"reserve_offer {name}", held[None], cap, on, span)
        return held

    def _cap(
        self,
        name: str,
        held: ProductsByUnitsByPeriods[Variable],
        most: UnitsByPeriods[MW],
        on: UnitsByPeriods[Variable],
        span: UnitsByPeriods[MW],
    ) -> None:
        """The sum of some products is at most `most` while the unit is on. Other rows hold it to `span`."""
        fleet = self.fleet
        where = (held != ABSENT).any(axis=0) & (most < span)
        self.program.add_rows(
            name, fleet.names, [(1.0, held), (-most, on)], where=where, upper=0.0, scale=fleet.case.base_mva
        )
