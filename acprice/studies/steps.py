"""The steps that studies share."""

from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from acprice.case import Array, Case
from acprice.errors import InputError
from acprice.result import Result

Rules = str | Iterable[str]


def require_count(name: str, value: object, least: int = 1) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}")


def require_fraction(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise InputError(f"{name} must be a fraction from 0 to below 1, not {value!r}")


def with_scaled_load(case: Case, factor: ArrayLike) -> Case:
    """Every fixed load, real and reactive, times one factor or one for each period."""
    by_period = np.broadcast_to(factor, case.periods)
    loads = (
        load.model_copy(
            update={key: tuple((by_period * getattr(load, key)).tolist()) for key in ("p_mw", "q_mvar")}
        )
        for load in case.loads
    )
    return case.replace(loads=tuple(loads))


def system_price(case: Case, price: Array) -> Array:
    """By period: the buses' prices weighted by their real load, or equally where there is none."""
    weights = np.maximum(case.bus_loads()[0], 0.0)
    weights[:, ~weights.any(axis=0)] = 1.0
    return np.average(price, axis=0, weights=weights)


def average_price(result: Result, rule: str) -> float:
    """The system price, averaged over time."""
    by_period = system_price(result.case, result.rules[rule].prices.p_price)
    return float(np.average(by_period, weights=result.case.hours))
