"""The charge for the overloads that contingencies would cause, as the GO Competition's Challenge 3 has it.

After a branch or link is lost, real power takes a lossless flow and reactive flows stay as they were.
A period is charged for its worst contingency's overloads, and for the mean over all contingencies.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import (
    MVA,
    AnyShape,
    Array,
    BalancesByPeriods,
    ElementsByPeriods,
    Flag,
    Index,
    Listed,
    Point,
    Share,
    Variable,
)
from acprice.network.ac import AcGrid
from acprice.network.lossless import LosslessFlow
from acprice.network.polar import Flow
from acprice.program import ABSENT, values_at
from acprice.program.functions import Length

MOST_HELD = 1000  # overloads in one period. The others are charged for, and do not steer the dispatch
_NEAR = 0.02  # of a limit: flows this close to it are held together with those beyond it
_NEARLY_WORST = 0.8
_SMOOTHED = 0.01  # of a limit: so small a flow is far from binding, and need not be measured exactly


@dataclass(frozen=True, eq=False)
class _Held:
    """Overloads that were added together: a row for each pair of a watched branch and a contingency."""

    branch: Listed[Index]
    contingency: Listed[Index]
    flow: ElementsByPeriods[Variable]
    overload: ElementsByPeriods[Variable]
    mvar: ElementsByPeriods[Variable]  # pairs with one branch share it


class Contingencies:
    """Only the overloads that some solution has come near are in the program."""

    def __init__(
        self, grid: AcGrid, missing: BalancesByPeriods[Variable], surplus: BalancesByPeriods[Variable]
    ) -> None:
        self.grid, topology = grid, grid.topology
        self._lossless = {
            layout: LosslessFlow(topology, layout) for layout in dict.fromkeys(topology.layouts)
        }
        self._mw_per_radian = topology.by_period(lambda layout: self._lossless[layout].mw_per_radian[:, 0])
        self._lost = np.max([each.lost for each in self._lossless.values()], axis=0)
        buses, periods = grid.voltage.shape
        self._slack = ((-1.0, missing[:buses]), (1.0, surplus[:buses]))
        self._names, self._limit = grid.topology.network.contingencies, grid.topology.emergency_limit_mva
        self._price = (grid.topology.network.overload_cost_per_mvah or 0.0) * np.array(grid.case.hours)
        self._angle, (self._loss, self._worst) = (
            np.full((buses, periods), ABSENT),
            np.full((2, 1, periods), ABSENT),
        )
        self._sums = np.full((len(self._names), periods), ABSENT)
        self._held: list[_Held] = []
        self._pairs = [np.empty(0, int) for _ in range(periods)]  # places in a table of `_excess`

    def charges(self, z: Point) -> Array:
        """By period, for all overloads."""
        totals = np.array([np.maximum(excess, 0.0).sum(axis=0) for excess in self._excess(z)])
        return self._price * (totals.max(axis=1) + totals.mean(axis=1))

    def unheld_charge(self, z: Point) -> float:
        """What the program's own objective leaves out, at a point that `complete` has filled in."""
        cost = self.grid.program.field("cost")[: len(z)] * z
        return float(
            self.charges(z).sum()
            - values_at(cost, np.vstack([self._worst, *(held.overload for held in self._held)])).sum()
        )

    def add_violated(self, z: Point, _margin_mw: float) -> bool:
        """True if z overloads a branch that was not held, and there was room to hold it."""
        return self.hold(z, only_if_overloaded=True)

    def hold(self, z: Point, *, only_if_overloaded: bool = False) -> bool:
        """Those that matter at z."""
        margin = _NEAR * self._limit
        chosen, noise = [], tolerances.VIOLATED * self.grid.case.base_mva
        for known, excess, near in zip(self._pairs, self._excess(z), margin.T, strict=True):
            new = np.setdiff1d(
                np.flatnonzero(excess > -np.where(np.isfinite(near), near, 0.0)[:, None]), known
            )
            totals, amount = np.maximum(excess, 0.0).sum(axis=0), excess.flat[new]
            is_worst = (totals > _NEARLY_WORST * totals.max())[new % len(totals)] & (amount > 0)
            if (amount > noise).sum() > MOST_HELD - len(known):
                provenance.note("method", f"only {MOST_HELD:,} overloads after contingencies steer a period")
            new = new[np.lexsort((-amount, ~is_worst))][: MOST_HELD - len(known)]
            chosen.append(new if not only_if_overloaded or (excess.flat[new] > noise).any() else new[:0])
        if not any(map(len, chosen)):
            return False
        self._pairs = [np.append(known, new) for known, new in zip(self._pairs, chosen, strict=True)]
        distinct = np.unique(np.concatenate(chosen))
        where = np.transpose([np.isin(distinct, new) for new in chosen])
        program, first = self.grid.program, len(self.grid.program.field("lower"))
        self._add_lossless_flow(where.any(axis=0) & (self._worst[0] == ABSENT))
        self._add_overloads(*np.divmod(distinct, len(self._names)), where)
        self.complete(start := program.padded(z).copy())
        program.set_columns(np.arange(first, len(start)), start=start[first:])
        return True

    def _state(self, z: Point) -> tuple[Array, Array, Array, Array]:
        """The lossless angles, the mean loss, the flows on branches and then links, and the larger Mvar."""
        grid = self.grid
        real, reactive = grid.intact.flows(z)
        injected = sum(sign * values_at(z, slack) for sign, slack in self._slack) + np.zeros(
            grid.voltage.shape
        )
        np.add.at(injected, grid.ends.near, real)
        loss = injected.mean(axis=0, keepdims=True)
        shift = np.radians(grid.controls["shift_deg"].settings(z) + grid.shifts.turns_deg)
        angle, flow = np.empty(injected.shape), np.empty(shift.shape)
        for layout, lossless in self._lossless.items():
            own = [each is layout for each in grid.topology.layouts]
            angle[:, own], flow[:, own] = lossless.solve((injected - loss)[:, own], shift[:, own])
        return angle, loss, np.vstack([flow, z[grid.link]]), np.maximum(*np.split(np.abs(reactive), 2))

    def _excess(self, z: Point) -> Iterator[AnyShape[MVA]]:
        """For each period: the MVA beyond the emergency limit, by branch and contingency."""
        _, _, flows, reactive = self._state(z)
        for period, layout in enumerate(self.grid.topology.layouts):
            lossless, flow, mvar = self._lossless[layout], flows[:, period], reactive[:, period]
            after = lossless.factors * values_at(flow, lossless.lost) + flow[: len(mvar), None]
            excess = np.sqrt(after**2 + mvar[:, None] ** 2) - self._limit[:, [period]]
            excess[lossless.own] = -np.inf
            yield excess

    def _factors(self, branch: Listed[Index], contingency: Listed[Index]) -> ElementsByPeriods[Share]:
        return self.grid.topology.by_period(
            lambda layout: self._lossless[layout].factors[branch, contingency]
        )

    def complete(self, z: Point) -> None:
        """Write into z the variables of the held overloads, which follow from the network's state."""
        if not self._held:
            return
        angle, loss, flows, reactive = self._state(z)
        totals, tables = np.zeros(self._sums.shape), [(self._angle, angle), (self._loss, loss)]
        for held in self._held:
            lost = np.vstack([flows, 0 * flows[:1]])[self._lost[held.contingency]]
            after = flows[held.branch] + self._factors(held.branch, held.contingency) * lost
            overload = np.maximum(np.hypot(after, reactive[held.branch]) - self._limit[held.branch], 0.0)
            np.add.at(totals, held.contingency, overload * (held.overload != ABSENT))
            tables += [(held.flow, after), (held.overload, overload), (held.mvar, reactive[held.branch])]
        for columns, values in (*tables, (self._worst, totals.max(axis=0, keepdims=True))):
            z[columns[columns != ABSENT]] = values[columns != ABSENT]

    def _add_lossless_flow(self, periods: Listed[Flag]) -> None:
        """It carries from each bus what the AC branches take, less an equal share of the losses."""
        if not periods.any():
            return
        grid, program, buses, scale = (
            self.grid,
            self.grid.program,
            self.grid.case.bus_names,
            self.grid.case.base_mva,
        )
        tag = f" {len(self._held) + 1}"
        free = periods & (np.arange(len(buses)) > 0)[:, None]
        angle = program.add_variables(f"lossless_angle{tag}", buses, where=free, lower=-np.inf)
        loss = program.add_variables(f"mean_loss{tag}", ["system"], where=periods, lower=-np.inf, scale=scale)
        worst = program.add_variables(
            f"worst_contingency{tag}",
            ["system"],
            where=periods,
            cost=self._price,
            penalised=True,
            scale=scale,
        )
        for table, new in ((self._angle, angle), (self._loss, loss), (self._worst, worst)):
            table[:, periods] = new[:, periods]
        rows = program.add_rows(
            f"lossless_balance{tag}",
            buses,
            [*self._slack, (-1.0, loss)],
            where=periods,
            lower=0.0,
            upper=0.0,
            scale=scale,
        )
        at_ends = np.where(np.vstack([grid.topology.in_service] * 2), rows[grid.ends.near], ABSENT)
        program.add_function(Flow(), at_ends, grid.intact.arguments, grid.ends.real)
        every, shifted = np.arange(len(self._limit)), np.zeros(rows.shape)
        for sign, bus in ((-1.0, grid.topology.from_bus), (1.0, grid.topology.to_bus)):
            np.add.at(shifted, bus, self._add_flows(rows[bus], sign, every))
        program.set_rows(rows, row_lower=-shifted, row_upper=-shifted)

    def _add_flows(self, rows: Array, weight: Array | float, branch: Listed[Index]) -> Array:
        """Add these branches' lossless flows to the rows. Returns what fixed shifts would add."""
        topology, program, shifter = self.grid.topology, self.grid.program, self.grid.controls["shift_deg"]
        gain = weight * self._mw_per_radian[branch]
        program.add_entries(rows, gain, self._angle[topology.from_bus[branch]])
        program.add_entries(rows, -gain, self._angle[topology.to_bus[branch]])
        program.add_entries(rows, -gain * np.radians(1.0), shifter.columns[branch])
        fixed_deg = shifter.limits.nominal * ~shifter.limits.adjustable + self.grid.shifts.turns_deg
        return -gain * np.radians(fixed_deg)[branch]

    def _add_larger_mvar(
        self, branch: Listed[Index], where: ElementsByPeriods[Flag], tag: str
    ) -> ElementsByPeriods[Variable]:
        """At least that at either end. With a row for each end, hundreds of pairs could tie at once."""
        grid, program, scale = self.grid, self.grid.program, self.grid.case.base_mva
        watched, place = np.unique(branch, return_inverse=True)
        is_watched = np.zeros((len(watched), where.shape[1]), bool)
        np.logical_or.at(is_watched, place, where)
        names = [grid.topology.branch_names[j] for j in watched]
        mvar = program.add_variables(f"contingency_mvar{tag}", names, where=is_watched, scale=scale)
        for end, ends in (("from", watched), ("to", watched + len(self._limit))):
            for way, sign in (("into", 1.0), ("out of", -1.0)):
                labels = [f"{name} (Mvar {way} its {end} end)" for name in names]
                block = f"contingency_limit{tag} {way} {end}"
                rows = program.add_rows(
                    block, labels, [(-1.0, mvar)], where=is_watched, upper=0.0, scale=scale
                )
                arguments = [argument[ends] for argument in grid.intact.arguments]
                program.add_function(Flow(), rows, arguments, sign * grid.ends.reactive[:, ends])
        return mvar[place]

    def _add_overloads(
        self, branch: Listed[Index], contingency: Listed[Index], where: ElementsByPeriods[Flag]
    ) -> None:
        grid, program, scale = self.grid, self.grid.program, self.grid.case.base_mva
        names, tag, branches = grid.topology.branch_names, f" {len(self._held) + 1}", len(self._limit)
        labels = [
            f"{names[j]} without {self._names[k]} ({k + 1})" for j, k in zip(branch, contingency, strict=True)
        ]
        flow = program.add_variables(
            f"contingency_flow{tag}", labels, where=where, lower=-np.inf, scale=scale
        )
        overload = program.add_variables(
            f"contingency_overload{tag}",
            labels,
            where=where,
            cost=self._price / len(self._names),
            penalised=True,
            scale=scale,
        )
        mvar = self._add_larger_mvar(branch, where, tag)
        self._held.append(_Held(branch, contingency, flow, overload, mvar))

        rows = program.add_rows(
            f"contingency_equation{tag}", labels, [(-1.0, flow)], where=where, scale=scale
        )
        lost, factor = self._lost[contingency], self._factors(branch, contingency)
        is_branch, is_link = (lost >= 0) & (lost < branches), lost >= branches
        shifted = self._add_flows(rows, 1.0, branch) + self._add_flows(
            rows, factor * is_branch[:, None], lost * is_branch
        )
        program.add_entries(rows[is_link], factor[is_link], grid.link[lost[is_link] - branches])
        program.set_rows(rows, row_lower=-shifted, row_upper=-shifted)

        # In squares the row would not be convex, and a solver's steps in so cheap an overload would run away.
        limit = self._limit[branch]
        rows = program.add_rows(
            f"contingency_limit{tag}", labels, [(-1.0, overload)], where=where, upper=limit, scale=scale
        )
        program.add_function(Length(), rows, [flow, mvar], _SMOOTHED * limit[None])

        new = np.zeros(self._sums.shape, bool)
        np.logical_or.at(new, contingency, where)
        new &= self._sums == ABSENT
        listed = [f"{name} ({number})" for number, name in enumerate(self._names, 1)]
        sums = program.add_rows(
            f"contingency_total{tag}", listed, [(-1.0, self._worst)], where=new, upper=0.0, scale=scale
        )
        self._sums[new] = sums[new]
        program.add_entries(self._sums[contingency], 1.0, overload)
