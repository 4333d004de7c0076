"""What acprice saves, it reads again, whatever the names in the case."""

import pytest
from pytest import approx

import acprice

ODD = [" G", "G ", "\u00a0G", "=G ", " =G", "'G", " ", "7.0 ", "NA", "Total", " a,b;c "]


def market(first, second="other"):
    return acprice.Case(
        network={
            "buses": [{"name": first}, {"name": second}],
            "branches": [{"name": "line", "from_bus": first, "to_bus": second, "x_pu": 0.1, "limit_mva": 30}],
        },
        units=[
            {"name": first, "bus": first, "p_max_mw": 100, "cost_per_mwh": 10},
            {"name": second, "bus": second, "p_max_mw": 100, "cost_per_mwh": 50},
        ],
        loads=[{"bus": second, "p_mw": 40}],
    )


@pytest.mark.parametrize("name", ODD)
def test_saved_tables_are_read_again(name, tmp_path):
    result = acprice.solve(market(name), rules="lmp")
    result.save(tmp_path)
    again = acprice.price(result.case, tmp_path / "dispatch.csv", rules=())
    assert again.schedule.p_mw[:, 0] == approx([30, 10])
    own = acprice.settle(result, tmp_path / "prices.csv", "own")
    assert own.rules["own"].prices.p_price[:, 0] == approx([10, 50])


def test_names_that_only_a_space_tells_apart(tmp_path):
    result = acprice.solve(market(" G", "G"), rules="lmp")
    assert acprice.price(result.case, result.dispatch(), rules=()).schedule.p_mw[:, 0] == approx([30, 10])
    result.save(tmp_path)
    with pytest.raises(acprice.InputError, match="could be any of ' G', 'G'"):
        acprice.price(result.case, tmp_path / "dispatch.csv")
    with pytest.raises(acprice.InputError, match="could be any of ' G', 'G'"):
        acprice.settle(result, tmp_path / "prices.csv", "own")
