"""The states after outages that a schedule lists, each with the least reactive support that it needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice.arrays import Listed, Point, Variable
from acprice.dispatch.ties import support_measure
from acprice.market.model import MarketModel
from acprice.market.schedule import OutageStates
from acprice.program import Problem, Solution, solve_continuous
from acprice.program.scenarios import alone


def listed_outages(model: MarketModel, solution: Solution) -> tuple[OutageStates | None, bool]:
    """From the dispatch with its ties broken; and whether every support is the least, exactly.

    A state that costs the dispatch something has no room to spare, and stays as it is. Any other is solved
    again alone, so that it owes nothing to the search.
    """
    if (held := model.outages) is None or model.screening is None:
        return None, True
    solved = len(held)
    costly = np.flatnonzero(held.costly(solution.duals))
    critical = np.setdiff1d(model.screening.hold_critical(solution.values), costly)
    problem = support_measure(model, critical).as_objective(model.program.problem())
    z, exact = model.program.padded(solution.values), True
    for place in critical:
        columns = held.columns_of(place)
        part, free = alone(problem, z, columns)
        least = solve_continuous(part, exact=True)
        if not least.exact or not least.found:
            if place < solved:
                continue
            exact &= least.require_optimal("the least support after an outage").exact
        z[columns] = least.values[free]
    listed = np.r_[costly, critical]
    return held.states(z, listed[np.lexsort((held.lost[listed], held.period[listed]))]), exact
