"""The network of a GO3 problem."""

from __future__ import annotations

import numpy as np

from acprice.formats.building import Record
from acprice.formats.go3.components import Components
from acprice.formats.go3.files import LINE, LINK, TRANSFORMER, Go3Problem


def network_of(problem: Go3Problem, base: float) -> Record:
    kinds = [(problem.network[kind], kind == TRANSFORMER) for kind in (LINE, TRANSFORMER)]
    branches = [
        branch
        for listed, is_transformer in kinds
        for branch in _branches(problem, listed, base, is_transformer)
    ]
    closed = np.vstack([listed.flag("initial_status.on_status") for listed, _ in kinds])[:, 0]
    return {
        "base_mva": base,
        "buses": _buses(problem, base),
        "branches": [branch for branch, is_closed in zip(branches, closed, strict=True) if is_closed],
        "open_branches": [
            branch for branch, is_closed in zip(branches, closed, strict=True) if not is_closed
        ],
        "links": _links(problem, base),
        "contingencies": [problem.outage_uids[place] for place in problem.lost_branches()],
        "mismatch_cost_per_mwh": problem.mismatch_cost / base,
        "overload_cost_per_mvah": problem.overload_cost / base,
    }


def _records(listed: Components, **columns: np.ndarray) -> list[Record]:
    lists = {key: values.ravel().tolist() for key, values in columns.items()}
    return [
        {"name": uid} | {key: values[row] for key, values in lists.items()}
        for row, uid in enumerate(listed.uids)
    ]


def _ends(problem: Go3Problem, listed: Components) -> dict[str, np.ndarray]:
    names = np.array(problem.buses, object)
    return {
        f"{end}_bus": names[listed.references(key, problem.buses)]
        for end, key in (("from", "fr_bus"), ("to", "to_bus"))
    }


def _buses(problem: Go3Problem, base: float) -> list[Record]:
    listed, shunts = problem.network["bus"], problem.network["shunt"]
    buses = _records(listed, v_min_pu=listed.number("vm_lb"), v_max_pu=listed.number("vm_ub"))
    banks = _records(
        shunts,
        step_mvar=base * shunts.number("bs"),
        step_mw=base * shunts.number("gs"),
        min_steps=shunts.number("step_lb"),
        max_steps=shunts.number("step_ub"),
    )
    for bank, row in zip(banks, shunts.references("bus", problem.buses), strict=True):
        buses[row].setdefault("shunt_banks", []).append(bank)
    return buses


def _branches(problem: Go3Problem, listed: Components, base: float, is_transformer: bool) -> list[Record]:
    number, shunted = listed.number, listed.flag("additional_shunt")
    shunts = {
        f"{end}_shunt_{measure}": base * number(f"{symbol}_{short}", shunted)
        for end, short in (("from", "fr"), ("to", "to"))
        for measure, symbol in (("mw", "g"), ("mvar", "b"))
    }
    branches = _records(
        listed,
        **_ends(problem, listed),
        **{f"{key}_pu": number(key) for key in ("r", "x", "b")},
        limit_mva=base * number("mva_ub_nom"),
        emergency_limit_mva=base * number("mva_ub_em"),
        **shunts,
    )
    controls = (("tm", "tap", "tap_{}", 1.0), ("ta", "shift_deg", "shift_{}_deg", np.degrees(1.0)))
    for symbol, key, ends, size in controls if is_transformer else ():
        settings = size * np.hstack(
            [number(name) for name in (f"{symbol}_lb", f"{symbol}_ub", f"initial_status.{symbol}")]
        )
        for branch, (low, high, initial) in zip(branches, settings.tolist(), strict=True):
            adjustable = {key: initial, ends.format("min"): low, ends.format("max"): high}
            branch |= {key: low} if low == high else adjustable
    return branches


def _links(problem: Go3Problem, base: float) -> list[Record]:
    """A terminal's reactive power is a withdrawal in GO3, and an injection here."""
    listed = problem.network[LINK]
    reactive = {
        f"{end}_q_{side}_mvar": 0.0 - base * listed.number(f"qdc_{short}_{bound}")
        for end, short in (("from", "fr"), ("to", "to"))
        for side, bound in (("min", "ub"), ("max", "lb"))
    }
    most = base * listed.number("pdc_ub")
    return _records(listed, **_ends(problem, listed), p_min_mw=-most, p_max_mw=most, **reactive)
