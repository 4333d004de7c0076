"""Says why a case has no feasible schedule: in which period, where, and by how much."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.case.fields import name_key
from acprice.case.working import WorkingCase
from acprice.commitment.giving_way import add_slack, impossible_units
from acprice.common.arrays import (
    AnyShape,
    ByPeriod,
    ElementColumn,
    Flag,
    Number,
    Point,
    Variable,
)
from acprice.errors import InfeasibleError, InputError
from acprice.formats.messages import some
from acprice.market.elastic import ElasticMarket
from acprice.market.model import MarketModel
from acprice.network import AcGrid
from acprice.network.grid import AngleGrid
from acprice.network.losses import MarginalLosses
from acprice.network.topology import topology_of
from acprice.program import Problem, Solution, solve_continuous, values_at
from acprice.program.decomposition.periods import row_periods, unlinked
from acprice.program.solvers.highs import solve_milp

log = logging.getLogger(__name__)

_MOST_LINES = 12
_LOCAL = "on AC this is local evidence, not a proof"
_PRICE_OR_DROP = (
    "Drop those branches from the network's outages, or give the network an outage_shortfall_cost_per_mwh."
)
# Row blocks that may be relaxed to explain a failure: what to call them, and their unit.
_LIMITS = {
    "reserve_requirement": ("reserve {} is short", "MW"),
    "constraint": ("constraint {} misses its bound", ""),
    "soft_flow": ("branch {} is over its limit", "MW"),
    "branch_limit": ("branch {} is over its limit", "MVA"),
    "outage_limit": ("branch {} is over its emergency limit", "MW"),
    "interface_limit": ("interface {} is beyond its limit", "MW"),
    "angle_limit": ("branch {} is beyond its angle limit", "radians"),
    "soft_voltage": ("the voltage at bus {} is too {side}", "per unit"),
    "stored_energy": ("the store of unit {} misses its limits", "MWh"),
}


def require_capacity(model: MarketModel) -> None:
    """Before any solve: each island's units must be able to meet its load."""
    case, fleet = model.case, model.fleet
    if model.penalties is not None and model.penalties.mismatch_cost:
        return
    missing = case.bus_loads()[0].copy()
    island = np.zeros(missing.shape, int)
    if model.network != "copperplate":
        topology = topology_of(case)
        island = topology.by_period(lambda layout: layout.islands(through_links=True))
        missing += 2 * np.minimum(topology.of_live_buses("fixed_shunt_mw"), 0.0)
    if model.network == "dc":  # a tangent falls below 0 far from its base flow
        losses, reach = MarginalLosses(case), np.abs([fleet.p_min, fleet.p_max]).sum(axis=(0, 1))
        missing += losses.by_bus(losses.fixed_mw - np.abs(losses.factor) * reach)
    may_supply = model.program.field("upper")[model.switching.live]
    np.add.at(missing, fleet.bus, -np.maximum(fleet.p_max, 0) * may_supply)
    by_island, lines = np.zeros((island.max() + 1, case.periods)), []
    np.add.at(by_island, (island, np.arange(case.periods)), missing)
    for period, number in np.argwhere(by_island.T > tolerances.FEASIBLE):
        names = some(sorted(np.array(case.bus_names)[island[:, period] == number], key=name_key))
        amount = by_island[number, period] * case.to_source.power
        if number not in island[fleet.bus, period]:
            raise InputError(
                f"the island of bus {names} has {amount:.6g} MW of load in period {period + 1}, and no unit: "
                "put a branch to it in service, remove the load, or give the case a shortage_cost_per_mwh"
            )
        place = f" in the island of bus {names}" if island[:, period].any() else ""
        lines.append(f"period {period + 1}: the load{place} exceeds the capacity by {amount:.6g} MW")
    if lines:
        raise _error("this is proven", lines)


def is_short_whatever_runs(model: MarketModel, suspects: ByPeriod[Flag]) -> bool:
    """Whether one of these periods needs slack by itself, from two starts, with units on in any fraction."""
    if not suspects.any():
        return False
    elastic = ElasticMarket(model)
    problem = _slack_alone(unlinked(elastic.model.program.problem()))
    touches = row_periods(problem)
    for period in np.flatnonzero(suspects):
        columns, others = problem.period == period, np.arange(len(suspects)) != period
        found = solve_continuous(
            problem.restricted(touches @ others == 0, columns), second_start=True, tol=1e-7
        )
        z = np.zeros(len(columns))
        z[columns] = found.values if found.found else 0.0
        if np.abs(elastic.shortfall(z)).max() > tolerances.NOTICEABLE * model.case.base_mva:
            return True
    return False


