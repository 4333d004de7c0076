"""Pools against enumeration, and their statistics against sums done by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from random_markets import random_market

import acprice
from acprice.commitment import dispatch
from acprice.studies.pool import tables as pool_tables
from acprice.studies.pool.study import pool


def blocks(count):
    """Block-loaded units of different sizes, and a dear flexible one."""
    random = np.random.default_rng(count)
    size, price = random.uniform(10, 30, count), random.uniform(10, 20, count)
    units = [
        {"name": f"g{n}", "p_min_mw": size[n], "p_max_mw": size[n], "cost_per_mwh": price[n]}
        for n in range(count)
    ]
    load = size.sum() / 2
    flexible = {"name": "flexible", "p_max_mw": 999, "cost_per_mwh": 30}
    on = np.array(list(itertools.product((0, 1), repeat=count)))
    costs = (on @ (size * price) + 30 * (load - on @ size))[on @ size <= load]
    return acprice.Case(units=[*units, flexible], loads=[{"p_mw": load}]), np.sort(costs)


@pytest.mark.parametrize(("count", "within"), [(5, 0.15), (10, 0.03)])
def test_a_pool_that_runs_out_holds_every_commitment_within_the_gap(count, within):
    case, costs = blocks(count)
    expected = costs[costs <= costs[0] * (1 + within)]
    study = pool(case, size=99, within=within, rules="lmp")
    assert 3 <= len(expected) < 99
    assert study["schedules"]["cost"].tolist() == pytest.approx(expected)
    assert any("no other commitment" in line for line in study.findings)


def test_the_seed_fixes_the_pool_and_no_member_claims_a_bound_of_its_own():
    case, costs = blocks(10)
    one, again = (pool(case, size=4, within=0.2, seed=3, rules="lmp") for _ in range(2))
    assert one["schedules"].equals(again["schedules"])
    assert len({result.schedule.on.tobytes() for result in one.results.values()}) == 4
    assert all(result.schedule.lower_bound <= costs[0] + 1e-6 for result in one.results.values())


@pytest.fixture(scope="module")
def appendix():
    """With Gen1 on: cost 575, price 10, make-whole 125. With it off: cost 750, price 25, Gen2 earns 375."""
    return pool("eldridge-1", within=0.5, rules="lmp,achp")


def test_transfers_and_deviations_of_the_papers_small_market(appendix):
    moved = appendix["transfers"].query("schedule == 2").set_index("rule")
    names = ["deadweight_loss", "energy_cost", "make_whole", "unit_gains", "unit_losses", "transferred"]
    assert moved.loc["lmp", names].tolist() == pytest.approx([175, 675, -125, 375, 0, 500])
    assert moved.loc["achp", names].tolist() == pytest.approx([175, 0, 200, 25, 0, 25])
    deviation = appendix["deviations"].query("schedule == 2")
    assert deviation["mean_percent"].tolist() == pytest.approx([150, 0])


def test_payment_statistics_of_the_papers_small_market(appendix):
    energy = appendix["energy_payments"].iloc[0]
    assert energy[["best", "mean", "range", "cv"]].tolist() == pytest.approx([450, 787.5, 675, 337.5 / 787.5])
    side = appendix["side_payments"].query("rule == 'lmp'")
    assert side["mean"].tolist() == pytest.approx([62.5, 187.5, 62.5, 125])
    assert side["mean_received"].tolist() == pytest.approx([125, 187.5, 125, 250])
    assert side["percent_receiving"].tolist() == pytest.approx(np.array([1, 2, 1, 1]) * 100 / 6)
    earning = appendix["quartiles"].query("rule == 'lmp' and ranked_by == 'profit'").dropna()
    assert earning[["quartile", "mean_profit", "cv"]].values.ravel() == pytest.approx([3, 187.5, 1])


@pytest.mark.parametrize("seed", range(2))
def test_transfers_balance_on_a_network_with_reserves(seed):
    moved = pool(random_market(seed), size=4, within=0.9, rules="lmp,aic")["transfers"]
    paid = moved["energy_cost"] + moved["make_whole"] + moved["reserve_shortage"] - moved["operator_surplus"]
    assert moved["deadweight_loss"].max() > 0
    net = paid - moved["unit_gains"] + moved["unit_losses"]
    assert net.tolist() == pytest.approx(moved["deadweight_loss"].tolist(), abs=1e-4)


def test_transfers_that_do_not_balance_are_refused(appendix):
    best, other = appendix.results.values()
    wrong = replace(other.rules["lmp"], real_revenue=other.rules["lmp"].real_revenue + 1)
    with pytest.raises(acprice.SolverError, match="miss their balance"):
        pool_tables.transfers({1: best, 2: replace(other, rules={"lmp": wrong})}, "lmp")


def test_a_pool_on_ac():
    case = acprice.read_case("two-bus-a")
    case = case.replace(
        units=(*case.units, case.units[1].model_copy(update={"name": "G3", "cost_per_mwh": 11.0}))
    )
    study = pool(case, size=2, within=0.9, rules="lmp")
    best, other = (result.schedule for result in study.results.values())
    assert best.cost == pytest.approx(13.0784, abs=1e-3) and (best.on != other.on).any()
    assert other.cost == pytest.approx(dispatch(case, "ac", other.on).cost)
