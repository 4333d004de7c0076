"""Compares a market's prices with those of its copies. The tests run a few seeds, and a benchmark many."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from mixed_markets import KINDS, in_other_units, mixed_market, renamed, shuffled
from reactive_markets import reactive_market

import acprice
from acprice import pricing
from acprice.commitment import dispatch

ALLOWED = 1e-4  # of a price, or of the case's mean price if that is more
DEFAULT_GAP = 1e-3
COMPARED = ("lmp", "aic-limit", "min-make-whole", "join")
TIGHT = {"tol": 1e-11, "compl_inf_tol": 1e-11, "constr_viol_tol": 1e-10, "acceptable_tol": 1e-9}
# Power, price and MVA base: a feeder in kW, a 50 GW system, costs in yen, and an odd base.
UNITS = ((1.37e-3, 1.0, 100.0), (287.0, 0.93, 100.0), (1.0, 1540.0, 100.0), (3.3, 0.0071, 17.0))
# The smaller ones are for markets that approach their limit slowly.
SMALL_EPSILONS_MW = (1e-5, 1e-7, 1e-8, 1e-13)


@dataclass
class Outcome:
    """`differences` holds each comparison's largest relative price difference that no range explains."""

    seed: int
    feasible: bool = True
    differences: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    remarks: list = field(default_factory=list)

    def record(self, comparison, difference):
        self.differences[comparison] = max(difference, self.differences.get(comparison, 0.0))
        if not difference <= ALLOWED:
            self.faults.append(f"{comparison}: prices differ by {difference:.2g}")


def examine(seed, reactive=False):
    """With `reactive`, the market has capability limits, controls, outages on AC and the like."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", acprice.PricingWarning)
        market = (reactive_market(seed), "ac") if reactive else mixed_market(seed)
        return _examine(
            seed, *market, Outcome(seed), lossless=not reactive and KINDS[seed % len(KINDS)][1] == "lossless"
        )


def _examine(seed, case, network, outcome, lossless):
    rules = [
        rule for rule in pricing.RULES if not pricing.refusal(rule, case, network, pricing.PricingOptions())
    ]
    try:
        result = acprice.solve(case, network=network, rules=rules, bound=False)
    except acprice.InfeasibleError:
        outcome.feasible = False
        return outcome
    outcome.faults += _failures("as given", result)

    other = acprice.solve(shuffled(case, seed), network=network, rules=rules, bound=False)
    for table, keys in (
        ("dispatch", ["unit"]),
        ("buses", ["bus"]),
        ("flows", ["name"]),
        ("prices", ["rule", "bus"]),
    ):
        first, second = (
            getattr(each, table)().set_index([*keys, "period"]).sort_index() for each in (result, other)
        )
        if not first.equals(second):
            outcome.faults.append(f"shuffled: the table {table} differs")

    power, price, base = UNITS[seed // len(KINDS) % len(UNITS)]
    copies = {
        "renamed": (renamed(case), 1.0, rules, None),
        "other units": (in_other_units(case, power, price, base), price, rules, None),
        "tighter tolerance": (case, 1.0, COMPARED, TIGHT),
    }
    for name, (twin, factor, its_rules, options) in copies.items():
        other = acprice.solve(twin, network=network, rules=its_rules, bound=False, ipopt_options=options)
        if not np.array_equal(other.schedule.on, result.schedule.on):
            outcome.remarks.append(f"{name}: another commitment")
            cost = other.schedule.cost / factor / (power if name == "other units" else 1.0)
            if abs(cost - result.schedule.cost) > DEFAULT_GAP * result.schedule.turnover + 1e-6:
                outcome.faults.append(f"{name}: the cost is {cost:.4f}, not {result.schedule.cost:.4f}")
            given = dispatch(twin, network, result.schedule.on)
            other = acprice.price(twin, given, rules=its_rules, ipopt_options=options)
        outcome.faults += _failures(name, other)
        for rule in its_rules if name == "renamed" else COMPARED:
            outcome.record(name, _difference(result, rule, other, rule, factor))

    for epsilon in SMALL_EPSILONS_MW:
        near = acprice.price(result, rules="aic", epsilon=epsilon)
        outcome.faults += _failures("small epsilon", near)
        if (difference := _difference(result, "aic-limit", near, "aic", ranges_explain=True)) <= ALLOWED:
            break
        outcome.remarks.append("small epsilon: a smaller one was needed")
    outcome.record("small epsilon", difference)
    if any("no finite limit" in note for rule in result.rules.values() for note in rule.prices.notes):
        outcome.remarks.append("aic-limit: no finite limit")

    if lossless:
        on_dc = acprice.price(result, network="dc", rules=COMPARED[:2])
        if np.isclose(on_dc.schedule.cost, result.schedule.cost, rtol=1e-7):
            for rule in COMPARED[:2]:  # the others can use reactive prices, which DC lacks
                outcome.record("lossless against dc", _difference(result, rule, on_dc, rule))
        else:
            outcome.remarks.append("lossless against dc: a reactive limit binds")
    return outcome


def _failures(copy, result):
    found = [f"{copy}, {rule}: {reason}" for rule, reason in result.failures.items()]
    found += [f"{copy}: {note}" for note in result.schedule.notes if "not exact" in note]
    for rule, settled in result.rules.items():
        found += [f"{copy}, {rule}: {note}" for note in settled.prices.notes if "may depend" in note]
        found += [f"{copy}, {rule}: {warning}" for warning in settled.warnings if "missing" in warning]
    return found


def _difference(result, rule, other, other_rule, factor=1.0, ranges_explain=False):
    if rule not in result.rules or other_rule not in other.rules:
        return 0.0  # the failure is recorded already
    own, theirs = result.rules[rule].prices, other.rules[other_rule].prices
    names = ["p_price", *["q_price"] * (own.q_price is not None and theirs.q_price is not None)]
    explained = ranges_explain and not own.details["unique"]
    names += ["reserve_price"] * (not explained)
    if own.support_price is not None or theirs.support_price is not None:
        if _listed(result) != _listed(other):
            return np.inf
        names += ["support_price"] * (not explained)
    first, second = (
        np.concatenate([_table(each, rule, name).ravel() for name in names])
        for each, rule in ((result, rule), (other, other_rule))
    )
    second = second / factor
    if explained:
        table = acprice.ranges(result, rule)["ranges"]
        first = np.clip(second, table.lowest, table.highest)
    size = np.maximum(np.abs(first), max(np.abs(own.p_price).mean(), 1.0))
    return float((np.abs(first - second) / size).max())


def _listed(result):
    states = result.schedule.outages
    return set(zip(states.period, states.branch, strict=True))


def _table(result, rule, name):
    table, states = getattr(result.rules[rule].prices, name), result.schedule.outages
    return table[:, np.lexsort((states.branch, states.period))] if name == "support_price" else table
