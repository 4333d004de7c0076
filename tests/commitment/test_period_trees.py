"""Branching on steps, angles and voltages, against the dispatch of every commitment."""

import itertools

import numpy as np
import pytest
from every_feature import every_feature_market
from random_grids import random_ac_market

import acprice
from acprice.case.working import working_case
from acprice.commitment import commit
from acprice.commitment.ac.lower_bound import relaxation_bound, solve_relaxation
from acprice.commitment.ac.period_trees import PeriodTrees
from acprice.commitment.ac.rivals import Rivals
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.common import provenance
from acprice.market.model import MarketModel
from acprice.market.relaxed_network import TightMarket


def gap_of(schedule):
    return 1 - schedule.lower_bound / schedule.cost


def coarse_bank():
    """A lossy line, and a bank whose steps miss the load's Mvar unless a dear condenser runs."""
    city = {"name": "city", "v_min_pu": 0.99, "v_max_pu": 1.01, "switched_steps_mvar": [0, 30, 60]}
    condenser = {"name": "condenser", "bus": "city", "p_max_mw": 0, "q_min_mvar": -20, "q_max_mvar": 20}
    plant = {"name": "plant", "bus": "plant", "p_max_mw": 100, "cost_per_mwh": 20, "cost_per_mw2h": 0.02}
    return acprice.Case(
        hours=[1, 0.5],
        network={
            "buses": [{"name": "plant", "v_min_pu": 0.99, "v_max_pu": 1.01}, city],
            "branches": [{"name": "line", "from_bus": "plant", "to_bus": "city", "r_pu": 0.02, "x_pu": 0.4}],
        },
        units=[
            plant | {"q_min_mvar": -60, "q_max_mvar": 60, "must_run": True},
            condenser | {"no_load_cost_per_h": 150, "start_cost": 40},
        ],
        loads=[{"bus": "city", "p_mw": 40, "q_mvar": [10, 40]}],
    )


def tapped_ring():
    """The cheap unit's line is full, so the loop's angles set the cost. A tap changer lies in the loop."""
    branches = [
        {"name": start + end, "from_bus": start, "to_bus": end, "r_pu": 0.01, "x_pu": 0.1}
        for start, end in ("ab", "bc", "ca")
    ]
    branches[0] |= {"limit_mva": 50}
    branches[1] |= {"tap_min": 0.95, "tap_max": 1.05, "tap_positions": 4}
    units = [
        {"name": bus, "bus": bus, "p_max_mw": 200, "cost_per_mwh": cost, "must_run": True}
        | {"q_min_mvar": -60, "q_max_mvar": 60}
        for bus, cost in (("a", 10), ("b", 50))
    ]
    buses = [{"name": name, "v_min_pu": 0.95, "v_max_pu": 1.05} for name in "abc"]
    return acprice.Case(
        hours=[1],
        network={"buses": buses, "branches": branches},
        units=units,
        loads=[{"bus": "b", "p_mw": 130}],
    )


@pytest.mark.parametrize(
    "make",
    [lambda: acprice.read_case("two-bus-controls"), coarse_bank, lambda: random_ac_market(42)],
    ids=["steps", "steps in two periods", "burning in linked periods"],
)
def test_a_gap_that_the_relaxation_leaves_is_closed_when_asked_for(make):
    with provenance.recording() as entries:
        schedule = commit(make(), "ac", prove=1e-3)
    assert any("branching on steps" in text for _, text in entries)
    assert 0 < gap_of(schedule) <= 1e-3


def test_a_tap_changer_does_not_open_the_loop_that_it_lies_in():
    schedule, model = commit(tapped_ring(), "ac", bound=False), TightMarket(tapped_ring())
    point = model.point(schedule)
    assert model.program.problem().violation(point) < 1e-7
    assert max(cones.excess(point).max(initial=0) for cones in model.grid.cones) < 1e-7
    assert relaxation_bound(tapped_ring()) < 0.9 * schedule.cost
    assert 0.98 * schedule.cost < relaxation_bound(tapped_ring(), tight=True) <= schedule.cost
    assert gap_of(commit(tapped_ring(), "ac", prove=1e-4)) <= 1e-4


@pytest.mark.parametrize(
    "make",
    [coarse_bank, lambda: random_ac_market(42), lambda: every_feature_market(7)],
    ids=["steps", "ramps", "a tap"],
)
def test_no_tree_and_no_row_learnt_from_one_exceeds_the_cost_of_a_commitment(make):
    assert check_trees(make()) > 0


def check_trees(case, commitments=3, branchings=8):
    """Returns how many trees grew."""
    model = MarketModel(working_case(case), "ac")
    model.keep_idlers_on()
    rivals, costs, grown = Rivals(model, 1e-4), [], 0
    low, high = (model.program.field(end)[model.on] for end in ("lower", "upper"))
    patterns = itertools.product(
        *({1.0 * a, 1.0 * b} for a, b in zip(low.ravel(), high.ravel(), strict=True))
    )
    for pattern in sorted(patterns, reverse=True):
        decisions = np.reshape(pattern, low.shape) > 0.5, np.zeros(low.shape, bool)
        if not (relaxed := solve_relaxation(model.case, tight=True, commitment=decisions)).solution.found:
            continue
        trees, cost = PeriodTrees(model, relaxed), solve_dispatch(model, *decisions)[1].objective
        for _ in range(branchings):
            trees.branch()
        assert trees.bound <= cost + 1e-6 * abs(cost)
        for tree in trees.grown:
            rivals.learn_tree(tree)
        grown += len(trees.grown)
        costs.append((decisions, cost))
        if len(costs) == commitments:
            break
    for decisions, cost in costs:
        assert rivals.costed(*decisions).objective <= cost + 1e-6 * abs(cost)
    return grown
