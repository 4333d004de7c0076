"""Commitment on AC from end to end: a search or an enumeration, a lower bound, and the proof of a gap."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from acprice.case import Case
from acprice.case.features import network_features
from acprice.commitment.ac.lower_bound import BackgroundRelaxation, Relaxed
from acprice.commitment.ac.penalised import PenalisedSearch
from acprice.commitment.ac.proof import Proof, joined_bound
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.diagnosis import explain_failure
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.finishing import finished, with_bound
from acprice.errors import SolverError
from acprice.market.elastic import ElasticMarket
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.network.topology import Topology
from acprice.program import clock

log = logging.getLogger(__name__)

# Up to these, enumeration on AC is about as quick as the search, and it cannot miss the best commitment.
_ENUMERATED_PATTERNS, _ENUMERATED_BUSES = 64, 1000  # the second is patterns x buses x periods
_ROUNDS_UNASKED = 60  # of a small case's proof
_LAST_RESORT, _LAST_ROUNDS = 1000, 10  # buses x periods up to which the proof takes over from a failed search


def commit_ac(
    model: MarketModel, gap: float, method: str, *, is_few: bool, bound: bool, prove: float | None
) -> Schedule:
    """With few binaries on a small network, the proof runs unasked, so that no commitment is missed."""
    patterns = 2 ** min(len(free_binaries(model)), 30)
    quick = patterns <= max(1, min(_ENUMERATED_PATTERNS, _ENUMERATED_BUSES / model.grid.real_balance.size))
    enumerates = method == "enumerate" or (method == "auto" and quick)
    if network_features(model.case):
        return _without_relaxation(model, gap, enumerates=enumerates, bound=bound, prove=prove)
    search = None if enumerates else AcSearch(model, gap)
    unasked = patterns > 1 and (is_few and search.small if search else bound)
    with BackgroundRelaxation(model.case, tight=patterns > 1 or prove is not None) as relaxation:
        schedule = _found(model, search, relaxation if bound else None)
        if bound:
            log.info("commitment: finishing the convex relaxation")
        relaxed = relaxation.result() if bound or unasked else None
    proven = -np.inf if relaxed is None else relaxation.bound_so_far()
    notes = _weakness(relaxed) if relaxed and bound else []

    last_resort = schedule is None and search is not None and model.grid.real_balance.size <= _LAST_RESORT
    if relaxed and model.is_vast and bound and schedule and clock.seconds_left():
        proven = max(proven, joined_bound(model, relaxed, gap))
    if relaxed and proven < np.inf and (unasked or last_resort or prove is not None):
        proof = Proof(model, schedule, gap if unasked or prove is None else prove, dispatches=bool(search))
        proof.close(relaxed, _ROUNDS_UNASKED if unasked else _LAST_ROUNDS, persists=prove is not None)
        if proof.best is not None and proof.best is not schedule:
            schedule = finished(model, proof.best, None)
        proven = max(proven, proof.bound)
        if prove is not None and schedule and schedule.cost - proven > prove * abs(schedule.cost):
            notes.append(f"the cost is not proven to within {100 * prove:g}%: {proof.obstacle}")

    if schedule is None:
        by_period = search is not None and search.is_hopeless
        closest = search.closest.values if search and search.closest and not by_period else None
        raise explain_failure(model, proven=proven == np.inf, attempt=closest, by_period=by_period)
    schedule = replace(schedule, notes=(*schedule.notes, *notes))
    return with_bound(model, schedule, proven) if bound and np.isfinite(proven) else schedule


def _without_relaxation(
    model: MarketModel, gap: float, *, enumerates: bool, bound: bool, prove: float | None
) -> Schedule:
    """The convex relaxations have no penalties, so the bound is the least cost without the network."""
    if model.penalties is not None and model.penalties.mismatch_cost and not enumerates:
        search = PenalisedSearch(model, gap)
        schedule, proven = search.search(), search.bound
    else:
        proven = Proposals(model, ElasticMarket(model).penalty).fractional().bound if bound else -np.inf
        schedule = _found(model, None if enumerates else AcSearch(model, gap), None)
    if schedule is None:
        raise explain_failure(model, proven=False)
    if not (bound and _is_passive(model.case)):
        notes = ["there is no lower bound, as a negative resistance or conductance can make power"] * bound
        return replace(schedule, notes=(*schedule.notes, *notes))
    if prove is not None and schedule.cost - proven > prove * abs(schedule.cost):
        note = f"the cost is not proven to within {100 * prove:g}%: the bound leaves out the network"
        schedule = replace(schedule, notes=(*schedule.notes, note))
    return with_bound(model, schedule, proven) if np.isfinite(proven) else schedule


def _is_passive(case: Case) -> bool:
    network = Topology(case).network
    conductances = [min(each.r_pu, each.from_shunt_mw, each.to_shunt_mw) for each in network.branches]
    for bus in network.buses:
        settings = bus.switched_settings_mvar or (0.0,)
        conductances += [bus.fixed_shunt_mw + bus.switched_mw_per_mvar * mvar for mvar in settings]
    return min(conductances) >= 0


def _found(
    model: MarketModel, search: AcSearch | None, relaxation: BackgroundRelaxation | None
) -> Schedule | None:
    if relaxation and not search:
        relaxation.start()
    try:
        schedule = search.search(relaxation) if search else enumerate_commitments(model)
    except SolverError:
        if relaxation is None or relaxation.result().solution.status != "infeasible":
            raise
        return None
    if schedule is None:
        return None
    if search is None or search.is_vast:
        return finished(model, schedule, None)
    return finished(model, schedule, lambda: search.proposals.estimate(with_cuts=not search.small))


def _weakness(relaxed: Relaxed) -> list[str]:
    solution = relaxed.solution
    effect = "the lower bound is weak" if np.isfinite(solution.bound) else "there is no lower bound"
    return (
        [] if solution.found else [f"{effect}, as the convex relaxation did not finish: {solution.message}"]
    )
