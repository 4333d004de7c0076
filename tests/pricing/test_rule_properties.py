"""What theory says of the rules, on seeded random markets with ramps, minimum times, reserves and lines."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from random_markets import brute_force_hull_cost, random_market

from acprice.commitment import commit
from acprice.market.model import MarketModel
from acprice.pricing import PricingOptions, price
from acprice.pricing.aic.three_binary import ThreeBinaryMarket
from acprice.program.solvers.highs import solve_milp
from acprice.settlement import settle

SEEDS = range(16)
AIC_RULES = ["aic", "aic-hull", "aic-3bin", "aic-cuts"]
RULES = ["lmp", "chp", "achp", "rchp", "aelmp", *AIC_RULES]


@cache
def market(seed, quadratic=False):
    case = random_market(seed, quadratic=quadratic)
    return case, commit(case, "copperplate" if seed % 4 == 3 else "dc")


@cache
def settled(seed, rule, quadratic=False):
    case, schedule = market(seed, quadratic)
    return settle(case, schedule, price(rule, case, schedule))


@cache
def hull_cost(seed):
    case, schedule = market(seed)
    return brute_force_hull_cost(MarketModel(case, schedule.network))


@pytest.mark.parametrize("seed", SEEDS)
def test_chp_attains_the_brute_force_hull_and_its_uplift_is_the_duality_gap(seed):
    settlement = settled(seed, "chp")
    details = settlement.prices.details
    assert (details["primal_bound"], details["lagrangian_value"]) == approx([hull_cost(seed)] * 2, abs=1e-4)
    assert settlement.total_uplift == approx(market(seed)[1].cost - hull_cost(seed), abs=1e-4)


def test_the_markets_are_ones_in_which_the_linear_relaxation_can_fall_short():
    shortfall = [hull_cost(seed) - settled(seed, "achp").prices.details["relaxed_cost"] for seed in SEEDS]
    assert min(shortfall) > -1e-6
    assert max(shortfall) > 1


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_chp_from_columns_alone_as_at_market_size(seed, monkeypatch):
    monkeypatch.setattr("acprice.switches.COLUMN_COMMITMENTS", 0)
    case, schedule = market(seed)
    uplift = settle(case, schedule, price("chp", case, schedule)).total_uplift
    assert uplift == approx(schedule.cost - hull_cost(seed), abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_rule_has_less_uplift_than_chp(seed):
    uplifts = {rule: settled(seed, rule).total_uplift for rule in RULES}
    assert uplifts["chp"] <= min(uplifts.values()) + 1e-4


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_quadratic_costs(seed):
    uplifts = {rule: settled(seed, rule, True).total_uplift for rule in RULES}
    cost, bound = market(seed, True)[1].cost, settled(seed, "chp", True).prices.details["primal_bound"]
    assert uplifts["chp"] == approx(cost - bound, abs=1e-6 * cost)
    assert uplifts["chp"] <= min(uplifts.values()) + 1e-6 * cost


@pytest.mark.parametrize("rule", AIC_RULES)
@pytest.mark.parametrize("seed", SEEDS)
def test_covered_units_lose_nothing(seed, rule):
    case, settlement = market(seed)[0], settled(seed, rule)
    covered = [unit.name not in settlement.prices.unprotected for unit in case.participants]
    epsilon_is_worth = 1e-3 * np.abs(settlement.prices.p_price).max() * sum(case.hours)
    assert settlement.make_whole[covered].max() <= 10 * epsilon_is_worth


@pytest.mark.parametrize("rule", AIC_RULES[1:])
def test_chens_rules_remove_losses_that_lmp_leaves(rule):
    """Naming every loser as unprotected would pass the test above."""
    mended = 0
    for seed in SEEDS:
        before, after = settled(seed, "lmp").make_whole, settled(seed, rule).make_whole
        mended += ((before > 20) & (after < 1)).sum()
    assert mended >= 3


@pytest.mark.parametrize("any_start", [False, True])
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_aic_hull_attains_the_brute_force_hull_of_the_capped_market(seed, any_start, monkeypatch):
    from acprice.pricing.rules import aic_hull

    models, hull_prices = [], aic_hull.hull_prices

    def spy(rule, magnified, *arguments, **keywords):
        models.append(magnified.model.copy())
        return hull_prices(rule, magnified, *arguments, **keywords)

    monkeypatch.setattr(aic_hull, "hull_prices", spy)
    prices = price("aic-hull", *market(seed), PricingOptions(epsilon_mw=0.1, any_start=any_start))
    assert prices.details["lagrangian_value"] == approx(brute_force_hull_cost(models[0]), abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_three_binary_rows_allow_the_same_schedules(seed):
    case, schedule = market(seed)
    loose = ThreeBinaryMarket(case, schedule.network).solve(lambda problem: solve_milp(problem, 1e-9))[1]
    assert loose.objective == approx(schedule.cost, abs=1e-3)
