"""Checks of how reserve products relate to each other and to the units that offer them."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from acprice.case.contents import CaseContents
from acprice.case.demand import Reserve
from acprice.case.validation.units import negative


def requirement_problems(reserve: Reserve) -> Iterator[str]:
    if (reserve.requirement_mw is None) == (reserve.requirement_mvar is None):
        yield "it needs either requirement_mw or requirement_mvar"
        return
    yield from negative(reserve, "requirement_mvar" if reserve.is_reactive else "requirement_mw")
    if reserve.is_reactive and reserve.response_minutes:
        yield "reactive output has no ramp, so a reactive reserve takes no response_minutes"
    for key in ("offline", "share_of_load", "share_of_largest_output") if reserve.is_reactive else ():
        if getattr(reserve, key):
            yield f"a reactive reserve takes no {key}"
    if reserve.offline and reserve.response_minutes:
        yield "an offline reserve takes no response_minutes; cap it with the units' reserve_offers"


def reserve_problems(case: CaseContents) -> Iterator[str]:
    """Names that do not exist are reported elsewhere, and passed over here."""
    products = {reserve.name: reserve for reserve in case.reserves}
    providers = {name: _providers(case, reserve) for name, reserve in products.items()}
    for name, reserve in products.items():
        for target in (products[other] for other in reserve.counts_toward if other in products):
            link = f"reserve {name!r}: it counts toward {target.name!r}"
            if target.direction != reserve.direction:
                yield f"{link}, which has the other direction"
            if target.is_reactive != reserve.is_reactive:
                yield f"{link}, but one is real and the other reactive"
            if outside := providers[name] - providers[target.name]:
                yield f"{link}, which its provider {min(outside)!r} may not provide"
        if reserve.buses and not case.network:
            for bus in sorted(set(reserve.buses) - {record.bus for record in case.units}):
                yield f"reserve {name!r}: no unit is at bus {bus!r}"
    try:
        TopologicalSorter({name: reserve.counts_toward for name, reserve in products.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        yield f"reserve {circle[0]!r}: counts_toward goes in a circle: {', '.join(map(repr, circle))}"
    for unit in case.units:
        for offer in unit.reserve_offers:
            if offer.product in products and unit.name not in providers[offer.product]:
                yield f"unit {unit.name!r}: it offers reserve {offer.product!r}, which it may not provide"
        for limit in unit.reserve_limits:
            named = [products[name] for name in limit.products if name in products]
            if len({each.offline for each in named}) > 1 or any(each.is_reactive for each in named):
                yield f"unit {unit.name!r}: a reserve limit takes real products, all online or all offline"
        if unit.storage and (
            offline := [n for n in products if products[n].offline and unit.name in providers[n]]
        ):
            yield f"unit {unit.name!r}: a store has no offline reserve; leave it out of {offline[0]!r}"


def _providers(case: CaseContents, reserve: Reserve) -> set[str]:
    buses = None if reserve.buses is None else set(reserve.buses)
    names = {unit.name for unit in case.units if buses is None or unit.bus in buses}
    return names if reserve.units is None else names & set(reserve.units)
