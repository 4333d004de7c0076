"""Whose MW, or Mvar, each hour cannot do without."""

from typing import Any, Literal

import numpy as np
from pandas import DataFrame

from acprice import api, tolerances
from acprice.case import Case, Load, NetworkModel, Unit
from acprice.case.window import window
from acprice.case.working import working_case
from acprice.commitment import commit
from acprice.commitment.ac.lower_bound import solve_relaxation
from acprice.commitment.diagnosis import require_capacity
from acprice.commitment.shortlist import Candidate
from acprice.common.processes import Failure
from acprice.errors import InfeasibleError
from acprice.market.fleet import real_fleet_of
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program.solvers import clock
from acprice.studies.batches.rounds import Answer, Task
from acprice.studies.incentives.clearing import Market
from acprice.studies.incentives.misreports import misreported

Owners = dict[str, list[str]]
Verdict = Literal["not pivotal", "proven", "local"]

_ANY_SCHEDULE = 0.99  # a gap that the first schedule closes
_LINKS_IN_TIME = (
    *("initial", "must_run", "min_up_h", "min_down_h", "max_up_h", "start_limits", "energy_windows"),
    *("ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_limit_mw", "shutdown_limit_mw"),
    *("startup_ramp_mw_per_h", "shutdown_ramp_mw_per_h", "start_cost", "cold_starts", "storage"),
)


def pivotal(market: Market, owners: Owners) -> DataFrame:
    """A row for each period in which an owner is pivotal for a product."""
    case, schedule = market.case, market.truth.result.schedule
    apart, tasks = _unlinked(case, schedule), []
    solvers = market.options.get("solver"), market.options.get("ipopt_options")
    for period in range(case.periods):
        if any((suspects := _suspects(case, schedule, owners, period)).values()):
            arguments = window(apart, period, period + 1), market.network, suspects, solvers
            tasks.append(
                (period + 1, Task(f"Tested who is pivotal in period {period + 1}", _test, arguments))
            )
    rows = []
    for (period, _), answer in zip(tasks, market.rounds.answers([task for _, task in tasks]), strict=True):
        if isinstance(answer, Failure):
            market.failures[f"the pivotal test of period {period}"] = answer.reason
        else:
            rows += [(owner, kind, period, how) for kind in answer for owner, how in answer[kind].items()]
    places = {owner: place for place, owner in enumerate(owners)}
    rows.sort(key=lambda row: (places[row[0]], row[1:]))
    return DataFrame(rows, columns=["owner", "product", "period", "evidence"])


def _suspects(case: Case, schedule: Schedule, owners: Owners, period: int) -> dict[str, Owners]:
    """By product. The truthful schedule shows that the hour can do without all the others."""
    reactive = np.array([each.is_reactive for each in case.reserves], bool)
    given = {"MW": np.abs(schedule.p_mw) + schedule.reserve_mw[~reactive].sum(axis=0)}
    given["MW"] += sum(schedule.services.values())
    if schedule.q_mvar is not None:
        given["Mvar"] = np.abs(schedule.q_mvar) + schedule.reserve_mw[reactive].sum(axis=0)
        if case.network and case.network.outages:  # any unit that is on may give support after one
            given["Mvar"] += schedule.on * case.scale.base_mva
        given["MW"] += given["Mvar"]
    if any(each.each_period for each in case.constraints):
        given = {product: np.full(schedule.on.shape, np.inf) for product in given}
    names, suspects = np.array(case.row_names["units"]), {}
    for product, amounts in given.items():
        active = set(names[amounts[:, period] > tolerances.NOTHING * case.scale.base_mva])
        suspects[product] = {owner: units for owner, units in owners.items() if active.intersection(units)}
    return suspects


