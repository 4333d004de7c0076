"""Field types that the parts of a case share."""

import re
from datetime import datetime
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from acprice.common.arrays import Axes, ElementsByPeriods, Number
from acprice.common.quantities import quantities


def _whole_number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _not_a_number(value: object) -> object:
    """Or 20200706 would pass for seconds since 1970."""
    if isinstance(value, int | float) or (isinstance(value, str) and not re.match(r"[12]\d{3}-", value)):
        raise ValueError("should be a time such as 2020-07-06T00:00")
    return value


Moment = Annotated[datetime, BeforeValidator(_not_a_number)]
Name = Annotated[str, BeforeValidator(_whole_number_as_text), Field(min_length=1)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
PowerFactor = Annotated[float, Field(ge=-1, le=1)]  # negative if reactive power opposes real power

# One value for the whole horizon, or one per period.
Series = Annotated[float | tuple[float, ...], Axes(("periods",))]
Flags = Annotated[bool | tuple[bool, ...], Axes(("periods",))]


class Frozen(BaseModel):
    """An immutable record that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def name_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts names as people do: "bus 2" comes before "bus 10"."""
    parts = re.split("([0-9]+)", name)
    return [(len(part) * (place % 2), part) for place, part in enumerate(parts)], name


def most_of(series: Series) -> float:
    return max(series) if isinstance(series, tuple) else series


def least_of(series: Series) -> float:
    return min(series) if isinstance(series, tuple) else series


def per_period(values: list[Any], periods: int, dtype: type = float) -> ElementsByPeriods[Number]:
    """Stack series into one array with a row for each and a column per period."""
    table: ElementsByPeriods[Number] = np.empty((len(values), periods), dtype)
    if set(map(type, values)) <= {float, bool}:  # none varies
        table.T[:] = values
        return table
    for row, series in enumerate(values):
        table[row] = series
    return table


@cache
def series_fields(model: type[Frozen]) -> tuple[str, ...]:
    """The fields that hold one value, or one per period."""
    return tuple(name for name, quantity in quantities(model).items() if quantity.axes)