def explain_failure(
    model: MarketModel, *, proven: bool, attempt: Point | None = None, by_period: bool = False
) -> InfeasibleError:
    """Solve again with priced slack. On AC, `attempt` is the point whose commitment came closest.

    `by_period` says that some period fails by itself, whatever runs.
    """
    log.info("no feasible schedule: solving again with priced slack, to say why")
    if lines := impossible_units(model):
        return _error("this is proven", lines)
    if lines := _hopeless_outages(model):
        return _error(
            "this is proven" if proven else _LOCAL, [*_shortened(lines), _PRICE_OR_DROP], shorten=False
        )
    # First keep the limits and see where power is missing; then see which limits would have to give.
    for soften_network in (False, True)[: 1 + (model.network != "copperplate")]:
        elastic = ElasticMarket(model)
        softened = soften_limits(elastic, soften_network)
        solution = _least_slack(elastic.model, attempt, by_period=by_period)
        if not solution.found:
            continue
        found = _imbalances(elastic, solution.values) + _after_outages(elastic.model, solution.values)
        found += _excesses(elastic.model, softened, solution.values)
        if found and found != lines:
            lines += ["or, with the network's limits relaxed:"] * bool(lines) + _shortened(found)
    if by_period:
        lines.insert(0, "even with each period taken alone, and units on in any fraction:")
    if proven:
        return _error("this is proven", lines, shorten=False)
    return _error(_LOCAL, lines, shorten=False)


def _hopeless_outages(model: MarketModel) -> list[str]:
    """Those that leave a bus short even if units may be on in any fraction."""
    if model.outages is None or model.outages.penalty is not None:
        return []
    elastic = ElasticMarket(model, outage_discount=100.0)
    if not (solution := _least_slack(elastic.model, None)).found or _imbalances(elastic, solution.values):
        return []
    return [f"no commitment survives {line}" for line in _after_outages(elastic.model, solution.values)]


def _after_outages(model: MarketModel, z: Point) -> list[str]:
    """A line for each outage that leaves some bus short, unless the case prices that."""
    case, held, lines = model.case, model.outages, []
    if held is None or held.grid.topology.network.outage_shortfall_cost_per_mwh:
        return []
    states, names = held.states(z), held.grid.topology.branch_names
    shortfall, buses = np.vstack([states.shortfall_mw, states.shortfall_mvar]), len(case.bus_names)
    is_short = np.abs(shortfall).max(axis=0, initial=0.0) > tolerances.NOTICEABLE * case.base_mva
    for branch in sorted(set(states.branch[is_short].tolist()), key=lambda row: name_key(names[row])):
        own = is_short & (states.branch == branch)
        row, place = np.unravel_index(np.abs(shortfall * own).argmax(), shortfall.shape)
        amount, unit = shortfall[row, place] * case.to_source.power, "MW" if row < buses else "Mvar"
        state = "missing" if amount > 0 else "of surplus"
        lines.append(
            f"the outage of branch {names[branch]!r} in {own.sum()} of {case.periods} periods: in period "
            f"{states.period[place] + 1}, {abs(amount):.6g} {unit} {state} "
            f"at bus {case.bus_names[row % buses]}{_ends_in(model, names[branch])}"
        )
    return lines


def _error(certainty: str, lines: list[str], *, shorten: bool = True) -> InfeasibleError:
    details = _shortened(lines) if shorten else lines
    return InfeasibleError("\n  ".join([f"no feasible schedule ({certainty})", *details]))


def _shortened(lines: list[str]) -> list[str]:
    extra = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {extra} more"] * (extra > 0)


