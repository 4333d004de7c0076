"""Chen, O'Neill and Whitman: convex hull and average incremental cost prices."""

from __future__ import annotations

from acprice.formats import read_case
from acprice.pricing.aic.three_binary import ThreeBinaryMarket
from acprice.pricing.relaxation import relaxation_prices
from acprice.settlement import settle
from acprice.studies.papers.figures import Example, prices, solved


def two_runs(example: Example) -> None:
    result, check = solved("chen-1", "lmp,chp,aic-hull", epsilon=1e-5), example.check
    lmp, chp, aic = result.rules.values()
    check("G1 output", result.schedule.p_mw[0], "10 0 10 0 10")
    check("G2 output", result.schedule.p_mw[1], "0 100 0 100 130")
    check("lmp", prices(result, "lmp"), "10 0 10 0 10")
    check("lmp profits", lmp.profit, "0 -1700")
    check("lmp make-whole of G2's runs", [-run.profit for run in lmp.runs if run.unit == "G2"], "1500 200")
    check("lmp opportunity cost", lmp.opportunity_cost.sum(), "2400")  # type: ignore[union-attr]
    check("chp", prices(result, "chp"), "0 11.538462 -30 0 11.538462")
    check("chp profits", chp.profit, "-484.62 -346.15")
    check("chp make-whole", chp.make_whole.sum(), "830.77")
    check("chp best profits", chp.best_profit, "61.53846 0")
    check("chp opportunity cost (9)", chp.opportunity_cost.sum(), "61.54", "46.15")  # type: ignore[union-attr]
    check("aic-hull", prices(result, "aic-hull"), "10 14.9999985 10 1.9999998 10")
    check("aic-hull profits", aic.profit, "0 -0.00017")
    check("aic-hull best profits", aic.best_profit, "100 4610")
    check("aic-hull opportunity cost", aic.opportunity_cost.sum(), "4710")  # type: ignore[union-attr]


def ramping(example: Example) -> None:
    result, check = solved("chen-2", "lmp,chp,aic-3bin,aic-hull", epsilon=1e-3), example.check
    case, schedule, (lmp, chp, loose, aic) = result.case, result.schedule, result.rules.values()
    check("G1 and G2 output", schedule.p_mw, "75 75 100 20 25 30")
    check("costs", schedule.unit_cost.sum(axis=1), "2500 4840")
    check("lmp", prices(result, "lmp"), "10 10 90", "10 10 90..130")
    check("lmp make-whole", lmp.make_whole.sum(), "1690", "490..1690")
    three_binary = relaxation_prices("achp", ThreeBinaryMarket(case, schedule.network)).prices
    check("three-binary chp", three_binary.p_price, "10 10 182.7")
    check("three-binary chp uplift", settle(case, schedule, three_binary).uplift.sum(), "864.7", within=0.05)
    check("chp", prices(result, "chp"), "10 10 276")
    check("chp uplift", chp.uplift.sum(), "365")
    check("aic-3bin", prices(result, "aic-3bin"), "10 10 1161", within=0.5)
    check("aic-3bin profits", loose.profit, "115118 30445", within=0.5)
    check("aic-3bin uplift", loose.uplift.sum(), "2578", within=0.5)
    check("aic-hull", prices(result, "aic-hull"), "10 10 146.33")
    check("aic-hull G2 profit", aic.profit[1], "-0.016")
    check("aic-hull uplift", aic.uplift.sum(), "1137.48", "1137.504")
    literal = solved(case, "aic-hull", schedule, epsilon=1e-3, any_start=True)
    check("aic-hull by (16) alone", prices(literal, "aic-hull"), "10 10 146.33", "10 10 421.883")


def two_buses(example: Example) -> None:
    result, check = solved("chen-3", "lmp,chp,aic-hull", epsilon=0.01), example.check
    check("output", result.schedule.p_mw, "130 100")
    printed = {
        "lmp": ("40 40 0", "-5500 5500", "0 0 0"),
        "chp": ("40 90 50", "-500 500", "7500 5000 2500"),
        "aic-hull": ("40 95 55", "-0.15 749.93", "8249.78 5499.85 2749.93"),
    }
    for rule, (price, unit, rights) in printed.items():
        settled = result.rules[rule]
        line = [] if settled.prices.branch_price is None else settled.prices.branch_price[0]
        check(f"{rule} at buses and line", [*prices(result, rule), *line], price)
        check(f"{rule} G2 profit, uplift", [settled.profit[1], settled.uplift[1]], unit)
        money = [settled.ftr_payout.sum(), settled.network_rent.sum(), settled.ftr_uplift]  # type: ignore[union-attr]
        check(f"{rule} FTR payout, rent, uplift", money, rights)  # type: ignore[arg-type]
    network = read_case("chen-3").model_dump()["network"]
    network["branches"][0]["limit_mva"] = 200
    wider = solved(result.case.replace(network=network), "lmp")
    check("saving from 50 MW more line", result.schedule.cost - wider.schedule.cost, "5500")


EXAMPLES = {
    "Chen et al., example 1 (chen-1)": two_runs,
    "Chen et al., example 2 (chen-2)": ramping,
    "Chen et al., example 3 (chen-3)": two_buses,
}
