"""A row of MATPOWER's gencost as the cost fields of a unit."""

import math
from itertools import groupby

from acprice.case.validation.units import curve_problems
from acprice.formats.building import Record

_PIECEWISE, _POLYNOMIAL = 1, 2


def _values(row: list[float]) -> list[float]:
    """The NCOST coefficients or points. What follows them is padding."""
    model, count = row[0], row[3]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError(f"the cost model should be 1 or 2, not {model:g}")
    if not count.is_integer() or count < (model == _PIECEWISE):
        raise ValueError(f"NCOST cannot be {count:g}")
    needed = int(count) * (2 if model == _PIECEWISE else 1)
    values = row[4 : 4 + needed]
    if len(values) < needed or not all(map(math.isfinite, values)):
        raise ValueError(f"NCOST is {count:g}, so the cost row needs {needed:g} finite values after it")
    return values


def is_free(row: list[float]) -> bool:
    """Whether the row is a valid cost of nothing."""
    try:
        return not any(_values(row)[1::2] if row[0] == _PIECEWISE else _values(row))
    except ValueError:
        return False


def cost_fields(row: list[float], p_min: float, p_max: float) -> tuple[Record, bool]:
    """The fields, and whether a curve had to be continued to a limit. Raises ValueError with the cause."""
    values = _values(row)
    fields: Record = {"start_cost": row[1], "shutdown_cost": row[2]}
    if row[0] == _POLYNOMIAL:
        if any(values[:-3]):
            raise ValueError("polynomial costs above the second degree are not supported")
        keys = ("no_load_cost_per_h", "cost_per_mwh", "cost_per_mw2h")
        return fields | dict(zip(keys, reversed(values), strict=False)), False
    given = [point for point, _ in groupby(zip(values[::2], values[1::2], strict=True))]  # each once
    points = list(given)
    # A curve that misses the unit's range altogether is more likely a mistake, and validation names it.
    if len(points) > 1 and points[0][0] <= p_max and points[-1][0] >= p_min:
        for end, inner, limit, short in (
            (0, 1, p_min, p_min < given[0][0]),
            (-1, -2, p_max, p_max > given[-1][0]),
        ):
            (mw, cost), (inner_mw, inner_cost) = given[end], given[inner]
            if short and mw != inner_mw:
                points[end] = (limit, cost + (limit - mw) * (cost - inner_cost) / (mw - inner_mw))
    return fields | {"cost_curve": [{"mw": mw, "cost_per_h": cost} for mw, cost in points]}, points != given


def reactive_cost_fields(row: list[float], q_min: float, q_max: float) -> Record:
    """Of a row in the second half of gencost. Raises ValueError with the cause."""
    if is_free(row):
        return {}
    fields = cost_fields(row, q_min, q_max)[0]
    if curve := fields.get("cost_curve"):
        points = [(point["mw"], point["cost_per_h"]) for point in curve]
    else:  # a constant, which counts on AC alone
        points = [
            (mvar, fields["no_load_cost_per_h"])
            for mvar in sorted({q_min, q_max})
            if fields["no_load_cost_per_h"]
        ]
    if (
        cause := next(curve_problems("its reactive cost", points, "Mvar", q_min, q_max), None)
        if points
        else None
    ):
        raise ValueError(cause)
    if (quadratic := fields.get("cost_per_mw2h", 0.0)) < 0:
        raise ValueError("its reactive cost is not convex")
    slope = fields.get("cost_per_mwh", 0.0)
    return {
        "reactive_cost_curve": [{"mvar": mvar, "cost_per_h": cost} for mvar, cost in points],
        "inject_cost_per_mvarh": slope,
        "absorb_cost_per_mvarh": 0.0 - slope,
        "cost_per_mvar2h": quadratic,
    }
