"""What a row of MATPOWER's gen says about reactive output beyond its two limits."""

import math

from acprice.formats.building import Record


def capability_fields(row: list[float], p_min: float, p_max: float, q_min: float, q_max: float) -> Record:
    """A dispatchable load's power factor, or a curve that binds. Raises ValueError with the cause."""
    if p_min < 0 == p_max and (q_min == 0) != (q_max == 0):
        mvar = q_min or q_max
        factor = math.copysign(p_min / math.hypot(p_min, mvar), -mvar)
        return {"q_min_mvar": 0.0, "q_max_mvar": 0.0, "power_factor": factor}
    if len(row) < 16 or row[10] == row[11]:
        return {}
    p1, p2, low1, high1, low2, high2 = row[10:16]
    points = []
    for mw in dict.fromkeys((p_min, p_max)):
        share = (mw - p1) / (p2 - p1)
        low, high = low1 + share * (low2 - low1), high1 + share * (high2 - high1)
        if max(low, q_min) > min(high, q_max):
            raise ValueError(f"its capability curve (PC1 to QC2MAX) leaves no reactive range at {mw:g} MW")
        points.append({"mw": mw, "q_min_mvar": low, "q_max_mvar": high})
    binds = any(point["q_min_mvar"] > q_min or point["q_max_mvar"] < q_max for point in points)
    return {"capability_curve": points} if binds else {}
