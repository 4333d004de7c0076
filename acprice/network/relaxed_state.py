"""The relaxed network without one branch, in some periods, as a part of a larger program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from acprice.case import Branch, Bus, Case
from acprice.common.arrays import (
    MVA,
    BalancesByPeriods,
    ByRow,
    ByVariable,
    Flag,
    Listed,
    Number,
    Row,
    Variable,
)
from acprice.network.soc import SocGrid
from acprice.program import ABSENT, Problem, Program, values_at
from acprice.program.cones import Cones


class RelaxedFlows:
    """What branches and shunts take from the buses, as a linear function of a relaxation's variables."""

    def __init__(self, grid: SocGrid) -> None:
        self.grid, self.problem = grid, grid.program.problem()
        self.balance = np.vstack([grid.real_balance, grid.reactive_balance])
        is_flow = (self.problem.owner < 0) & ~self.problem.control
        self._given = self.problem.matrix[self.balance.ravel()] @ sparse.diags_array(1.0 * is_flow)

    def reach(self) -> BalancesByPeriods[MVA]:
        """The most of each flow, but for what jumpers without bounds pass on."""
        return (abs(self._given) @ self._sizes()).reshape(self.balance.shape)

    def total_reach(self) -> float:
        """Over all buses, in any period. A jumper's shunts have rows of their own."""
        by_jumper = values_at(abs(self.problem.matrix) @ self._sizes(), self.grid.jumpers.balance)
        return float((self.reach().sum(axis=0) + by_jumper.sum(axis=(0, 1))).max())

    def _sizes(self) -> ByVariable[Number]:
        return np.nan_to_num(np.maximum(-self.problem.lower, self.problem.upper), posinf=0.0)

    def entries(self, rows: BalancesByPeriods[Row]) -> tuple[Listed[Row], Listed[Number], Listed[Variable]]:
        """Those that subtract the flows from these rows: rows, coefficients and columns."""
        given = sparse.coo_array(self._given)
        kept = (rows.ravel()[given.row] != ABSENT) & (given.data != 0)
        return rows.ravel()[given.row[kept]], given.data[kept], given.col[kept]


class RelaxedState(RelaxedFlows):
    """It is built in a program of its own, for all periods. Its controls are set anew, which only relaxes."""

    def __init__(self, kind: type[SocGrid], case: Case, lost: int) -> None:
        super().__init__(kind(Program(case.periods), _without(case, lost)))

    def join(self, host: SocGrid, name: str, rows: BalancesByPeriods[Row], most: float) -> None:
        """Subtract the flows from the host's `rows`, and bring along the rows and cones that limit them.

        No jumper needs to carry more than `most`.
        """
        balances, coefficients, columns = self.entries(rows)
        flowing = np.isin(np.arange(len(self.problem.lower)), columns)
        limits = abs(self.problem.matrix) @ flowing > 0
        limits[self.balance] = False
        cones = [_touching(each.widened(len(flowing)), flowing) for each in self.grid.cones]
        used = flowing.copy()
        for matrix in (self.problem.matrix[np.flatnonzero(limits)], *(each.matrix for each in cones)):
            used[matrix.indices] = True
        lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
        lower[self.grid.jumpers.columns], upper[self.grid.jumpers.columns] = -most, most

        place = _paste(host.program, name, replace(self.problem, lower=lower, upper=upper), limits, used)
        host.program.add_entries(balances, coefficients, place[columns])
        host.cones += [_moved(each, place) for each in cones]
        host.implied = np.append(host.implied, np.setdiff1d(place[self.grid.implied], ABSENT))


def _paste(
    program: Program, name: str, source: Problem, rows: ByRow[Flag], columns: ByVariable[Flag]
) -> ByVariable[Variable]:
    """Returns the place of each of the source's variables."""
    part, place = source.restricted(rows, columns), np.full(len(columns), ABSENT)
    new_columns = program.add_variables(name, [""] * len(part.lower), per_period=False)[:, 0]
    program.set_columns(
        new_columns, lower=part.lower, upper=part.upper, column_scale=part.column_scale, period=part.period
    )
    new_rows = program.add_rows(name, [""] * len(part.row_lower), per_period=False)[:, 0]
    program.set_rows(new_rows, row_lower=part.row_lower, row_upper=part.row_upper, row_scale=part.row_scale)
    entries = part.matrix.tocoo()
    program.add_entries(new_rows[entries.row], entries.data, new_columns[entries.col])
    place[columns] = new_columns
    return place


def _touching(cones: Cones, columns: ByVariable[Flag]) -> Cones:
    touches = (abs(cones.matrix) @ columns).reshape(-1, cones.size).any(axis=1)
    entries = np.flatnonzero(np.repeat(touches, cones.size))
    return replace(cones, matrix=cones.matrix[entries], offset=cones.offset[entries])


def _moved(cones: Cones, place: ByVariable[Variable]) -> Cones:
    matrix = cones.matrix
    shape = matrix.shape[0], place.max() + 1
    return replace(cones, matrix=sparse.csr_array((matrix.data, place[matrix.indices], matrix.indptr), shape))


def _without(case: Case, lost: int) -> Case:
    """With the emergency limits in place of the normal ones, and none on angles."""
    assert case.network is not None
    buses = [_in_emergency(bus, "v_min_pu", "v_max_pu") for bus in case.network.buses]
    branches = [
        _in_emergency(branch, "limit_mva", angle_min_deg=None, angle_max_deg=None)
        for branch in case.network.branches
    ]
    branches[lost] = branches[lost].model_copy(update={"unavailable": True})
    network = case.network.model_copy(update={"buses": tuple(buses), "branches": tuple(branches)})
    return case.model_copy(update={"network": network})


def _in_emergency(record: Bus | Branch, *limits: str, **changes: None) -> Bus | Branch:
    emergency = {limit: getattr(record, f"emergency_{limit}") for limit in limits}
    return record.model_copy(update={key: own for key, own in emergency.items() if own is not None} | changes)
