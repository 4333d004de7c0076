"""The prices at which the scheduled flows and reserves earn the network the most rent.

They are the duals of an LP of small moves of the network alone. So a limit on prices is a column of that
LP, and a penalty on prices is a column with bounds.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.case import Case
from acprice.common.arrays import (
    MW,
    ByRow,
    Dollars,
    Duals,
    ElementsByPeriods,
    Listed,
    Mvar,
    Number,
    Point,
    Row,
    UnitsByPeriods,
)
from acprice.market.products.energy import Energy
from acprice.market.products.mvar import ReactivePower
from acprice.market.products.payments import positions_of
from acprice.market.products.terms import FREE_MVAR_PER_MW, Terms
from acprice.market.schedule import Schedule
from acprice.pricing.carry.claims import Claims, Sellers, sold_by
from acprice.pricing.marginal import marginal_problem, without_solver_slack
from acprice.pricing.problem import bought_in_price_rows, price_rows, write_binding_rows
from acprice.program import ABSENT, Problem, Solution, values_at
from acprice.program.decomposition.periods import first_periods
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.optimal_duals import linearised


class PriceSpace:
    """A set of prices is a vector of duals by row, in dollars for a whole period.

    `paid` says for how much of each row each of the units' variables is paid. `sold` is that at the schedule,
    with a column for each participant, and `bought` is what fixed load is charged for.
    The losses that count are the participants', or else those of the `claims`.
    """

    def __init__(self, case: Case, schedule: Schedule, terms: Terms, claims: Claims | None = None) -> None:
        self.case, self.terms = case, terms
        self.schedule = schedule = without_solver_slack(case, schedule)
        self.marginal = marginal_problem(case, schedule)
        self.model = model = self.marginal.model.copy()  # other rules share it, and it may gain rows
        self.point = point = model.point(schedule)
        write_binding_rows(model, point)
        self.whole = whole = model.program.problem()
        self.lmps: Duals = np.pad(duals := self.marginal.solution.duals, (0, len(whole.priced) - len(duals)))

        is_shared, is_owned = whole.row_owner < 0, whole.owner >= 0
        is_shared[model.constraints.rows] &= terms.settle_constraints
        moves = linearised(whole, point)
        self.cone = replace(
            moves.fixed(is_owned, np.zeros(1)),
            row_lower=np.where(is_shared, moves.row_lower, -np.inf),
            row_upper=np.where(is_shared, moves.row_upper, np.inf),
        )
        self.side, self.direction = self._sides()
        self.paid = sparse.csr_array(sparse.diags_array(1.0 * is_shared) @ moves.matrix + self._unpaid_mvar())
        self.sold = self.sold_at(point)
        self.cost = schedule.unit_cost.sum(axis=1)
        everyone = Sellers(self.sold, self.cost, model.fleet.rows)
        self.sellers = claims.sellers(model, self.paid, point) if claims else everyone
        self.bought = self._by_row(bought_in_price_rows(case, schedule, terms))

    @cached_property
    def consistent_lmps(self) -> Duals | None:
        """Measuring from them removes the rounding in the network's equations. None if they do not fit."""
        cone = self.cone
        duals = self.lmps * (np.isfinite(cone.row_lower) | np.isfinite(cone.row_upper))
        residual = kkt_residual(cone, Solution("optimal", "", np.zeros(len(cone.cost)), duals))
        return duals if residual <= tolerances.TIE else None

    def sold_at(self, z: Point) -> sparse.csc_array:
        return sold_by(self.model, self.paid, z, self.whole.owner, len(self.model.fleet.rows))

    @property
    def pay_has_sides(self) -> bool:
        """Whether the pay for Mvar is linear only on the scheduled `side` of a power factor."""
        return self.model.fleet.reactive and self.terms.reactive_pay == "beyond-0.95"

    @property
    def reactive_rows(self) -> UnitsByPeriods[Row]:
        assert self.model.grid.reactive_balance is not None
        return self.model.grid.reactive_balance[self.model.fleet.bus]

    def paid_on_side(self, p: UnitsByPeriods[MW], q: UnitsByPeriods[Mvar]) -> UnitsByPeriods[Mvar]:
        """The Mvar that `paid` counts, where not all are paid."""
        return np.abs(self.side) * q - FREE_MVAR_PER_MW * self.side * self.direction * p

    def make_whole(self, duals: Duals) -> float:
        return float(
            np.maximum(self.sellers.due - self.sellers.sold.T @ duals[: len(self.bought)], 0.0).sum()
        )

    def with_losses(self, lp: Problem, most: float = 1.0) -> Problem:
        """A column for each seller, that scales its schedule down. It earns the seller's loss."""
        sold, due, unit = self.sellers
        return with_columns(lp, -sold, cost=-due, upper=most, integer=True, owner=unit)

    def with_limits(self, lp: Problem, *, no_deficit: bool, price_cap: float | None) -> Problem:
        if no_deficit:
            deficit = self.sold.sum(axis=1) - self.bought
            deficit[np.abs(deficit) <= tolerances.NOTHING * self.case.base_mva] = 0.0
            lp = with_columns(lp, sparse.csc_array(deficit[:, None]))
        if price_cap is not None:
            prices = self._published_prices()
            lp = with_columns(
                lp, sparse.hstack([prices, -prices]), cost=price_cap, column_scale=self.case.base_mva
            )
        return lp

    def with_distance_to_lmps(self, lp: Problem) -> Problem:
        """Each price's distance counts for what fixed load, bids and consumers with blocks take there."""
        case, schedule = self.case, self.schedule
        taken = positions_of(case, schedule, Terms()).bought
        bids = [row for row, unit in enumerate(case.units) if unit.bids_in_blocks]
        bids += range(len(case.units), case.first_imbalance)
        for product, output in ((Energy, schedule.p_mw), (ReactivePower, schedule.q_mvar)):
            if output is not None:
                np.add.at(taken[product.name], self.model.fleet.bus[bids], -output[bids])
        weight = self._by_row(np.abs(np.vstack(list(taken.values()))))
        rows = np.flatnonzero(weight > tolerances.NOTICEABLE * case.base_mva)
        each = sparse.eye_array(len(weight), format="csc")[:, rows]
        limits = {"lower": -weight[rows], "upper": weight[rows], "column_scale": weight[rows]}
        return with_columns(lp, each, cost=self.lmps[rows], period=first_periods(lp)[rows], **limits)

    def _by_row(self, amounts: ElementsByPeriods[MW]) -> ByRow[MW]:
        return np.bincount(price_rows(self.model).ravel(), amounts.ravel(), len(self.whole.priced))

    def _published_prices(self) -> sparse.csc_array:
        """A column for each, which gives it from the duals."""
        each, parts = sparse.eye_array(len(self.whole.priced), format="csc"), []
        for quote in self.model.quotes().values():
            rows = np.atleast_2d(quote.rows)
            if quote.mix is None:
                rows = np.unique(rows, axis=0)  # the buses of a copper plate share theirs
            present = rows != ABSENT
            hours = np.broadcast_to(quote.hours, rows.shape)[present]
            parts.append(each[:, rows[present]] @ sparse.diags_array(1 / hours))
            if quote.mix is not None:
                mix = 1.0 * quote.mix[quote.mix.any(axis=1)]
                parts[-1] = parts[-1] @ sparse.kron(mix.T, sparse.eye_array(len(quote.hours)))
        return sparse.csc_array(sparse.hstack(parts))

    def _sides(self) -> tuple[UnitsByPeriods[Number], UnitsByPeriods[Number]]:
        """The sign of the Mvar that are paid at the schedule, and that of its real output."""
        p, noise = self.schedule.p_mw, tolerances.BINDS * self.case.base_mva
        paid = self.terms.paid_mvar(p, values_at(self.point, self.model.q))
        takes = (p < -noise) | self.schedule.charging | (self.model.fleet.p_max <= 0)
        return np.sign(paid) * (np.abs(paid) > noise), np.where(takes, -1.0, 1.0)

    def _unpaid_mvar(self) -> sparse.csr_array:
        """What the terms take out of the reactive balances, at the margin."""
        model, shape = self.model, self.whole.matrix.shape
        if not model.fleet.reactive or self.terms.reactive_pay == "all":
            return sparse.csr_array(shape)
        present, one = model.q != ABSENT, np.ones(model.on.shape)
        by_q, by_p = self.paid_on_side(0 * one, one) - 1.0, self.paid_on_side(one, 0 * one)
        places = np.tile(self.reactive_rows[present], 2), np.append(model.q[present], model.p[present])
        return sparse.csr_array((np.append(by_q[present], by_p[present]), places), shape)


def with_columns(
    lp: Problem, entries: sparse.sparray, **fields: Listed[Dollars] | Listed[Number] | float
) -> Problem:
    """`entries` are in the first rows."""
    padding = sparse.csr_array((len(lp.priced) - entries.shape[0], entries.shape[1]))
    return lp.with_columns(sparse.vstack([entries, padding]), penalised=True, **fields)
