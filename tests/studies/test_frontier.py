"""The frontier of make-whole: by hand, and against every rule with consistent prices."""

import numpy as np
import pytest
from mixed_markets import mixed_market
from pytest import approx

import acprice


def test_one_bus_by_hand(tmp_path):
    acprice.solve("one-bus-a", rules=()).save(tmp_path)
    study = acprice.frontier(tmp_path, levels=3)
    # At $10, $20 and $30/MWh. A dollar more cuts G2's loss by $200 and tempts G1 by $100.
    assert study["frontier"].make_whole.tolist() == approx([4000, 2000, 0], abs=1e-3)
    assert study["frontier"].load_payment.tolist() == approx([3000, 6000, 9000])
    assert study["frontier"].uplift.tolist() == approx([2000, 2000, 2000], rel=1e-4)
    assert [trace.name for trace in acprice.figures(study)["frontier"].data[1:5]] == list(
        study["summary"].rule
    )
    capped = acprice.frontier("one-bus-a", levels=2, price_cap=20)["frontier"]
    assert capped.iloc[-1].tolist() == approx([2000, 6000, 3000], rel=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 9, 11, 12])
def test_no_rule_with_consistent_prices_lies_below_it(seed):
    case, network = mixed_market(seed)
    study = acprice.frontier(case, network=network, levels=4, rules="lmp,min-make-whole,join", bound=False)
    curves, rules = study["frontier"], study["summary"].set_index("rule")
    room = 1e-4 * study.results["schedule"].schedule.turnover + 1e-3
    assert not study.failures
    assert curves.make_whole.iloc[-1] == approx(rules.make_whole["min-make-whole"], abs=1e-3)
    for measure in ("load_payment", "uplift"):
        assert (np.diff(curves[measure].clip(lower=-1e12)) >= -room).all()
        for _, rule in rules.iterrows():
            assert (
                curves[measure][curves.make_whole >= rule.make_whole - 1e-6] <= rule[measure] + room
            ).all()


def test_on_a_copper_plate_the_least_lost_opportunity_is_that_of_chp():
    study = acprice.frontier("chen-2", rules="chp", levels=2)
    assert study["frontier"].uplift[0] == approx(study["summary"].uplift[0], rel=1e-4)


def test_what_it_cannot_do_is_named():
    assert "outages" in acprice.frontier("two-bus-outage", levels=2).failures["uplift at $0.00"]
    with pytest.raises(acprice.InputError, match="reactive_pay"):
        acprice.frontier("two-bus-a", reactive_pay="none")
