"""Chooses the commitment method for a case."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.arrays import Flag, UnitsByPeriods
from acprice.case import Case, NetworkModel
from acprice.case.working import working_case
from acprice.commitment.ac.lower_bound import BackgroundRelaxation
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.diagnosis import explain_failure, require_capacity
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.linear.search import commit_by_milp, linear_estimate
from acprice.commitment.questioning import CostEstimate, questioned
from acprice.dispatch.final import final_dispatch
from acprice.errors import InputError, SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.market.working_schedule import schedule_out
from acprice.program import Solution, clock

log = logging.getLogger(__name__)

METHODS = ("auto", "enumerate", "iterate")
# Without a given gap, a case with few free binaries is solved exactly. On AC each proposal costs a MILP.
_FEW_BINARIES = {"ac": 30, "dc": 800, "copperplate": 800}
_SMALL_GAP, _GAP = 1e-7, 1e-3
# Up to these, enumeration on AC is about as quick as the search, and it cannot miss the best commitment.
_ENUMERATED_PATTERNS, _ENUMERATED_BUSES = 64, 1000  # the second is patterns x buses x periods


def commit(
    case: Case,
    network: NetworkModel,
    *,
    gap: float | None = None,
    time_limit_s: float | None = None,
    method: str = "auto",
    bound: bool = True,
    held_on: UnitsByPeriods[Flag] | None = None,
    held_off: UnitsByPeriods[Flag] | None = None,
) -> Schedule:
    """The cheapest schedule found. At the time limit or Ctrl-C, the best one so far.

    On AC, `bound` solves the convex relaxation too, for a proven lower bound. It ignores the masks
    `held_on` and `held_off`, which are by participant and period.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    with clock.time_limit(time_limit_s):
        working = working_case(case)
        model = MarketModel(working, network)
        model.keep_idlers_on()
        for state, held in ((1.0, held_on), (0.0, held_off)):
            if held is not None:
                model.program.fix(model.on[working.rows_in("units", held)], state)
        return schedule_out(working, commit_model(model, gap=gap, method=method, bound=bound))


def commit_model(
    model: MarketModel, *, gap: float | None = None, method: str = "auto", bound: bool = False
) -> Schedule:
    """Commit a model whose bounds or rows the caller may have changed. The AC bound ignores such changes."""
    require_capacity(model)
    if gap is None:
        gap = _SMALL_GAP if len(free_binaries(model)) <= _FEW_BINARIES[model.network] else _GAP
    if model.network == "ac":
        return _commit_ac(model, gap, method, bound)
    found = enumerate_commitments(model) if method == "enumerate" else commit_by_milp(model, gap)
    if found is None:
        raise explain_failure(model, proven=True)
    if (proven := found.lower_bound) is None:
        return _finished(model, found, None)
    is_open = found.cost - proven > tolerances.SAME_COST * found.turnover
    schedule = _finished(model, found, (lambda: linear_estimate(model, found)) if is_open else None)
    return _with_bound(model, schedule, proven)


def _finished(model: MarketModel, found: Schedule, estimate: Callable[[], CostEstimate] | None) -> Schedule:
    """The schedule to publish. With an `estimate` of other commitments' costs, its runs are questioned."""
    schedule, duals = clock.finish(lambda: final_dispatch(model, found))
    if estimate is None or duals is None or model.is_heavy or not clock.seconds_left():
        return schedule
    log.info("commitment: questioning the runs that lose most")
    if (cheaper := questioned(model, schedule, duals, estimate)) is schedule:
        return schedule
    return clock.finish(lambda: final_dispatch(model, cheaper))[0]


def _commit_ac(model: MarketModel, gap: float, method: str, bound: bool) -> Schedule:
    patterns = 2 ** min(len(free_binaries(model)), 30)
    few = patterns <= max(1, min(_ENUMERATED_PATTERNS, _ENUMERATED_BUSES / model.grid.real_balance.size))
    search = None if method == "enumerate" or (method == "auto" and few) else AcSearch(model, gap)
    with BackgroundRelaxation(model.case, tight=patterns > 1) if bound else nullcontext() as relaxation:
        try:
            hopeless = relaxation.has_proved_infeasible if relaxation else lambda: False
            schedule = search.search(hopeless) if search else enumerate_commitments(model)
        except SolverError:
            if relaxation is None or relaxation.result().status != "infeasible":
                raise
            schedule = None
        if schedule is not None:
            estimate = (lambda: search.proposals.estimate(with_cuts=not search.small)) if search else None
            schedule = _finished(model, schedule, estimate)
        if relaxation:
            log.info("commitment: finishing the convex relaxation")
        relaxed = relaxation.result() if relaxation else None
    if schedule is not None:
        return schedule if relaxed is None else _with_relaxation(model, schedule, relaxed)
    if relaxed is not None and relaxed.status == "infeasible":
        raise explain_failure(model, proven=True)
    raise explain_failure(
        model, proven=False, attempt=search.closest.values if search and search.closest else None
    )


def _with_relaxation(model: MarketModel, schedule: Schedule, relaxed: Solution) -> Schedule:
    bounded = bool(np.isfinite(relaxed.bound))
    if not relaxed.found:
        effect = "the lower bound is weak" if bounded else "there is no lower bound"
        note = f"{effect}, as the convex relaxation did not finish: {relaxed.message}"
        schedule = replace(schedule, notes=(*schedule.notes, note))
    return _with_bound(model, schedule, relaxed.bound) if bounded else schedule


def _with_bound(model: MarketModel, schedule: Schedule, bound: float) -> Schedule:
    """The schedule with a proven lower bound, and a status that says what it proves."""
    if not np.isfinite(bound):
        return replace(
            schedule, lower_bound=None, status="feasible; the search was stopped before it had a bound"
        )
    gap = (schedule.cost - bound) / max(abs(schedule.cost), 1.0)
    if gap < -tolerances.BOUND_ROUNDING:
        bound, cost = np.array([bound, schedule.cost]) * model.case.to_source.money
        raise SolverError(f"the lower bound {bound:,.4f} exceeds the cost {cost:,.4f} of a schedule")
    proof = "proven optimal" if gap <= tolerances.NO_GAP else f"proven within {100 * gap:.3g}% of the optimum"
    status = f"{schedule.status}; its cost is {proof}" if schedule.status else proof
    return replace(schedule, lower_bound=min(bound, schedule.cost), status=status)
