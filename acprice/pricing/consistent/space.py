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
from acprice.arrays import MW, BusesByPeriods, ByRow, Dollars, Duals, Listed, Mvar, Number
from acprice.case import Case
from acprice.dispatch.least_cost import without_solver_slack
from acprice.market.requirements import bought_by_load
from acprice.market.reserves import counts_toward
from acprice.market.schedule import Schedule
from acprice.pricing.marginal import marginal_problem
from acprice.pricing.problem import price_rows, support_rows, write_binding_rows
from acprice.pricing.terms import FREE_MVAR_PER_MW, Terms
from acprice.program import ABSENT, Problem, Solution
from acprice.program.kkt import kkt_residual
from acprice.program.optimal_duals import linearised
from acprice.program.periods import first_periods


class PriceSpace:
    """A set of prices is a vector of duals by row, in dollars for a whole period.

    `paid` says for how much of each row each of the units' variables is paid. `sold` is that at the schedule,
    with a column for each participant, and `bought` is what fixed load is charged for.
    """

    def __init__(self, case: Case, schedule: Schedule, terms: Terms) -> None:
        self.case, self.terms = case, terms
        self.schedule = schedule = without_solver_slack(case, schedule)
        self.marginal = marginal_problem(case, schedule)
        self.model = model = self.marginal.model
        self.point = point = model.point(schedule)
        write_binding_rows(model, point)
        self.whole = whole = model.program.problem()
        self.lmps: Duals = np.pad(duals := self.marginal.solution.duals, (0, len(whole.priced) - len(duals)))

        is_shared, is_owned = whole.row_owner < 0, whole.owner >= 0
        is_shared[model.constraints.rows] = terms.settle_constraints
        moves = linearised(whole, point)
        self.cone = replace(
            moves.fixed(is_owned, np.zeros(1)),
            row_lower=np.where(is_shared, moves.row_lower, -np.inf),
            row_upper=np.where(is_shared, moves.row_upper, np.inf),
        )
        self.paid = sparse.csr_array(sparse.diags_array(1.0 * is_shared) @ moves.matrix + self._unpaid_mvar())
        own = np.flatnonzero(is_owned & (np.abs(point) > tolerances.BINDS * whole.column_scale))
        by_unit = sparse.csc_array((point[own], (own, whole.owner[own])), (len(point), len(model.fleet.rows)))
        self.sold = sparse.csc_array(self.paid @ by_unit)
        self.sold.data[np.abs(self.sold.data) <= tolerances.NOTHING * case.base_mva] = 0.0
        self.cost = schedule.unit_cost.sum(axis=1)
        real, reactive = case.bus_loads()
        self.bought = self._by_row(real, terms.paid_mvar(real, reactive))

    @cached_property
    def consistent_lmps(self) -> Duals | None:
        """Measuring from them removes the rounding in the network's equations. None if they do not fit."""
        cone = self.cone
        duals = self.lmps * (np.isfinite(cone.row_lower) | np.isfinite(cone.row_upper))
        residual = kkt_residual(cone, Solution("optimal", "", np.zeros(len(cone.cost)), duals))
        return duals if residual <= tolerances.TIE else None

    def make_whole(self, duals: Duals) -> float:
        return float(np.maximum(self.cost - self.sold.T @ duals[: len(self.bought)], 0.0).sum())

    def with_losses(self, lp: Problem, most: float = 1.0) -> Problem:
        """A column for each participant, that scales its schedule down. It earns the participant's loss."""
        return with_columns(
            lp, -self.sold, cost=-self.cost, upper=most, integer=True, owner=self.model.fleet.rows
        )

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
        fleet, case, (real, reactive) = self.model.fleet, self.case, self.case.bus_loads()
        bids = [row for row, unit in enumerate(case.units) if unit.bids_in_blocks]
        bids += range(len(case.units), len(case.units) + len(case.bids))
        for load, output in ((real, self.schedule.p_mw), (reactive, self.schedule.q_mvar)):
            np.add.at(load, fleet.bus[bids], 0.0 if output is None else -output[bids])
        weight = self._by_row(np.abs(real), np.abs(reactive))
        rows = np.flatnonzero(weight > tolerances.NOTICEABLE * case.base_mva)
        each = sparse.eye_array(len(weight), format="csc")[:, rows]
        limits = {"lower": -weight[rows], "upper": weight[rows], "column_scale": weight[rows]}
        return with_columns(lp, each, cost=self.lmps[rows], period=first_periods(lp)[rows], **limits)

    def _by_row(self, real: BusesByPeriods[MW], reactive: BusesByPeriods[Mvar]) -> ByRow[MW]:
        """With the reserve that load buys."""
        on_ac = self.model.fleet.reactive
        amounts = np.vstack([real, *[reactive] * on_ac, bought_by_load(self.case, self.schedule)])
        return np.bincount(price_rows(self.model).ravel(), amounts.ravel(), len(self.whole.priced))

    def _published_prices(self) -> sparse.csc_array:
        """A column for each, which gives it from the duals. For reserve it is what providers earn."""
        model, hours = self.model, self.model.fleet.calendar.hours
        rows, requirements = price_rows(model), model.reserves.requirement
        balances, first = np.unique(rows[: len(rows) - len(requirements)], return_index=True)
        support, its_hours = support_rows(model)
        per_hour = sparse.eye_array(len(self.bought), format="csc")[
            :, np.r_[balances, support, requirements.ravel()]
        ]
        per_hour = per_hour @ sparse.diags_array(
            1 / np.r_[hours[first % len(hours)], its_hours, np.tile(hours, len(requirements))]
        )
        earned = sparse.kron(1.0 * counts_toward(self.case).T, sparse.eye_array(len(hours)))
        return sparse.csc_array(
            per_hour @ sparse.block_diag([sparse.eye_array(len(balances) + len(support)), earned])
        )

    def _unpaid_mvar(self) -> sparse.csr_array:
        """What the terms take out of the reactive balances, at the margin."""
        model, schedule, shape = self.model, self.schedule, self.whole.matrix.shape
        if model.grid.reactive_balance is None or schedule.q_mvar is None or self.terms.reactive_pay == "all":
            return sparse.csr_array(shape)
        p, q, present = schedule.p_mw, schedule.q_mvar, model.q != ABSENT
        is_paid = np.abs(self.terms.paid_mvar(p, q)) > tolerances.BINDS * self.case.base_mva
        direction = np.sign(p * (np.abs(p) > tolerances.BINDS * self.case.base_mva)) + (
            model.fleet.p_min >= 0
        )
        by_p = -FREE_MVAR_PER_MW * np.sign(q) * np.sign(direction) * is_paid
        rows = np.tile(model.grid.reactive_balance[model.fleet.bus][present], 2)
        entries = (
            np.r_[is_paid[present] - 1.0, by_p[present]],
            (rows, np.r_[model.q[present], model.p[present]]),
        )
        return sparse.csr_array(entries, shape)


def with_columns(
    lp: Problem, entries: sparse.sparray, **fields: Listed[Dollars] | Listed[Number] | float
) -> Problem:
    """`entries` are in the first rows."""
    padding = sparse.csr_array((len(lp.priced) - entries.shape[0], entries.shape[1]))
    return lp.with_columns(sparse.vstack([entries, padding]), penalised=True, **fields)
