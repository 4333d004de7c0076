"""Linear and mixed-integer linear problems, by HiGHS."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from acprice.common import provenance
from acprice.common.arrays import Index, Listed, Number, Point
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock, settings

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt, _Status.kObjectiveTarget)
_LOST = (
    _Status.kUnknown,
    _Status.kSolveError,
    _Status.kPostsolveError,
    _Status.kNotset,
    _Status.kUnboundedOrInfeasible,
)
# Tried in turn, each from scratch, when HiGHS loses its way in an LP.
_OTHER_WAYS = (("presolve", "off"), ("solver", "ipm"), ("simplex_strategy", 4))
# One thread: the answer then does not depend on the machine, and batches do not fight over cores.
_DEFAULTS: dict[str, Any] = {"output_flag": False, "parallel": "off"}
_SECONDS_BETWEEN_REPORTS = 10


def only_heuristics(*kept: str) -> dict[str, Any]:
    """The options that turn HiGHS's other heuristics off."""
    names = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    return {f"mip_heuristic_run_{name}": name in kept for name in names}


# For a search that seeks a good solution and no proof. HiGHS finds most by RENS, so this takes half the time.
HASTY = only_heuristics("rens") | {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
# Presolve would put the cuts in variables of its own.
_CUTS_ALONE = only_heuristics() | {"presolve": "off", "mip_detect_symmetry": False, "mip_max_nodes": 1}


def load(problem: Problem, *, integer: bool = False, **options: Any) -> highspy.Highs:
    """A silent HiGHS that holds the problem. Keep it to change and re-solve from the last basis."""
    if not problem.is_linear:
        raise ValueError("HiGHS takes linear problems only")
    provenance.note("solver", "HiGHS")
    highs = highspy.Highs()
    for name, value in (_DEFAULTS | options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refused the option {name} = {value!r}")
    matrix = problem.matrix
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), problem.offset),
        *(problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        (problem.integer & integer).astype(np.int32),
    )
    return highs


def entries_of(
    matrix: sparse.csr_array | sparse.csc_array,
) -> tuple[int, Listed[Index], Listed[Index], Listed[Number]]:
    """The last arguments of HiGHS's `addRows`, for a matrix by rows, or of `addCols`, for one by columns."""
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def solve_loaded(highs: highspy.Highs, *, confirm_infeasible: bool = False) -> Solution:
    """HiGHS checks an optimum against the LP as it was given, but believes its presolve that there is none.

    So `unbounded` is always confirmed without presolve. A search meets too many infeasible LPs for that.
    """
    # HiGHS counts its limit over all runs of one instance.
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.seconds_left())
    highs.run()
    verdict = highs.getModelStatus()
    if verdict == _Status.kUnbounded or (confirm_infeasible and verdict == _Status.kInfeasible):
        _run_with(highs, "presolve", "off")
        if highs.getModelStatus() == _Status.kOptimal:
            provenance.fall_back("HiGHS's presolve lost an LP's optimum, which was found without it")
    for option, value in _OTHER_WAYS:
        if highs.getModelStatus() not in _LOST:
            break
        provenance.fall_back(f"HiGHS lost its way in an LP, and started again with {option} = {value}")
        highs.clearSolver()
        _run_with(highs, option, value)
    if highs.getModelStatus() != _Status.kOptimal:
        return _failure(highs)
    answer, objective = highs.getSolution(), highs.getObjectiveValue()
    return Solution(
        "optimal", "optimal", np.array(answer.col_value), np.array(answer.row_dual), objective, objective
    )


def _run_with(highs: highspy.Highs, option: str, value: str | int) -> None:
    usual = highs.getOptionValue(option)[1]
    highs.setOptionValue(option, value)
    highs.run()
    highs.setOptionValue(option, usual)


def solve_lp(problem: Problem, *, confirm_infeasible: bool = False, **options: Any) -> Solution:
    """Integrality is ignored."""
    if name := settings.current().linear:
        from acprice.program.solvers.pyomo import solve_with

        return solve_with(name, problem)
    return solve_loaded(load(problem, **options), confirm_infeasible=confirm_infeasible)


