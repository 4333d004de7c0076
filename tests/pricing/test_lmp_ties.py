"""Which LMP is published when several are valid."""

import pytest
from pytest import approx

import acprice
from acprice import Case


def lmp_of(case, **options):
    return acprice.solve(case, rules="lmp", **options).rules["lmp"].prices


def test_chens_second_example_takes_the_papers_end_of_its_range():
    assert lmp_of("chen-2").p_price[0] == approx([10, 10, 90])


@pytest.mark.parametrize(("load", "expected"), [(20, 10), (50, 10), (90, 25)])
@pytest.mark.parametrize("order", [1, -1])
def test_at_a_step_of_the_merit_order_the_last_mw_sets_the_price(load, expected, order):
    units = [
        {"name": "A", "p_min_mw": 20, "p_max_mw": 50, "cost_per_mwh": 10},
        {"name": "B", "p_max_mw": 40, "cost_per_mwh": 25},
    ]
    assert lmp_of(Case(units=units[::order], loads=[{"p_mw": load}])).p_price[0, 0] == approx(expected)


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_full_link_that_just_meets_the_load_has_no_rent(network):
    buses = [{"name": name, "v_min_pu": 0.9, "v_max_pu": 1.1} for name in "12"]
    link = {"name": "cable", "from_bus": "1", "to_bus": "2", "p_min_mw": 0, "p_max_mw": 30}
    case = Case(
        network={"buses": buses, "links": [link]},
        units=[{"name": "A", "bus": "1", "p_max_mw": 99, "cost_per_mwh": 10}],
        loads=[{"bus": "2", "p_mw": 30}],
    )
    assert lmp_of(case, network=network).p_price[:, 0] == approx([10, 10], abs=1e-6)
