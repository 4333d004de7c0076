"""Chooses the commitment method for a case."""

from __future__ import annotations

import logging

import numpy as np

from acprice.case import Array, Case, NetworkModel
from acprice.commitment.ac_search import AcSearch
from acprice.commitment.diagnosis import explain_failure, require_capacity
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.milp import commit_by_milp
from acprice.commitment.model import MarketModel
from acprice.commitment.schedule import Schedule
from acprice.errors import InfeasibleError, InputError
from acprice.program import ABSENT, clock

log = logging.getLogger(__name__)

_SMALL_CASE = 1000  # participants x periods; such a case is solved exactly unless a gap is given
_SMALL_GAP, _GAP = 1e-7, 1e-3
_ENUMERATED_AC_BUSES = 200  # patterns x buses x periods
_HELD_OUTPUT_PU = 1e-7


def commit(
    case: Case,
    network: NetworkModel,
    *,
    gap: float | None = None,
    time_limit_s: float | None = None,
    method: str = "auto",
) -> Schedule:
    """The cheapest schedule found. At the time limit or Ctrl-C, the best one so far."""
    if method not in ("auto", "enumerate", "iterate"):
        raise InputError(f"unknown method {method!r}: choose auto, enumerate or iterate")
    with clock.time_limit(time_limit_s):
        model = MarketModel(case, network)
        model.keep_idlers_on()
        return commit_model(model, gap=gap, method=method)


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
    return Schedule(**vars(schedule) | {"lower_bound": None, "status": f"given, and dispatched to {optimum}"})


def commit_model(model: MarketModel, *, gap: float | None = None, method: str = "auto") -> Schedule:
    """Commit a model whose bounds or rows the caller may have changed."""
    require_capacity(model)
    if gap is None:
        gap = _SMALL_GAP if model.on.size <= _SMALL_CASE / (1 + 9 * (model.network == "ac")) else _GAP
    patterns = 2 ** min(len(free_binaries(model)), 30)
    few = patterns == 1 or patterns * model.grid.real_balance.size <= _ENUMERATED_AC_BUSES
    attempt = None
    if method == "enumerate" or (method == "auto" and few and model.network == "ac"):
        schedule = enumerate_commitments(model)
    elif model.network == "ac":
        search = AcSearch(model, gap)
        schedule = search.run()
        attempt = search.closest.values if search.closest else None
    else:
        schedule = commit_by_milp(model, gap)
    if schedule is None:
        log.info("no feasible schedule: solving again with priced slack, to say why")
        raise explain_failure(model, attempt)
    return schedule
