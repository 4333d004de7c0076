"""Options are checked first, and a failure never costs work already done."""

from dataclasses import replace

import pytest
from broken_rules import break_rule

import acprice
from acprice import InputError, PricingWarning, SolverError, api, pricing


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr(api, "commit", lambda *_, **__: pytest.fail("a solve was started"))


def test_three_lines():
    prices = acprice.solve("one-bus-a").prices("aic")
    assert prices.to_dict("records") == [
        {"rule": "aic", "bus": "1", "period": 1, "p_price": pytest.approx(30)}
    ]


def test_every_public_name_exists_and_no_other():
    assert all(getattr(acprice, name) for name in dir(acprice))
    assert not hasattr(acprice, "commit")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": "lmp,nodal"}, "'nodal'"),
        ({"rules": ""}, "a rule must be one of lmp"),
        ({"rules": None}, "rules must be"),
        ({"network": "hvdc"}, "hvdc"),
        ({"network": "ac"}, "v_min_pu"),
        ({"epsilon": -1}, "epsilon"),
        ({"epsilon": float("nan")}, "epsilon"),
        ({"epsilon": "0.1"}, "epsilon"),
        ({"gap": 1}, "gap"),
        ({"gap": -0.1}, "gap"),
        ({"time_limit": 0}, "time limit"),
        ({"periods": 0}, "periods"),
        ({"periods": 1.5}, "periods"),
        ({"method": "guess"}, "method"),
        ({"epsilom": 1}, "unknown option 'epsilom'"),
    ],
)
def test_a_bad_option_is_refused_before_any_solve(no_solve, options, message):
    with pytest.raises(InputError, match=message):
        acprice.solve("one-bus-a", **options)


def test_a_rule_that_does_not_apply_is_refused_before_any_solve(no_solve, monkeypatch):
    monkeypatch.setattr(pricing, "refusal", lambda rule, *_: "it needs storage" if rule == "aic" else None)
    with pytest.raises(InputError, match="rule 'aic' does not apply: it needs storage"):
        acprice.solve("one-bus-a")


def test_reading_options_are_not_ignored_for_a_case_already_read(no_solve):
    with pytest.raises(InputError, match="decommit"):
        acprice.solve(acprice.read_case("one-bus-d"), decommit=True)


def test_a_case_alone_cannot_be_priced():
    with pytest.raises(InputError, match="give a schedule"):
        acprice.price("one-bus-a")


def test_a_schedule_that_fails_its_check_is_never_priced(monkeypatch):
    commit = api.commit
    monkeypatch.setattr(api, "commit", lambda *args, **kwargs: replace(commit(*args, **kwargs), cost=1.0))
    with pytest.raises(SolverError, match="independent check"):
        acprice.solve("one-bus-a")


@pytest.mark.parametrize("error", [SolverError("no convergence"), MemoryError()])
def test_a_failed_rule_loses_nothing_else(monkeypatch, error, tmp_path):
    break_rule(monkeypatch, "lmp", error)
    with pytest.warns(PricingWarning, match="'lmp'.*(no convergence|out of memory)"):
        acprice.solve("one-bus-a").save(tmp_path)
    result = acprice.load_result(tmp_path)
    assert (result.schedule.cost, list(result.summary().rule)) == (pytest.approx(7000), ["aic"])
    with pytest.raises(SolverError, match="'lmp' has no prices"):
        result.prices("lmp")
    with pytest.raises(InputError, match="'chp' was not run"):
        result.settlement("chp")


def test_an_interrupt_during_pricing_keeps_what_is_done(monkeypatch):
    break_rule(monkeypatch, "aic", KeyboardInterrupt())
    with pytest.warns(PricingWarning, match="interrupted"), pytest.raises(KeyboardInterrupt) as raised:
        acprice.solve("one-bus-a")
    result = raised.value.result
    assert (list(result.rules), result.failures) == (["lmp"], {"aic": "interrupted"})
