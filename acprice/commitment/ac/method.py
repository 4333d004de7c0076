"""A commitment on AC, by search or by enumeration, with its lower bound and the proof of a gap."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from acprice import switches, tolerances
from acprice.commitment.ac.lower_bound import BackgroundRelaxation, Relaxed
from acprice.commitment.ac.proof import Proof, default_work, joined_bound
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.diagnosis import explain_failure
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.found import Found
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.program.solvers import clock

log = logging.getLogger(__name__)

_ROUNDS_UNASKED, _LAST_ROUNDS = 60, 10  # of the proof: for a small case, and after a search that failed
_BEFORE_THE_DISPATCH = 0.8  # of the time left


def search_ac(model: MarketModel, gap: float, method: str, *, bound: bool, prove: float | None) -> Found:
    """With few binaries on a small network, the proof runs unasked, so that no commitment is missed."""
    binaries, size = len(free_binaries(model)), model.grid.real_balance.size
    most_enumerated = max(1, min(switches.ENUMERATED_COMMITMENTS, switches.ENUMERATED_BUS_PERIODS / size))
    enumerates = method == "enumerate" or (method == "auto" and 2 ** min(binaries, 30) <= most_enumerated)
    search = None if enumerates else AcSearch(model, gap)
    is_small = binaries <= switches.PROVEN_BINARIES and size <= switches.JOINED_TRIAL_BUS_PERIODS
    unasked = binaries > 0 and (is_small if search else bound)
    with BackgroundRelaxation(model.case, tight=binaries > 0 or prove is not None) as relaxation:
        found = _found(model, search, relaxation if bound else None)
        if model.outages is not None and (bound or unasked):  # if it has not started yet
            relaxation.start(model.outages.masked())
        if bound:
            log.info("commitment: finishing the convex relaxation")
        with clock.share(_BEFORE_THE_DISPATCH):
            relaxed = relaxation.result() if bound or unasked else None
    proven = -np.inf if relaxed is None else relaxation.bound_so_far()
    notes = _weakness(relaxed) if relaxed and bound else []

    last_resort = found is None and search is not None and size <= switches.LAST_RESORT_BUS_PERIODS
    with clock.share(_BEFORE_THE_DISPATCH):
        if relaxed and model.is_vast and bound and found and clock.seconds_left():
            proven = max(proven, joined_bound(model, relaxed, gap))
        proof, rounds = None, _ROUNDS_UNASKED if unasked or found else _LAST_ROUNDS
        if relaxed and proven < np.inf and (unasked or last_resort or prove is not None):
            aim = gap if unasked or prove is None else prove
            proof = Proof(model, found, aim, dispatches=bool(search), asked=prove)
        elif (
            relaxed
            and found
            and binaries
            and (work := default_work(model, found.cost, proven, relaxed.outages))
        ):
            proof = Proof(model, found, max(gap, tolerances.PROVEN_GAP), dispatches=True, work=work)
        if relaxed and proof:
            proof.close(relaxed, rounds)
            found, proven = proof.best, max(proven, proof.bound)
            if prove is not None and found and found.cost - proven > prove * abs(found.cost):
                notes.append(f"the cost is not proven to within {100 * prove:g}%: {proof.obstacle}")

    if found is None:
        by_period = search is not None and search.is_hopeless
        closest = search.closest.values if search and search.closest and not by_period else None
        raise explain_failure(model, proven=proven == np.inf, attempt=closest, by_period=by_period)
    return replace(found, notes=tuple(notes), bound=proven if bound and np.isfinite(proven) else None)


def _found(
    model: MarketModel, search: AcSearch | None, relaxation: BackgroundRelaxation | None
) -> Found | None:
    if relaxation and not search and model.outages is None:
        relaxation.start()
    try:
        return search.search(relaxation) if search else enumerate_commitments(model)
    except SolverError:
        if relaxation is None or relaxation.result().solution.status != "infeasible":
            raise
        return None


def _weakness(relaxed: Relaxed) -> list[str]:
    solution = relaxed.solution
    effect = "the lower bound is weak" if np.isfinite(solution.bound) else "there is no lower bound"
    return (
        [] if solution.found else [f"{effect}, as the convex relaxation did not finish: {solution.message}"]
    )
