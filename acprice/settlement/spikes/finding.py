"""Finds the spikes of a schedule's LMPs, and examines the worst."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from acprice.case import Case
from acprice.common.failures import FORESEEN, describe
from acprice.market.schedule import Schedule
from acprice.pricing import Prices
from acprice.program.solvers import clock
from acprice.settlement.extremes import causes, extreme_periods, furthest, level_of
from acprice.settlement.spikes.less_load import less_load
from acprice.settlement.spikes.other_commitment import other_commitment
from acprice.settlement.spikes.record import MOST_EXAMINED, Spike
from acprice.settlement.spikes.trials import Trials

log = logging.getLogger(__name__)

_EFFORT = 150_000  # spikes examined, times the variables of a dispatch: under a minute as a rule
MOST_SECONDS = 120.0  # in case steps or outages make a dispatch far slower than its size suggests


def has_spike(case: Case, schedule: Schedule, prices: Prices) -> bool:
    return bool(extreme_periods(case, schedule, prices).any())


def spikes_of(case: Case, schedule: Schedule, lmps: Prices) -> list[Spike]:
    """The worst first. None is examined yet."""
    level, found = level_of(case, schedule), []
    is_extreme = extreme_periods(case, schedule, lmps)
    edges = np.flatnonzero(np.diff(is_extreme.astype(int), prepend=0, append=0)).reshape(-1, 2)
    for first, stop in edges.tolist():
        price, is_reactive, bus, period = furthest(case, lmps, slice(first, stop))
        why = tuple(causes(case, schedule, lmps, period))
        found.append(Spike(first + 1, stop, price, is_reactive, case.bus_names[bus], period + 1, level, why))
    return sorted(found, key=lambda spike: -abs(spike.price))


def examined(case: Case, schedule: Schedule, lmps: Prices, spikes: list[Spike]) -> Iterator[Spike]:
    """The same spikes with their remedies, for as long as there is time."""
    for place, spike in enumerate(spikes):
        if not clock.seconds_left():
            return
        try:
            outcome = _with_remedies(case, schedule, lmps, spike, place)
        except FORESEEN as error:
            log.warning(
                "The price spike in period %d could not be examined: %s", spike.period, describe(error)
            )
            outcome = replace(spike, status="a solver failed")
        if clock.seconds_left():  # or else a remedy may have been missed for lack of time alone
            yield outcome


def _with_remedies(case: Case, schedule: Schedule, lmps: Prices, spike: Spike, place: int) -> Spike:
    trials = Trials(case, schedule, lmps, spike) if place < MOST_EXAMINED else None
    if trials is None or trials.model.is_heavy or (place + 1) * trials.size > _EFFORT:
        return replace(spike, status="too much work")
    log.info("Examining the price spike in period %d", spike.period)
    cuts, (tried, other) = less_load(trials), other_commitment(trials)
    return replace(spike, status="examined", less_load=cuts, changes_tried=tried, other_commitment=other)