def _unlinked(case: Case, schedule: Schedule) -> Case:
    """Nothing ties its periods, and no more load goes unserved than in the schedule."""
    free = {key: Unit.model_fields[key].default for key in _LINKS_IN_TIME}
    units = [
        unit.model_copy(update=free | {"unavailable": tuple(held_off.tolist())})
        for unit, held_off in zip(case.units, real_fleet_of(case).held_off, strict=False)
    ]
    imbalances = slice(case.first_imbalance, None)
    short_mw = np.maximum(schedule.p_mw[imbalances], 0.0)  # curtailment stays open
    short_mvar = np.zeros_like(short_mw) if schedule.q_mvar is None else schedule.q_mvar[imbalances]
    unserved = list(zip((unit.bus for unit in case.imbalances), short_mw, short_mvar, strict=True))
    if schedule.mismatch_mw is not None and schedule.mismatch_mvar is not None:
        unserved += zip(case.bus_names, schedule.mismatch_mw, schedule.mismatch_mvar, strict=True)
    relief = [
        Load(bus=bus, p_mw=(-mw).tolist(), q_mvar=(-mvar).tolist())
        for bus, mw, mvar in unserved
        if mw.any() or mvar.any()
    ]
    offering = set(case.row_names["units"][: case.first_imbalance])
    return case.replace(
        units=tuple(units),
        loads=(*case.loads, *relief),
        cyclic=False,
        shortage_cost_per_mwh=None,
        reactive_shortage_cost_per_mvarh=None,
        network=case.network and case.network.model_copy(update={"mismatch_cost_per_mwh": None}),
        constraints=tuple(
            each
            for each in case.constraints
            if each.each_period
            and all(term.variable not in ("start", "stop") and term.unit in offering for term in each.terms)
        ),
    )


def _test(hour: Case, network: NetworkModel, suspects: dict[str, Owners], solvers: tuple[Any, Any]) -> Answer:
    with clock.interruptible(), api.solvers(*solvers):
        return {product: _needed(hour, network, product, owners) for product, owners in suspects.items()}


def _needed(hour: Case, network: NetworkModel, product: str, owners: Owners) -> dict[str, Verdict]:
    """By halves: if the hour can do without many owners at once, it can do without each."""
    if not owners:
        return {}
    withheld = {name for units in owners.values() for name in units}
    without = _without_mw if product == "MW" else _without_mvar
    left = hour.replace(units=tuple(without(unit) if unit.name in withheld else unit for unit in hour.units))
    verdict = _verdict(left, network, insists=len(owners) == 1)
    if verdict == "not pivotal":
        return {}
    if len(owners) == 1:
        return dict.fromkeys(owners, verdict)
    listed, half = list(owners.items()), len(owners) // 2
    first, second = (_needed(hour, network, product, dict(part)) for part in (listed[:half], listed[half:]))
    return first | second


def _without_mw(unit: Unit) -> Unit:
    """Its Mvar go too, unless it can run at no output."""
    if np.max(unit.p_min_mw) > 0 or np.min(unit.p_max_mw) < 0:
        return unit.model_copy(update={"unavailable": True})
    return unit.model_copy(update={"p_min_mw": 0.0, "p_max_mw": 0.0})


def _without_mvar(unit: Unit) -> Unit:
    return misreported(misreported(unit, "q_max_mvar", 0.0), "q_min_mvar", 0.0)


def _verdict(case: Case, network: NetworkModel, *, insists: bool) -> Verdict:
    """Unless it `insists`, an AC test gives up once the likely commitments have failed."""
    working = working_case(case)
    model = MarketModel(working, network)
    try:
        require_capacity(model)
    except InfeasibleError:
        return "proven"
    if network == "ac":
        relaxed = solve_relaxation(working)
        if relaxed.solution.status == "infeasible":
            return "proven"
        everything = ~model.fleet.held_off
        likely = (
            [relaxed.solution.values[relaxed.model.on] > tolerances.FRACTIONAL]
            if relaxed.solution.found
            else []
        )
        charging = np.zeros_like(everything)
        if model.outages is None and any(
            np.isfinite(Candidate.of(model, on, charging).rough_cost) for on in (*likely, everything)
        ):
            return "not pivotal"
        if not insists:
            return "local"
        if solve_relaxation(working, tight=True).solution.status == "infeasible":
            return "proven"
    try:
        commit(case, network, gap=_ANY_SCHEDULE, bound=False)
    except InfeasibleError:
        return "local" if network == "ac" else "proven"
    return "not pivotal"
