"""Chooses the commitment method for a case."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from acprice.case import Array, Case, NetworkModel
from acprice.commitment.ac_search import AcSearch
from acprice.commitment.bound import BackgroundRelaxation
from acprice.commitment.diagnosis import explain_failure, require_capacity
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.milp import commit_by_milp, with_bound
from acprice.commitment.model import MarketModel
from acprice.commitment.schedule import Schedule
from acprice.errors import InfeasibleError, InputError, SolverError
from acprice.program import ABSENT, Solution, clock

log = logging.getLogger(__name__)

METHODS = ("auto", "enumerate", "iterate")
# Without a given gap, a case with few free binaries is solved exactly. On AC each proposal costs a MILP.
_FEW_BINARIES = {"ac": 30, "dc": 800, "copperplate": 800}
_SMALL_GAP, _GAP = 1e-7, 1e-3
# Up to these, enumeration on AC is about as quick as the search, and it cannot miss the best commitment.
_ENUMERATED_PATTERNS, _ENUMERATED_BUSES = 64, 1000  # the second is patterns x buses x periods
_HELD_OUTPUT_PU = 1e-7


def commit(
    case: Case,
    network: NetworkModel,
    *,
    gap: float | None = None,
    time_limit_s: float | None = None,
    method: str = "auto",
    bound: bool = True,
) -> Schedule:
    """The cheapest schedule found. At the time limit or Ctrl-C, the best one so far.

    On AC, `bound` solves the convex relaxation too, for a proven lower bound.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    with clock.time_limit(time_limit_s):
        model = MarketModel(case, network)
        model.keep_idlers_on()
        return commit_model(model, gap=gap, method=method, bound=bound)


def dispatch(
    case: Case, network: NetworkModel, on: Array, *, p_mw: Array | None = None, q_mvar: Array | None = None
) -> Schedule:
    """The cheapest dispatch of a commitment. Outputs that are given, and not NaN, are held."""
    model = MarketModel(case, network)
    on, fleet = np.asarray(on, bool), model.fleet
    if on.shape != model.on.shape:
        raise InputError(f"the commitment has the shape {on.shape}, and the case needs {model.on.shape}")
    if (broken := np.argwhere((on & fleet.held_off) | (~on & fleet.held_on))).size:
        row, period = broken[0]
        state = "off" if on[row, period] else "on"
        raise InfeasibleError(f"period {period + 1}: unit {fleet.names[row]} must be {state}")
    model.program.fix(model.on, on)
    for columns, values in ((model.p, p_mw), (model.q, q_mvar)):
        if values is not None:
            # Outputs held exactly would leave the balance equations more rows than variables.
            held, room = np.where(np.isnan(values), ABSENT, columns), _HELD_OUTPUT_PU * case.base_mva
            model.program.add_rows(
                "held_output",
                fleet.names,
                [(1.0, held)],
                where=held != ABSENT,
                lower=values - room,
                upper=values + room,
                scale=case.base_mva,
            )
    schedule = commit_model(model)
    optimum = "a local AC optimum" if network == "ac" else "the optimum"
    return replace(schedule, lower_bound=None, status=f"given, and dispatched to {optimum}")


def commit_model(
    model: MarketModel, *, gap: float | None = None, method: str = "auto", bound: bool = False
) -> Schedule:
    """Commit a model whose bounds or rows the caller may have changed. The AC bound ignores such changes."""
    require_capacity(model)
    if gap is None:
        gap = _SMALL_GAP if len(free_binaries(model)) <= _FEW_BINARIES[model.network] else _GAP
    if model.network == "ac":
        return _commit_ac(model, gap, method, bound)
    schedule = enumerate_commitments(model) if method == "enumerate" else commit_by_milp(model, gap)
    if schedule is None:
        raise explain_failure(model, proven=True)
    return schedule


def _commit_ac(model: MarketModel, gap: float, method: str, bound: bool) -> Schedule:
    patterns = 2 ** min(len(free_binaries(model)), 30)
    few = patterns <= max(1, min(_ENUMERATED_PATTERNS, _ENUMERATED_BUSES / model.grid.real_balance.size))
    search = None if method == "enumerate" or (method == "auto" and few) else AcSearch(model, gap)
    with BackgroundRelaxation(model.case, tight=patterns > 1) if bound else nullcontext() as relaxation:
        try:
            hopeless = relaxation.has_proved_infeasible if relaxation else lambda: False
            schedule = search.run(hopeless) if search else enumerate_commitments(model)
        except SolverError:
            if relaxation is None or relaxation.result().status != "infeasible":
                raise
            schedule = None
        if relaxation:
            log.info("commitment: finishing the convex relaxation")
        relaxed = relaxation.result() if relaxation else None
    if schedule is not None:
        return schedule if relaxed is None else _with_relaxation(schedule, relaxed)
    if relaxed is not None and relaxed.status == "infeasible":
        raise explain_failure(model, proven=True)
    raise explain_failure(
        model, proven=False, attempt=search.closest.values if search and search.closest else None
    )


def _with_relaxation(schedule: Schedule, relaxed: Solution) -> Schedule:
    bounded = bool(np.isfinite(relaxed.bound))
    if not relaxed.found:
        effect = "the lower bound is weak" if bounded else "there is no lower bound"
        note = f"{effect}, as the convex relaxation did not finish: {relaxed.message}"
        schedule = replace(schedule, notes=(*schedule.notes, note))
    return with_bound(schedule, relaxed.bound) if bounded else schedule
