"""The commitment problem and the pricing problems, generated from the one formulation."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from acprice.arguments import checks_keywords
from acprice.arrays import Flag, UnitColumn
from acprice.case import NetworkModel
from acprice.errors import InputError
from acprice.formats.sources import CaseSource, case_of
from acprice.market.fleet import Fleet
from acprice.market.model import MarketModel
from acprice.modelling.origin import Origin
from acprice.modelling.pricing_model import Exported
from acprice.modelling.steps import write_steps
from acprice.pricing.aic.band import banded_market
from acprice.pricing.aic.epsilon import epsilon_of
from acprice.program import Problem
from acprice.program.to_pyomo import named_model
from acprice.result import Result, load_result

MOST_OUTAGE_ROWS = 2_000_000


class _SwitchingFleet(Fleet):
    """Every unit has starts and stops, since the user may want to count them."""

    @cached_property
    def switches(self) -> UnitColumn[Flag]:
        return np.ones((len(self.units), 1), bool)


class _OpenMarket(MarketModel):
    fleet_type = _SwitchingFleet


@checks_keywords()
def to_pyomo(case: CaseSource, *, network: NetworkModel | None = None) -> pyo.ConcreteModel:
    """The whole commitment problem, in MW, Mvar and $. Give it to `from_pyomo` after adding to it."""
    case = case_of(case)
    market = _OpenMarket(case, case.richest_network if network is None else network)
    _write_outages(market)
    write_steps(market)
    model = _model_of(market, market.program.problem())
    Origin.record(model, case)
    return model


@checks_keywords()
def pricing_to_pyomo(
    result: Result | str | Path, rule: Literal["lmp", "aic"] = "lmp", *, epsilon: float | None = None
) -> pyo.ConcreteModel:
    """The continuous problem whose duals price a result's schedule, starting at that schedule.

    A price is the dual of `real_balance` or `reactive_balance`, divided by the period's hours. Change the
    model and give it to `settle`, or return it from a rule of your own, to have it solved and settled.
    """
    if rule not in ("lmp", "aic"):
        raise InputError(f"the pricing problems of lmp and aic can be exported, but not that of {rule!r}")
    if epsilon is not None and not (isinstance(epsilon, int | float) and 0 <= epsilon < math.inf):
        raise InputError(f"epsilon must be a number of MW that is not negative, not {epsilon!r}")
    result = result if isinstance(result, Result) else load_result(result)
    case, schedule = result.case, result.schedule
    if rule == "aic":
        details = result.rules[rule].prices.details if rule in result.rules else {}
        epsilon = details.get("epsilon_mw") if epsilon is None else epsilon
        band = epsilon_of(case, epsilon)
        market, point = banded_market(case, schedule, band, details.get("band", "all"))
    else:
        market, band = MarketModel.for_pricing(case, schedule), 0.0
        point = market.point(schedule)
    _write_outages(market)
    problem = market.program.problem()
    if rule == "lmp":
        problem = market.with_commitment(problem, schedule.on, schedule.charging)
    problem = replace(problem, start=point, integer=np.zeros_like(problem.integer))
    model = _model_of(market, problem)
    Exported(market, problem, schedule, point, band).attach_to(model)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _write_outages(market: MarketModel) -> None:
    """Our own solves add these rows as they need them. Another solver must have them all."""
    network, periods = market.case.network, market.case.periods
    if network is None or not (market.network == "dc" or market.screening):
        return
    per_outage = (
        len(network.branches) if market.network == "dc" else 2 * (len(network.branches) + len(network.buses))
    )
    if (count := len(network.outages) * per_outage * periods) > MOST_OUTAGE_ROWS:
        raise InputError(
            f"the network's outages need up to {count:,} rows in a Pyomo model, and the limit is "
            f"{MOST_OUTAGE_ROWS:,}; list fewer outages, or keep fewer periods"
        )
    if (held := market.outages) is not None:
        lost = held.grid.topology.outages
        held.hold(np.repeat(lost, periods), np.tile(np.arange(periods), len(lost)))
    market.grid.add_lazy_rows(np.zeros(len(market.program.field("lower"))), margin_mw=np.inf)


def _model_of(market: MarketModel, problem: Problem) -> pyo.ConcreteModel:
    case, complete = market.case, ["start", "stop", "reserve", *["q"] * market.fleet.reactive]
    model = named_model(market.program, problem, complete=complete)
    model.name = "acprice"
    model.periods = pyo.RangeSet(case.periods)
    model.hours = pyo.Param(model.periods, initialize=dict(enumerate(case.hours, 1)))
    model.units = pyo.Set(initialize=[unit.name for unit in case.units])
    model.participants = pyo.Set(initialize=market.fleet.names)
    model.buses = pyo.Set(initialize=case.bus_names)
    return model
