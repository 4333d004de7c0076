"""What an AC network lets be broken at a cost: its balances, and its branches' limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from acprice.arrays import (
    MVA,
    Array,
    BranchesByPeriods,
    ByPeriod,
    ByUnit,
    ByVariable,
    Dollars,
    DollarsPerHour,
    Index,
    Number,
    Point,
    UnitsByPeriods,
)
from acprice.network.ac import AcGrid
from acprice.network.contingencies import Contingencies
from acprice.network.polar import Square
from acprice.network.topology import column
from acprice.program import ABSENT, values_at


class Penalties:
    """`missing` and `surplus` have a row for MW at each bus, then for Mvar at each bus."""

    def __init__(self, grid: AcGrid) -> None:
        self.grid, program, network = grid, grid.program, grid.topology.network
        self.mismatch_cost, self.overload_cost = network.mismatch_cost_per_mwh, network.overload_cost_per_mvah
        hours, scale = np.array(grid.case.hours), grid.case.base_mva
        labels = [f"{kind} at {bus}" for kind in ("MW", "Mvar") for bus in grid.case.bus_names]
        self.missing, self.surplus = (
            program.add_variables(
                name,
                labels,
                where=self.mismatch_cost is not None,
                cost=(self.mismatch_cost or 0.0) * hours,
                penalised=True,
                scale=scale,
            )
            for name in ("missing", "surplus")
        )
        balances = np.vstack([grid.real_balance, grid.reactive_balance])
        program.add_entries(balances, 1.0, self.missing)
        program.add_entries(balances, -1.0, self.surplus)

        self._limit = limit = column(network.branches, "limit_mva", np.inf)
        self.overload = program.add_variables(
            "overload",
            grid.topology.branch_names,
            where=np.isfinite(limit) & (self.overload_cost is not None),
            cost=(self.overload_cost or 0.0) * hours,
            penalised=True,
            scale=scale,
        )
        # Each end's row becomes flow^2 <= (limit + overload)^2, divided by twice the limit.
        at_ends = np.vstack([self.overload] * 2)
        rows = np.where(at_ends == ABSENT, ABSENT, grid.flow_limit)
        program.add_entries(rows, -1.0, at_ends)
        program.add_function(Square(), rows, [at_ends], -0.5 / grid.ends.limit_mva[None])
        self.contingencies = (
            Contingencies(grid, self.missing, self.surplus) if network.contingencies else None
        )

    def mismatch(self, z: Point, bus: ByUnit[Index], outputs: UnitsByPeriods[MVA]) -> dict[str, Array]:
        """The fields of a schedule: exactly what each bus lacks at z's voltages and these complex outputs."""
        if self.mismatch_cost is None:
            return {}
        grid, topology = self.grid, self.grid.topology
        load = grid.program.field("row_lower")[np.vstack([grid.real_balance, grid.reactive_balance])]
        real, reactive = np.split(load + grid.taken_at(z), 2)
        np.subtract.at(real, bus, outputs.real)
        np.subtract.at(reactive, bus, outputs.imag)
        delivered = z[grid.link] * (1 - column(topology.network.links, "loss_fraction"))
        for end, at, mw in (("from", topology.link_from, -z[grid.link]), ("to", topology.link_to, delivered)):
            np.subtract.at(real, at, mw)
            np.subtract.at(reactive, at, grid.controls[f"link_{end}_mvar"].settings(z))
        return {"mismatch_mw": real, "mismatch_mvar": reactive}

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        """Write the slacks into z, which has the voltages."""
        if self.mismatch_cost is not None:
            lacking = np.vstack([state["mismatch_mw"], state["mismatch_mvar"]])
            z[self.missing], z[self.surplus] = np.maximum(lacking, 0.0), np.maximum(-lacking, 0.0)
        loading = np.maximum(*np.split(self.grid.intact.loading(z), 2))
        present = self.overload != ABSENT
        z[self.overload[present]] = np.maximum(loading - self._limit, 0.0)[present]
        if self.contingencies is not None:
            self.contingencies.complete(z)

    def hourly_overload_cost(self, z: Point) -> ByPeriod[DollarsPerHour]:
        """Before contingencies and after them, whether the program holds those or not."""
        before = (self.overload_cost or 0.0) * values_at(z, self.overload).sum(axis=0)
        return before + (self.contingencies.charges(z) / self.grid.case.hours if self.contingencies else 0.0)

    def branch_value(self, reduced_costs: ByVariable[Number]) -> BranchesByPeriods[Dollars]:
        """One more MVA of limit does what one more of overload does."""
        return np.abs(
            values_at(self.grid.program.field("cost"), self.overload)
            - values_at(reduced_costs, self.overload)
        )
