"""Which offers are tried, and the case as the operator sees it under one."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from acprice.case import Case
from acprice.common.arguments import is_number, require, require_choice
from acprice.errors import InputError
from acprice.market.fleet import real_fleet_of
from acprice.studies.incentives.misreports import COSTS, MAXIMA, MINIMA, has_no_negative_cost, misreported

Offer = dict[str, float]  # the multiple of each key that is not offered truthfully
OffersByUnit = Mapping[str, Offer]
Choices = Mapping[str, Iterable[float]]

SELF_COMMIT = "must_run"
KEYS = (*COSTS, *MINIMA, *MAXIMA, SELF_COMMIT)
_REACTIVE = ("q_max_mvar", "q_min_mvar")
_DEFAULT: dict[str, list[float]] = {
    "cost_per_mwh": [1.5, 5.0],
    "start_cost": [2.0],
    "no_load_cost_per_h": [2.0],
    "p_min_mw": [1.5],
    "q_max_mvar": [0.5],
    "q_min_mvar": [0.5],
    SELF_COMMIT: [True],
}
_SCALED_WITH = {
    **dict.fromkeys(("cost_per_mw2h", "cost_curve", "offer_blocks"), "cost_per_mwh"),
    "cold_starts": "start_cost",
    **dict.fromkeys(
        ("capability_curve", "capability_lines", "rating_mva", "min_power_factor"),
        "q_max_mvar and q_min_mvar",
    ),
}


def default_choices(network: str) -> list[Choices]:
    """One key at a time."""
    return [{key: each} for key, each in _DEFAULT.items() if network == "ac" or key not in _REACTIVE]


def offers_in(choices: Choices | Sequence[Choices]) -> list[Offer]:
    """Every combination within each mapping. The truth comes first, and then the fewest changes."""
    groups = [choices] if isinstance(choices, Mapping) else choices
    is_valid = isinstance(groups, Sequence) and all(isinstance(group, Mapping) for group in groups)
    require(is_valid, "offers", choices, "{KEY: [MULTIPLE, ...]}, or a list of those")
    offers: list[Offer] = [{}]
    for group in groups:
        options = {key: [None, *_untrue_multiples(key, multiples)] for key, multiples in group.items()}
        for combination in product(*options.values()):
            chosen = dict(zip(options, combination, strict=True))
            offer = {key: multiple for key in KEYS if (multiple := chosen.get(key)) is not None}
            if offer not in offers:
                offers.append(offer)
    return sorted(offers, key=len)


def _untrue_multiples(key: str, given: Any) -> list[float]:
    if key in _SCALED_WITH:
        raise InputError(f"an offer scales {key} through {_SCALED_WITH[key]}: name that instead")
    require_choice("the key of an offer", key, KEYS)
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    require(is_list, f"the offers of {key}", given, "a list")
    multiples = list(given)
    for multiple in multiples:
        name = f"a multiple of {key}"
        if key == SELF_COMMIT:
            require(multiple in (True, False), f"an offer of {key}", multiple, "true or false")
            continue
        require(is_number(multiple) and multiple >= 0, name, multiple, "a number that is not negative")
        narrow = "as an offer may only narrow what a unit can do"
        require(key not in MINIMA or multiple >= 1, name, multiple, f"at least 1, {narrow}")
        require(key not in MAXIMA or multiple <= 1, name, multiple, f"at most 1, {narrow}")
    return [float(multiple) for multiple in multiples if multiple != truthful_value(key)]


def truthful_value(key: str) -> float:
    return 0.0 if key == SELF_COMMIT else 1.0


def in_words(offer: Offer) -> str:
    parts = [key if key == SELF_COMMIT else f"{key} x{multiple:.10g}" for key, multiple in offer.items()]
    return ", ".join(parts) or "truth"


def offered(case: Case, offers: OffersByUnit) -> Case:
    """A unit that commits itself must run whenever it may."""
    units = list(case.units)
    for row, unit in enumerate(case.units):
        for key, multiple in offers.get(unit.name, {}).items():
            if key == SELF_COMMIT:
                may_run = ~real_fleet_of(case).held_off[row]
                must_run = True if may_run.all() else tuple(np.logical_or(may_run, unit.must_run).tolist())
                units[row] = units[row].model_copy(update={"must_run": must_run})
            else:
                units[row] = misreported(units[row], key, multiple)
    return case if tuple(units) == case.units else case.replace(units=tuple(units))


def favours_no_schedule(case: Case, offers: OffersByUnit) -> bool:
    """Whether they only make schedules dearer, or rule them out. A trajectory moves with the limits."""
    return all(
        multiple >= 1 and has_no_negative_cost(unit) if key in COSTS else not unit.has_trajectories
        for unit in case.units
        for key, multiple in offers.get(unit.name, {}).items()
    )