def soften_limits(
    elastic: ElasticMarket, network_too: bool
) -> dict[str, tuple[list[str], AnyShape[Variable]]]:
    """Slack on limits costs less than slack on balances, so that it is used first."""
    model, program = elastic.model, elastic.model.program
    for block in [*program.variables] if network_too else ():
        if block.name in ("flow", "voltage"):
            lower, upper = program.field("lower")[block.index], program.field("upper")[block.index]
            scale = program.field("column_scale")[block.index]
            program.add_rows(
                f"soft_{block.name}",
                block.labels,
                [(1.0, block.index)],
                lower=lower,
                upper=upper,
                scale=scale,
            )
            program.set_columns(
                block.index,
                lower=lower / 2 if block.name == "voltage" else -np.inf,
                upper=2 * upper if block.name == "voltage" else np.inf,
            )
    wanted = set(_LIMITS) - {"stored_energy"} if network_too else {"reserve_requirement", "constraint"}
    per_unit: dict[str, ElementColumn[Number] | float] = {
        "soft_voltage": model.case.base_mva,
        "angle_limit": model.case.base_mva,
    }
    # Whatever its own units, a user's constraint gives way before a balance does.
    per_unit["constraint"] = (
        model.case.base_mva / program.field("row_scale")[model.constraints.rows, None] / 100
    )
    names = sorted(wanted & {block.name for block in program.rows})
    return {name: add_slack(program, name, elastic.penalty / 20 * per_unit.get(name, 1.0)) for name in names}


def _slack_alone(problem: Problem) -> Problem:
    """With the penalties as its only cost."""
    cost = problem.cost * problem.penalised
    return replace(problem, cost=cost, quadratic=0 * cost, penalised=np.zeros_like(problem.penalised))


def _least_slack(model: MarketModel, attempt: Point | None, *, by_period: bool = False) -> Solution:
    def solve(problem: Problem) -> Solution:
        problem = _slack_alone(unlinked(problem) if by_period else problem)
        if model.network != "ac":
            return solve_milp(problem, 1e-2)
        if attempt is not None:
            problem = model.with_commitment(problem, *model.commitment_of(attempt))
        return solve_continuous(problem, apart=True, tol=1e-7)

    return model.solve(solve)[1]


def _imbalances(elastic: ElasticMarket, z: Point) -> list[str]:
    case, shortfall = elastic.model.case, elastic.shortfall(z)
    lines, buses = [], len(shortfall) // 2
    for period, row in np.argwhere(np.abs(shortfall.T) > tolerances.FEASIBLE * case.base_mva):
        amount, unit = shortfall[row, period] * case.to_source.power, "MW" if row < buses else "Mvar"
        place = f" at bus {case.bus_names[row % buses]}" * (buses > 1)
        state = "missing" if amount > 0 else "of surplus"
        lines.append(f"period {period + 1}: {abs(amount):.6g} {unit} {state}{place}")
    return lines


def _excesses(
    model: MarketModel, softened: dict[str, tuple[list[str], AnyShape[Variable]]], z: Point
) -> list[str]:
    lines = []
    for name, (labels, slack) in softened.items():
        excess, (text, unit) = values_at(z, slack).sum(axis=0), _LIMITS[name]
        if name == "branch_limit" and isinstance(model.grid, AcGrid):
            excess = model.grid.overload_mva(excess)
        for period, row in np.argwhere(excess.T > 10 * tolerances.FEASIBLE):
            when = f"period {period + 1}: " * (name != "constraint")
            amount = excess[row, period] * users_units(model.case, unit, labels[row])
            side = "low" if values_at(z, slack[:, row, period]).argmax() == 0 else "high"
            line = f"{when}{text.format(labels[row], side=side)} by {amount:.6g} {unit}".rstrip()
            lines.append(line + (_ends_in(model, labels[row]) if text.startswith("branch") else ""))
    return lines


def _ends_in(model: MarketModel, label: str) -> str:
    """The buses of the branches that a row's label names. A file may give its branches no names."""
    if not isinstance(grid := model.grid, AngleGrid):
        return ""
    label, names = label.removesuffix(" (from end)").removesuffix(" (to end)"), grid.topology.branch_names
    named = [name for name in ([label] if label in names else label.split(" without ")) if name in names]
    branches = (grid.topology.network.branches[names.index(name)] for name in named)
    return "".join(f"; {each.name} runs from bus {each.from_bus} to bus {each.to_bus}" for each in branches)


def users_units(case: Case, measure: str, name: str) -> float:
    """How many of the user's units one of the case's is. A constraint, by its name, has no `measure`."""
    if not measure and isinstance(case, WorkingCase):
        return case.constraint_scale[name]
    return case.to_source.power if measure.startswith("M") else 1.0
