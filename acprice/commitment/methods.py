"""Chooses the commitment method for a case."""

from __future__ import annotations

from acprice import tolerances
from acprice.arrays import Flag, UnitsByPeriods
from acprice.case import Case, NetworkModel
from acprice.case.working import working_case
from acprice.commitment.ac.method import commit_ac
from acprice.commitment.diagnosis import explain_failure, require_capacity
from acprice.commitment.enumeration import enumerate_commitments, free_binaries
from acprice.commitment.finishing import finished, with_bound
from acprice.commitment.linear.search import commit_by_milp, linear_estimate
from acprice.errors import InputError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.market.working_schedule import schedule_out
from acprice.program import clock

METHODS = ("auto", "enumerate", "iterate")
# Without a given gap, a case with few free binaries is solved exactly. On AC each proposal costs a MILP.
_FEW_BINARIES = {"ac": 30, "dc": 800, "copperplate": 800}
_SMALL_GAP, _GAP = 1e-7, 1e-3
_TWO_SIDED_GAP = 1e-5  # the cost is then mostly what consumption is worth, far above that of supply


def commit(
    case: Case,
    network: NetworkModel,
    *,
    gap: float | None = None,
    time_limit_s: float | None = None,
    method: str = "auto",
    bound: bool = True,
    prove: float | None = None,
    held_on: UnitsByPeriods[Flag] | None = None,
    held_off: UnitsByPeriods[Flag] | None = None,
) -> Schedule:
    """The cheapest schedule found. At the time limit or Ctrl-C, the best one so far.

    On AC, `bound` solves the convex relaxation too, for a proven lower bound. `prove` is a gap to which that
    must be raised. The masks `held_on` and `held_off` are by participant and period.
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
        return schedule_out(working, commit_model(model, gap=gap, method=method, bound=bound, prove=prove))


def commit_model(
    model: MarketModel,
    *,
    gap: float | None = None,
    method: str = "auto",
    bound: bool = False,
    prove: float | None = None,
) -> Schedule:
    """Commit a model whose bounds or rows the caller may have changed. The AC bound ignores such rows."""
    require_capacity(model)
    is_few = len(free_binaries(model)) <= _FEW_BINARIES[model.network]
    if gap is None:
        is_two_sided = any(unit.bids_in_blocks for unit in model.case.units)
        gap = _SMALL_GAP if is_few else _TWO_SIDED_GAP if is_two_sided else _GAP
    if prove is not None:
        gap = min(gap, prove)
    if model.network == "ac":
        return commit_ac(model, gap, method, is_few=is_few, bound=bound, prove=prove)
    found = enumerate_commitments(model) if method == "enumerate" else commit_by_milp(model, gap)
    if found is None:
        raise explain_failure(model, proven=True)
    if (proven := found.lower_bound) is None:
        return finished(model, found, None)
    is_open = found.cost - proven > tolerances.SAME_COST * found.turnover
    schedule = finished(model, found, (lambda: linear_estimate(model, found)) if is_open else None)
    return with_bound(model, schedule, proven)
