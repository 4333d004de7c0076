"""Garcia and O'Neill: average incremental cost prices on one and two buses. Their LIP is aic."""

from __future__ import annotations

from functools import partial

import numpy as np

from acprice.commitment import dispatch
from acprice.errors import InfeasibleError
from acprice.formats import read_case
from acprice.result import Result
from acprice.studies.papers import figures
from acprice.studies.papers.figures import Example, prices

_AC_ROUNDING = 0.02  # the printed AC prices are up to 0.013 from the exact ones
solved = partial(figures.solved, epsilon=1e-5)  # the paper's, on its base of 1 MVA


def _one_hour(
    example: Example, case: str, *printed: str, costs: str = "", network: str | None = None
) -> None:
    result = solved(case, "lmp,aic", network=network)
    lmp, aic = result.rules.values()
    example.check("output", result.schedule.p_mw, printed[0])
    example.check("costs", result.schedule.unit_cost, printed[1], costs)
    example.check("lmp, aic", [*prices(result, "lmp"), *prices(result, "aic")], printed[2])
    example.check("lmp profits", lmp.profit, printed[3])
    example.check("aic profits", aic.profit, printed[4])


def one_bus_a(example: Example) -> None:
    _one_hour(example, "one-bus-a", "100 200", "1000 6000", "10 30", "0 -4000", "2000 0")


def one_bus_b(example: Example) -> None:
    _one_hour(example, "one-bus-b", "25 125", "250 625", "5 5", "-125 0", "-125 0")


def one_bus_c(example: Example) -> None:
    printed = ("110 200 -10", "1100 -200 -200", "10 30", "0 -4000 100", "2200 0 -100")
    _one_hour(example, "one-bus-c", *printed, costs="1100 6000 -200")


def one_bus_d(example: Example) -> None:
    """The printed prices and profits are those of an epsilon of 0."""
    result, check = solved("one-bus-d", "lmp,aic"), example.check
    check("G1 and G2 output", result.schedule.p_mw, "0 30 30 30 200 200")
    check("costs", result.schedule.unit_cost.sum(axis=1), "600 7150")
    check("lmp", prices(result, "lmp"), "5 10 10")
    check("lmp profits", result.rules["lmp"].profit, "0 -3000")
    wider = solved(result.case, "aic", result.schedule, epsilon=1e-4)
    for table, each, printed, profits in (
        (6, result, "171.67 10 10", "0 2000"),
        (12, wider, "5 30 10", "600 1000"),
    ):
        check(f"Table {table} aic", prices(each, "aic"), printed, "5 10..25 10..25")
        check(f"Table {table} aic, hours 2 + 3", prices(each, "aic")[1:].sum(), "", "35")
        check(f"Table {table} aic profits", each.rules["aic"].profit, profits, "450 0", within=0.01)


def two_bus_dc(example: Example) -> None:
    _one_hour(example, "two-bus-a", "4 0", "4 0", "1 1 1 1", "0 0", "0 0", network="dc")
    on_dc, on_ac = solved("two-bus-a", "lmp", network="dc"), solved("two-bus-a", "lmp").schedule
    low_voltage = on_dc.case.replace(network=read_case("two-bus-b1").network)
    alone = dispatch(low_voltage, "ac", on_dc.schedule.on)
    state = np.array([alone.p_mw, alone.q_mvar, alone.vm_pu])[[0, 1, 2], [0, 0, 1], 0]
    example.check("G1 alone on AC: MW, Mvar, voltage", state, "4.24 3.43 0.82", "4.2515 3.5148 0.822")
    profit = on_dc.rules["lmp"].prices.p_price * on_ac.p_mw - on_ac.unit_cost
    example.check("AC dispatch at DC prices: profits", profit, "0 -9")


def _on_ac(example: Example, result: Result, *printed: str) -> None:
    schedule, (lmp, aic) = result.schedule, result.rules.values()
    example.check("MW, Mvar", np.array([schedule.p_mw, schedule.q_mvar]), printed[0])
    example.check("lmp real, reactive", np.array([lmp.prices.p_price, lmp.prices.q_price]), printed[1])
    example.check("lmp profits", lmp.profit, printed[2])
    both = np.array([aic.prices.p_price, aic.prices.q_price])
    example.check("aic real, reactive", both, printed[3], within=_AC_ROUNDING)
    example.check("aic profits", aic.profit, printed[4], within=_AC_ROUNDING)


def two_bus_a(example: Example) -> None:
    printed = ("3.08 1 0.09 1.70", "1 1.05 0 0", "0 -8.95", "1.01 3.21 3.94 4.01", "0.36 0")
    _on_ac(example, solved("two-bus-a", "lmp,aic"), *printed)


def two_bus_b(example: Example) -> None:
    """Three other limits force G2 on, and give the prices of example A."""
    for number in (1, 2, 3):
        result = solved(f"two-bus-b{number}", "aic")
        aic = result.rules["aic"].prices
        example.check(f"case {number}: G1 alone is feasible", _first_unit_suffices(result), "0")
        both = np.array([aic.p_price, aic.q_price])
        example.check(f"case {number}: aic real, reactive", both, "1.01 3.21 3.94 4.01", within=_AC_ROUNDING)
    network = result.case.model_dump()["network"]
    network["branches"][0]["limit_mva"] = 3
    as_printed = solved(result.case.replace(network=network), "lmp")
    example.check("case 3 at the printed limit of 3: lmp", prices(as_printed, "lmp"), "1 1.05", "1 10")


def _first_unit_suffices(result: Result) -> bool:
    try:
        dispatch(result.case, "ac", np.array([[True], [False]]))
    except InfeasibleError:
        return False
    return True


def two_bus_c(example: Example) -> None:
    printed = ("4.14 0 0.31 2.12", "1 1.07 0 0", "0 -10", "1.01 4.54 4.46 4.72", "1.36 0")
    _on_ac(example, solved("two-bus-c", "lmp,aic"), *printed)


def multiple_prices(example: Example) -> None:
    result = solved("multiple-price-a", "aic")
    example.check("aic / load", prices(result, "aic") / result.case.bus_loads()[0].sum(), "2")


EXAMPLES = {
    "Garcia and O'Neill, 4.1.1 (one-bus-a)": one_bus_a,
    "Garcia and O'Neill, 4.1.2 (one-bus-b)": one_bus_b,
    "Garcia and O'Neill, 4.1.3 (one-bus-c)": one_bus_c,
    "Garcia and O'Neill, 4.1.4 and 4.3.2 (one-bus-d)": one_bus_d,
    "Garcia and O'Neill, 4.2.1 (two-bus-a on dc)": two_bus_dc,
    "Garcia and O'Neill, 4.2.2 (two-bus-a)": two_bus_a,
    "Garcia and O'Neill, 4.2.3 (two-bus-b1 to b3)": two_bus_b,
    "Garcia and O'Neill, 4.2.4 (two-bus-c)": two_bus_c,
    "Garcia and O'Neill, 4.3.1 (multiple-price-a)": multiple_prices,
}
