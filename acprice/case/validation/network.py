"""Checks of buses, branches, links and outages."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from acprice.case.limits import MAX_MAGNITUDE, MAX_POSITIONS
from acprice.case.network import Branch, Bus, Link, Network
from acprice.case.validation.units import disorder


def bus_problems(bus: Bus) -> Iterator[str]:
    yield from disorder(bus, "v_min_pu", "v_max_pu")
    yield from disorder(bus, "emergency_v_min_pu", "v_min_pu")
    yield from disorder(bus, "v_max_pu", "emergency_v_max_pu")
    yield from disorder(bus, "switched_min_mvar", "switched_max_mvar")
    steps = bus.switched_steps_mvar
    if steps and (bus.switched_min_mvar or bus.switched_max_mvar):
        yield "a switched shunt has either switched_steps_mvar or two limits, and not both"
    if any(later <= earlier for earlier, later in pairwise(steps)):
        yield "switched_steps_mvar must list the shunt's settings in increasing order, with none repeated"
    if len(steps) > MAX_POSITIONS or max(map(abs, steps), default=0) > MAX_MAGNITUDE:
        yield f"switched_steps_mvar takes up to {MAX_POSITIONS:,} settings, of up to {MAX_MAGNITUDE:g} Mvar"


def branch_problems(branch: Branch) -> Iterator[str]:
    yield from disorder(branch, "angle_min_deg", "angle_max_deg")
    if branch.r_pu == 0 and branch.x_pu == 0:
        yield "its impedance is zero; merge its buses or give it a small x_pu"
    for low, high in (("tap_min", "tap_max"), ("shift_min_deg", "shift_max_deg")):
        yield from disorder(branch, low, high)
        if (getattr(branch, low) is None) != (getattr(branch, high) is None):
            yield f"{low} and {high} must be given together"
    if branch.tap_positions and branch.tap_min is None:
        yield "tap_positions needs tap_min and tap_max"


def link_problems(link: Link) -> Iterator[str]:
    for power in ("p_{}_mw", "from_q_{}_mvar", "to_q_{}_mvar"):
        yield from disorder(link, power.format("min"), power.format("max"))
    if link.p_min_mw < 0 and (link.loss_mw or link.loss_fraction):
        yield "a link with losses cannot have a negative p_min_mw; use one link for each direction"


def outage_problems(network: Network, branches: set[str]) -> Iterator[str]:
    for name, count in Counter(network.outages).items():
        if name not in branches:
            yield f"network outages: branch {name!r} does not exist"
        elif count > 1:
            yield f"network outages: branch {name!r} is listed {count} times"
