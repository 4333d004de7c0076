"""Splits a price by sending one more MW or Mvar to its bus from the reference bus."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from acprice.common.arrays import AnyShape, ByBus, Flag, Listed, Point, Price, Row
from acprice.network.grid import AngleGrid, Grid
from acprice.network.topology import topology_of
from acprice.pricing.problem import PricingProblem
from acprice.program import ABSENT, Block, values_at
from acprice.studies.explain.repricing import Repricing

PARTS = ("energy", "loss", "congestion", "voltage", "outages")  # the last only on AC, where any is listed
_STATES = {
    "angle": "",
    "voltage": "voltage",
    "flow": "branch_limit",
    **dict.fromkeys(
        ("taken", "inner_voltage", "inner_angle", "lossless_angle", "mean_loss", "contingency_flow"), ""
    ),
    **dict.fromkeys(("jumper_mw", "jumper_mvar"), ""),
}  # with the kind of limit that bounds each
_EQUATIONS = (
    "real_balance",
    "reactive_balance",
    "flow_equation",
    "power_flow",
    "transformed_voltage",
    "transformed_angle",
    *(
        f"jumper_{kind}"
        for kind in ("voltage", "angle", "mw_balance", "mvar_balance", "mw_loop", "mvar_loop")
    ),
    "lossless_balance",
    "contingency_equation",
)
_LIMITS = ("branch_limit", "angle_limit", "interface_limit", "outage_limit")
_REGULARISATION = 1e-12


@dataclass(frozen=True, eq=False)
class Parts:
    """$/MWh or $/Mvarh: `amounts` follows PARTS, and `by_limit` is keyed by kind and element."""

    amounts: Listed[Price]
    by_limit: dict[tuple[str, str], float]
    reference: str  # the bus; empty on a copper plate


def parts_of(again: Repricing, bus: int, period: int, *, reactive: bool) -> Parts:
    """The flow uses up power at the reference bus and room at each limit, and each has its shadow price."""
    solved, working, bus = again.solved, again.working, again.bus_row(bus)
    model, grid, duals = solved.model, solved.model.grid, solved.solution.duals
    per_mwh = working.to_source.price / model.case.hours[period]
    balances = _balances(grid, period)
    row = balances[int(reactive), bus]
    if not isinstance(grid, AngleGrid):
        return Parts(np.array([duals[row] * per_mwh, 0.0, 0.0, 0.0]), {}, "")
    island = grid.topology.layouts[period].islands()
    is_reference = working.rows_in("buses", topology_of(working.source).layouts[period].is_reference)
    reference = int(np.flatnonzero((island == island[bus]) & is_reference)[0])
    jacobian = solved.problem.jacobian(solved.solution.values)
    move = _power_flow(solved, grid, is_reference, jacobian, row, period)
    row_worth = -duals * (jacobian @ move) * per_mwh
    column_worth = -solved.problem.reduced_costs(solved.solution.values, duals) * move * per_mwh

    by_limit: dict[tuple[str, str], float] = {}
    blocks = [(block.name, block, row_worth) for block in model.program.rows if block.name in _LIMITS]
    blocks += [(_STATES[b.name], b, column_worth) for b in model.program.variables if _STATES.get(b.name)]
    for kind, block, worth in blocks:
        for place in np.flatnonzero(block.index[:, period] != ABSENT).tolist():
            by_limit[kind, block.labels[place]] = float(worth[block.index[place, period]])
    for block in (block for block in model.program.rows if block.name.startswith("contingency_limit ")):
        for place in np.flatnonzero(block.index[:, period] != ABSENT).tolist():
            key = "contingency_limit", block.labels[place]
            by_limit[key] = by_limit.get(key, 0.0) + float(row_worth[block.index[place, period]])
    voltage = sum(amount for (kind, _), amount in by_limit.items() if kind == "voltage")
    energy = duals[balances[int(reactive), reference]] * per_mwh
    loss = 0.0 if bus == reference else row_worth[balances[:, reference]].sum() - energy
    outages = [values_at(row_worth, model.outages.balance).sum()] if model.outages else []
    amounts = np.array([energy, loss, sum(by_limit.values()) - voltage, voltage, *outages])
    return Parts(amounts + 0.0, by_limit, model.case.bus_names[reference])


def _kind(block: Block) -> str:
    """Blocks that were added in several rounds have a number after their name."""
    return block.name.rstrip(" 0123456789")


def _balances(grid: Grid, period: int) -> AnyShape[Row]:
    """The real balance rows by bus, and below them any reactive ones."""
    return np.array(
        [rows[:, period] for rows in (grid.real_balance, grid.reactive_balance) if rows is not None]
    )


def _power_flow(
    solved: PricingProblem,
    grid: AngleGrid,
    is_reference: ByBus[Flag],
    jacobian: sparse.csr_array,
    row: int,
    period: int,
) -> Point:
    """The change in the network's variables that delivers one more unit, with the reference voltage held."""
    program = solved.model.program
    rows = np.concatenate([block.index[:, period] for block in program.rows if _kind(block) in _EQUATIONS])
    rows = np.setdiff1d(rows, _balances(grid, period)[:, is_reference])
    states = [block for block in program.variables if _kind(block) in _STATES]
    columns = np.concatenate(
        [b.index[~is_reference if b.name in ("angle", "voltage") else slice(None), period] for b in states]
    )
    rows, columns = rows[rows != ABSENT], columns[columns != ABSENT]
    move = np.zeros(jacobian.shape[1])
    if row not in rows:
        return move
    # A loop without reactance makes the equations singular, though they have a solution.
    matrix, identity = jacobian[rows][:, columns], sparse.eye_array(len(rows))
    system = sparse.block_array(
        [[_REGULARISATION * identity, matrix], [matrix.T, -_REGULARISATION * identity]]
    )
    move[columns] = splu(sparse.csc_matrix(system)).solve(np.r_[rows == row, np.zeros(len(rows))])[
        len(rows) :
    ]
    return move
