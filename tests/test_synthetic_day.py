"""The demo's case shows what it claims to."""

import pytest

import acprice


@pytest.fixture(scope="module")
def on_ac():
    return acprice.solve("synthetic-14")


def test_the_dc_commitment_fails_on_ac_for_want_of_the_peninsula_turbine(on_ac):
    on_dc = acprice.solve("synthetic-14", network="dc", rules=())
    row = [unit.name for unit in on_ac.case.units].index("peninsula-turbine")
    assert not on_dc.schedule.on[row].any()
    assert on_ac.schedule.on[row].any()
    assert on_ac.schedule.vm_pu.min() == pytest.approx(0.95, abs=0.01)
    with pytest.raises(acprice.InfeasibleError):
        acprice.price(on_dc, network="ac")


def test_lmp_needs_make_whole_payments_and_aic_does_not(on_ac):
    lmp, aic = on_ac.rules["lmp"], on_ac.rules["aic"]
    assert lmp.make_whole.sum() > 1000
    assert aic.make_whole.sum() < 2


def test_payments_add_up(on_ac):
    summary = on_ac.summary()
    assert list(summary.load_payment - summary.unit_revenue) == pytest.approx(list(summary.surplus), abs=0.01)