def solve_milp(
    problem: Problem,
    gap: float,
    *,
    start: Point | None = None,
    cutoff: float | None = None,
    watch: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Solution:
    """Search to the relative gap. At the time limit or Ctrl-C the best solution so far is `feasible`.

    With a `cutoff`, it goes on until it has a solution below that, or a `bound` that reaches it.
    A long search tells `watch` its best objective and its bound now and then.
    """
    if not (problem.integer & (problem.lower < problem.upper)).any():
        return solve_lp(problem)
    if name := settings.current().linear:
        from acprice.program.solvers.pyomo import solve_with

        return solve_with(name, problem, gap=gap)
    # HiGHS's own `objective_bound` is no cutoff: since version 1.16 at least, a MILP ignores it.
    ends = {"mip_rel_gap": gap if cutoff is None else 0.0}
    highs = load(problem, integer=True, time_limit=clock.seconds_left(), **ends, **options)
    if cutoff is not None:
        highs.cbMipInterrupt.subscribe(partial(_stop_at_cutoff, cutoff, gap))
    if start is not None:
        known = np.flatnonzero(problem.integer).astype(np.int32)
        highs.setSolution(len(known), known, start[known].round())
    _run_interruptibly(highs, watch)
    status, info = highs.getModelStatus(), highs.getInfo()
    if (
        status not in (_Status.kOptimal, *_STOPPED)
        or info.primal_solution_status != highspy.kSolutionStatusFeasible
    ):
        return replace(_failure(highs), bound=info.mip_dual_bound if status in _STOPPED else -np.inf)
    return Solution(
        "optimal" if status == _Status.kOptimal else "feasible",
        highs.modelStatusToString(status).lower(),
        np.array(highs.getSolution().col_value),
        np.empty(0),
        info.objective_function_value,
        info.mip_dual_bound,
    )


def root_cuts(problem: Problem, enough: float) -> tuple[float, Problem]:
    """The bound of a search before it branches, and the problem with the cuts that gave it.

    The cuts are read from the middle of that search. They may guide a heuristic, but they prove nothing.
    If the bound reaches `enough`, it stops there, without them.
    """
    highs, cut = load(problem, integer=True, time_limit=clock.seconds_left(), **_CUTS_ALONE), []

    def read(event: Any) -> None:
        pool = event.data_out
        starts = np.array([0, *pool.cutpool_start[1:]], int)  # an empty pool may have none
        entries = np.array(pool.cutpool_value), np.array(pool.cutpool_index, int), starts
        rows = sparse.csr_array(entries, (len(starts) - 1, len(problem.lower)))
        cut.append(problem.with_rows(rows, row_lower=pool.cutpool_lower, row_upper=pool.cutpool_upper))

    def stop_when_done(event: Any) -> None:
        if cut or event.data_out.mip_dual_bound >= enough:
            event.interrupt()

    highs.cbMipGetCutPool.subscribe(read)
    highs.cbMipInterrupt.subscribe(stop_when_done)
    _run_interruptibly(highs, None)
    has_bound = highs.getModelStatus() in (_Status.kOptimal, *_STOPPED)
    return highs.getInfo().mip_dual_bound if has_bound else -np.inf, cut[0] if cut else problem


def _stop_at_cutoff(cutoff: float, gap: float, event: Any) -> None:
    best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
    if bound >= cutoff or (best < cutoff and best - bound <= gap * abs(best)):
        event.interrupt()


def _run_interruptibly(highs: highspy.Highs, watch: Callable[[float, float], None] | None) -> None:
    """In a thread of our own: highspy's `startSolve` allows one search at a time in the whole process."""
    highs.HandleUserInterrupt = True
    state, last_told = [np.inf, -np.inf], time.monotonic()

    def note(event: Any) -> None:
        state[:] = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound

    if watch:
        highs.cbMipInterrupt.subscribe(note)
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(_run_and_reset, highs)
        try:
            while not wait([search], timeout=0.1).done:
                if watch and time.monotonic() - last_told > _SECONDS_BETWEEN_REPORTS:
                    watch(state[0], state[1])
                    last_told = time.monotonic()
        except KeyboardInterrupt:
            clock.interrupt()
            highs.cancelSolve()
        search.result()


def _run_and_reset(highs: highspy.Highs) -> None:
    """On Windows, a thread that ends while it still has HiGHS's scheduler can deadlock."""
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(False)  # despite its name, only that of this thread


def _failure(highs: highspy.Highs) -> Solution:
    status = highs.getModelStatus()
    message = f"HiGHS: {highs.modelStatusToString(status).lower()}"
    if status in _INFEASIBLE:
        return Solution.without_values("infeasible", message)
    return Solution.without_values("failed", message, "unbounded" if status == _Status.kUnbounded else None)
