"""Bounds that count outages: never above a secure schedule, and well above the bound without them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from reactive_markets import reactive_market

import acprice
from acprice.commitment import commit
from acprice.commitment.ac.lower_bound import Relaxed
from acprice.commitment.ac.master import Master
from acprice.commitment.ac.proven_cuts import proven_cuts
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.market.model import MarketModel
from acprice.market.relaxed_network import RelaxedMarket, TightMarket


def rated(seed, *features):
    """Without one of the two branches from the cheap unit, the other is full."""
    case = reactive_market(seed, ("outages", *features), small=True)
    return case.update(branches={name: {"emergency_limit_mva": 55} for name in ("ab", "ac")})


def with_network(case, **keys):
    return case.replace(network=dict(case.network) | keys)


def with_a_jumper(case):
    return case.update(branches={"bc": {"r_pu": 0, "x_pu": 0, "emergency_limit_mva": 30}})


def with_an_island(case):
    bus = {"name": "far", "v_min_pu": 0.95, "v_max_pu": 1.05, "shunt_mw": 5}
    unit = {"name": "own", "bus": "far", "p_max_mw": 20, "cost_per_mwh": -5, "must_run": True}
    return with_network(case, buses=[*case.network.buses, bus]).replace(units=[*case.units, unit])


MARKETS = {
    "priced": lambda: rated(0),
    "capability": lambda: rated(1, "capability"),
    "offers and reserve": lambda: rated(3, "offers", "reserve"),
    "jumper": lambda: with_a_jumper(rated(0)),
    "island": lambda: with_an_island(rated(2)),
    "a branch that gives power": lambda: rated(0).update(branches={"ab": {"r_pu": -0.02}}),
    "a branch that is out": lambda: rated(4).update(branches={"bc": {"unavailable": [True, False]}}),
}


def with_every_outage(case, kind, on=None):
    model = kind(case)
    if on is not None:
        model.program.fix(*model.switching.implied(on))
    topology = model.grid.topology
    listed = np.isin(np.arange(len(topology.branch_names)), topology.outages)
    model.hold_outages(listed[:, None] & topology.can_be_lost, tight=True)
    return Relaxed(model, *model.relax())


@pytest.mark.parametrize("name", MARKETS)
def test_neither_the_relaxation_nor_its_cuts_exclude_a_secure_schedule(name):
    case, rng = MARKETS[name](), np.random.default_rng(0)
    model = MarketModel(case, "ac")
    on, charging = np.ones(model.on.shape, bool), np.zeros(model.on.shape, bool)
    cost = solve_dispatch(model, on, charging)[1].require_optimal("the dispatch").objective
    own = with_every_outage(case, TightMarket, on)
    assert own.solution.bound <= cost * (1 + 1e-7)

    master = Master(model, None)
    for relaxed in (own, with_every_outage(case, RelaxedMarket)):
        for noise in (0.0, 1e-3):
            duals = relaxed.solution.duals * (1 + noise * rng.normal(size=len(relaxed.solution.duals)))
            wrong = replace(relaxed, solution=replace(relaxed.solution, duals=duals))
            master.cuts.add_proven(proven_cuts(wrong))
    assert own.solution.bound * (1 - 2e-3) <= master.costed(on, charging).objective <= cost * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_the_proof_closes_the_gap_to_the_best_of_all_commitments(seed):
    case = acprice.read_case(rated(seed), periods=1)
    best = commit(case, "ac", method="enumerate", bound=False)
    proven = commit(case, "ac", method="iterate", prove=0.01)
    assert proven.cost == approx(best.cost, rel=1e-6)
    assert proven.lower_bound >= 0.99 * best.cost
    assert commit(with_network(case, outages=[]), "ac").cost < 0.9 * proven.lower_bound
    assert with_every_outage(case, TightMarket).solution.bound <= best.cost * (1 + 1e-7)


def test_the_bound_counts_a_shortfall_that_is_known_by_hand():
    case = acprice.read_case("two-bus-outage").update(units={"condenser": {"q_max_mvar": 5}})
    schedule = commit(with_network(case, outage_shortfall_cost_per_mwh=100), "ac")
    assert schedule.lower_bound == approx(54 * 20 + 90 + 400, rel=1e-5)
