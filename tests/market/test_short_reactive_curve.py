"""A reactive cost curve goes on straight beyond its ends."""

import pytest
from pytest import approx

import acprice

CURVE = [{"mvar": mvar, "cost_per_h": cost} for mvar, cost in ((-5, 10), (0, 0), (10, 30))]
BOX = {"q_min_mvar": -40, "q_max_mvar": 40}


def one_bus(q_mvar, **unit):
    return acprice.Case(
        network={"buses": [{"name": "1", "v_min_pu": 0.95, "v_max_pu": 1.05}]},
        units=[{"name": "g", "p_max_mw": 100, "cost_per_mwh": 20, **unit}],
        loads=[{"p_mw": 50, "q_mvar": q_mvar}],
    )


@pytest.mark.parametrize("limits", [BOX, {"rating_mva": 120}, BOX | {"rating_mva": 120}])
@pytest.mark.parametrize(("q_mvar", "slope"), [(25, 3), (-25, -2)])
def test_beyond_either_end(limits, q_mvar, slope):
    result = acprice.solve(one_bus(q_mvar, reactive_cost_curve=CURVE, **limits), rules="lmp")
    assert result.schedule.cost == approx(20 * 50 + slope * q_mvar)
    assert result.rules["lmp"].prices.q_price[0, 0] == approx(slope)
    assert result.rules["lmp"].uplift == approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (CURVE[:1], "one point"),
        (CURVE[::-1], "in order"),
        ([*CURVE, {"mvar": 20, "cost_per_h": 31}], "convex"),
    ],
)
def test_a_curve_that_says_too_little_or_bends_is_refused(curve, cause):
    with pytest.raises(acprice.InputError, match=cause):
        one_bus(0, reactive_cost_curve=curve, **BOX)
