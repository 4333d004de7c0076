"""A proven lower bound on the cost of every AC schedule, from a convex relaxation of units and network."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from typing import Any, Self

import numpy as np

from acprice import switches
from acprice.case import Case
from acprice.common import provenance
from acprice.common.arrays import BranchesByPeriods, Commitment, Flag, UnitsByPeriods
from acprice.errors import InfeasibleError
from acprice.market.relaxed_network import RelaxedMarket, TightMarket
from acprice.program import Problem, Solution
from acprice.program.solvers import clock

_QUICK = {"tol_gap_rel": 1e-5, "tol_feas": 1e-6, "iterative_refinement_enable": False}
_TIGHT = _QUICK | {"static_regularization_constant": 1e-6}  # with less, its last steps break down

Decisions = tuple[Commitment, UnitsByPeriods[Flag]]  # which units are on, and which stores are charging


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`problem` is the model's, with a plane in place of each cone. Even a failed solution may have duals.

    A vast model is without the rows that link its periods, as they would make the factors dense.
    """

    model: RelaxedMarket
    problem: Problem
    solution: Solution
    outages: BranchesByPeriods[Flag] | None = None  # those that it holds

    @property
    def is_tight(self) -> bool:
        return isinstance(self.model, TightMarket)


def bus_periods(case: Case, outages: BranchesByPeriods[Flag] | None) -> int:
    """The size of a relaxation. Each state after an outage is one more copy of the network."""
    return len(case.bus_names) * (case.periods + (0 if outages is None else int(outages.sum())))


def solve_relaxation(
    case: Case,
    *,
    tight: bool = False,
    commitment: Decisions | None = None,
    outages: BranchesByPeriods[Flag] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Relaxed:
    """The first attempt that ends with a proof. If none does, the best bound of their last iterates."""
    size = bus_periods(case, outages)
    attempts: list[tuple[type[RelaxedMarket], dict[str, Any]]] = []
    if tight and size <= switches.SEMIDEFINITE_BUS_PERIODS:
        attempts.append((TightMarket, _TIGHT))
    if size >= switches.LOOSE_BOUND_BUS_PERIODS:
        attempts.append((RelaxedMarket, _QUICK))
    attempts.append((RelaxedMarket, {}))
    bound = -np.inf
    for kind, settings in attempts:
        model = _prepared(kind(case), commitment, outages)
        problem, solution = model.relax(apart=model.is_vast, stop=stop, **settings)
        bound = max(bound, solution.bound)
        name = "semidefinite" if kind is TightMarket else "second-order-cone"
        provenance.note("method", f"a bound from the {name} relaxation")
        if solution.status != "failed" or not clock.seconds_left() or (stop and stop()):
            break
        provenance.fall_back(f"the {name} relaxation did not converge")
    return Relaxed(model, problem, replace(solution, bound=bound), outages)


def relax_periods(
    case: Case, periods: list[int], commitment: Decisions | None, outages: BranchesByPeriods[Flag] | None
) -> Relaxed:
    """The semidefinite relaxation of each of these periods by itself, for its duals alone."""
    provenance.note("method", "cuts from the semidefinite relaxation of single periods")
    held = None if outages is None else outages & np.isin(np.arange(case.periods), periods)
    model = _prepared(TightMarket(case), commitment, held)
    return Relaxed(model, *model.relax(apart=True, periods=periods, **_TIGHT), held)


def _prepared(
    model: RelaxedMarket, commitment: Decisions | None, outages: BranchesByPeriods[Flag] | None
) -> RelaxedMarket:
    model.keep_idlers_on()
    if commitment is not None:
        modes = model.stores.can_charge
        model.program.fix(*model.switching.implied(commitment[0]))
        model.program.fix(model.stores.charging[modes], commitment[1][modes])
    model.hold_outages(outages, tight=commitment is not None)
    return model


def relaxation_bound(case: Case, *, tight: bool = False) -> float:
    """No AC schedule of the case costs less."""
    solution = solve_relaxation(case, tight=tight).solution
    if solution.status == "infeasible":
        raise InfeasibleError("no feasible schedule (this is proven): even the convex relaxation has none")
    return solution.require_optimal("the convex relaxation").bound


class BackgroundRelaxation:
    """Solves the relaxation on another core, as Clarabel needs no interpreter lock. Use it in a `with`."""

    def __init__(self, case: Case, *, tight: bool) -> None:
        self._stop, self._thread = Event(), ThreadPoolExecutor(1)
        task = partial(solve_relaxation, case, tight=tight, stop=self._stop.is_set)
        self._task = partial(copy_context().run, task)
        self._answer: Future[Relaxed] | None = None

    def start(self, outages: BranchesByPeriods[Flag] | None = None) -> Future[Relaxed]:
        """Called once a core is free, with the outages that it is to hold. A second call does nothing."""
        self._answer = self._answer or self._thread.submit(self._task, outages=outages)
        return self._answer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._stop.set()
        self._thread.shutdown()

    def bound_so_far(self) -> float:
        """Infinite if there is proven to be no schedule."""
        if self._answer is None or not self._answer.done():
            return -np.inf
        solution = self._answer.result().solution
        return np.inf if solution.status == "infeasible" else solution.bound

    def result(self) -> Relaxed:
        """Wait for the end. After the time limit or Ctrl-C, only for the end of the current iteration."""
        try:
            while clock.seconds_left() and not wait([self.start()], timeout=0.1).done:
                pass
        except KeyboardInterrupt:
            clock.interrupt()
        self._stop.set()
        return self.start().result()
