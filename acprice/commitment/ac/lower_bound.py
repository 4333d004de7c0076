"""A proven lower bound on the cost of every AC schedule, from a convex relaxation of units and network."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any, Self

import numpy as np

from acprice.case import Case
from acprice.errors import InfeasibleError
from acprice.market.relaxed_network import RelaxedMarket, TightMarket
from acprice.program import Solution, clock

# Buses x periods from which a bound that is weaker by about 1e-5 is worth the time that it saves.
_LARGE = 1000
_QUICK = {"tol_gap_rel": 1e-5, "tol_feas": 1e-6, "iterative_refinement_enable": False}
# Buses x periods up to which the semidefinite relaxation takes about as long as the search beside it.
_MOST_FOR_TIGHT = 5000
_TIGHT = _QUICK | {"static_regularization_constant": 1e-6}  # with less, its last steps break down


def solve_relaxation(case: Case, *, tight: bool = False, stop: Callable[[], bool] | None = None) -> Solution:
    """The first attempt that ends with a proof. If none does, the best bound of their last iterates."""
    size = len(case.bus_names) * case.periods
    attempts: list[tuple[type[RelaxedMarket], dict[str, Any]]] = [
        *[(TightMarket, _TIGHT)] * (tight and size <= _MOST_FOR_TIGHT),
        *[(RelaxedMarket, _QUICK)] * (size >= _LARGE),
        (RelaxedMarket, {}),
    ]
    bound = -np.inf
    for kind, settings in attempts:
        model = kind(case)
        model.keep_idlers_on()
        solution = model.relax(stop=stop, **settings)[1]
        bound = max(bound, solution.bound)
        if solution.status != "failed" or not clock.seconds_left() or (stop and stop()):
            break
    return replace(solution, bound=bound)


def relaxation_bound(case: Case, *, tight: bool = False) -> float:
    """No AC schedule of the case costs less."""
    solution = solve_relaxation(case, tight=tight)
    if solution.status == "infeasible":
        raise InfeasibleError("no feasible schedule (this is proven): even the convex relaxation has none")
    return solution.require_optimal("the convex relaxation").bound


class BackgroundRelaxation:
    """Solves the relaxation on another core, as Clarabel needs no interpreter lock. Use it in a `with`."""

    def __init__(self, case: Case, *, tight: bool) -> None:
        self._stop, self._thread = Event(), ThreadPoolExecutor(1)
        task = partial(solve_relaxation, case, tight=tight, stop=self._stop.is_set)
        self._answer = self._thread.submit(copy_context().run, task)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._stop.set()
        self._thread.shutdown()

    def has_proved_infeasible(self) -> bool:
        return self._answer.done() and self._answer.result().status == "infeasible"

    def result(self) -> Solution:
        """Wait for the end. After the time limit or Ctrl-C, only for the end of the current iteration."""
        try:
            while clock.seconds_left() and not wait([self._answer], timeout=0.1).done:
                pass
        except KeyboardInterrupt:
            clock.interrupt()
        self._stop.set()
        return self._answer.result()
