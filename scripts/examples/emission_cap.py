"""Cap the emissions of the synthetic 14-bus day in Pyomo, and price it on AC. The rates are invented."""

import pyomo.environ as pyo

import acprice
from acprice import from_pyomo, to_pyomo

TONNES_PER_MWH = {
    "steam": 0.95,
    "combined-cycle-1": 0.37,
    "combined-cycle-2": 0.40,
    "city-turbine": 0.55,
    "peninsula-turbine": 0.65,
}
PERIODS, CAP_TONNES, NUDGE_TONNES = 6, 1200.0, 0.1


def capped(tonnes: float) -> acprice.Case:
    m = to_pyomo(acprice.read_case("synthetic-14", periods=PERIODS), network="ac")
    emitted = sum(
        rate * m.hours[t] * m.p[unit, t] for unit, rate in TONNES_PER_MWH.items() for t in m.periods
    )
    m.emissions = pyo.Constraint(expr=emitted <= tonnes)
    return from_pyomo(m)


def main() -> None:
    result = acprice.solve(capped(CAP_TONNES), rules=["lmp", "aic"])
    print(f"With a cap of {CAP_TONNES:,.0f} t the schedule costs ${result.schedule.cost:,.2f}.")
    for rule, settled in result.rules.items():
        price = -settled.prices.details["constraint_prices"]["emissions"]
        print(f"{rule}: the cap is worth ${price:.3f}/t, and make-whole is ${settled.make_whole.sum():,.2f}")
    tighter, looser = (
        acprice.solve(capped(CAP_TONNES + change), rules=[]).schedule.cost
        for change in (-NUDGE_TONNES, NUDGE_TONNES)
    )
    print(f"Solving again with the cap nudged gives ${(tighter - looser) / (2 * NUDGE_TONNES):.3f}/t.")


if __name__ == "__main__":
    main()
