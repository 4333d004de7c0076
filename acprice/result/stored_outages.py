"""A schedule's states after outages in the result format: a list with an entry for each."""

from typing import Any

import numpy as np

from acprice.case import Case
from acprice.market.schedule import OutageStates
from acprice.result.values import plain

# By field: the kind of element in its rows, and whether zeros are left out.
_TABLES = {
    **dict.fromkeys(("vm_pu", "va_deg"), ("buses", False)),
    **dict.fromkeys(("shortfall_mw", "shortfall_mvar"), ("buses", True)),
    "support_mvar": ("units", True),
}


def outages_to_list(case: Case, states: OutageStates) -> list[dict[str, Any]]:
    names = case.row_names
    return [
        {
            "branch": names["branches"][branch],
            "period": int(states.period[place]) + 1,
            "loss_share": plain(states.loss_share[place]),
            **{
                field: {
                    name: value
                    for name, value in zip(names[kind], plain(getattr(states, field)[:, place]), strict=True)
                    if value or not is_sparse
                }
                for field, (kind, is_sparse) in _TABLES.items()
            },
        }
        for place, branch in enumerate(states.branch.tolist())
    ]


def outages_from_list(case: Case, entries: list[dict[str, Any]]) -> OutageStates:
    names, tables = case.row_names, {}
    rows = {kind: {name: row for row, name in enumerate(own)} for kind, own in names.items()}
    for field, (kind, is_sparse) in _TABLES.items():
        tables[field] = np.zeros((len(names[kind]), len(entries)))
        for place, entry in enumerate(entries):
            for name in entry[field] if is_sparse else names[kind]:
                tables[field][rows[kind][name], place] = float(entry[field][name])
    if any(entry["period"] not in range(1, case.periods + 1) for entry in entries):
        raise ValueError(f"the period of an outage must be from 1 to {case.periods}")
    return OutageStates(
        branch=np.array([rows["branches"][entry["branch"]] for entry in entries], int),
        period=np.array([entry["period"] - 1 for entry in entries], int),
        loss_share=np.array([float(entry["loss_share"]) for entry in entries]),
        **tables,
    )
