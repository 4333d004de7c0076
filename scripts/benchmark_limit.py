"""Check aic-limit on four AC days of RTS-GMLC, and print the table of docs/unique-prices.md.

Usage: benchmark_limit.py FOLDER. Days that FOLDER/DATE/result.json lacks are solved and saved there.
"""

import sys
import time
from pathlib import Path

import numpy as np

import acprice
from acprice import Result
from acprice.case import Array
from acprice.pricing import price
from acprice.result.stored_schedule import schedule_from_dict
from acprice.settlement import settle

DAYS = ("2020-01-27", "2020-04-15", "2020-07-06", "2020-11-25")


def solved_day(folder: Path, day: str) -> Result:
    if not (folder / day / "result.json").exists():
        acprice.solve(f"rts-gmlc:{day}", network="ac", rules="lmp").save(folder / day)
    return acprice.load_result(folder / day)


def shuffled_prices(result: Result) -> Array:
    """Real and reactive prices of the schedule with units, buses and branches reordered, put back."""
    case, rng = result.case, np.random.default_rng(0)
    assert case.network
    units, buses, branches = (
        [records[row] for row in rng.permutation(len(records))]
        for records in (case.units, case.network.buses, case.network.branches)
    )
    other = case.replace(units=units, network=vars(case.network) | {"buses": buses, "branches": branches})
    prices = price("aic-limit", other, schedule_from_dict(other, result.to_dict()))
    return np.array([prices.p_price, prices.q_price])[:, [other.bus_index(bus) for bus in case.bus_names]]


def row(day: str, result: Result) -> str:
    case, schedule = result.case, result.schedule
    began = time.process_time()
    limit = price("aic-limit", case, schedule)
    seconds, near = time.process_time() - began, price("aic", case, schedule)
    covered = [unit.name not in limit.unprotected for unit in case.participants]
    left = [
        settle(case, schedule, each).make_whole[covered].sum()
        for each in (price("lmp", case, schedule), near, limit)
    ]
    both = np.array([limit.p_price, limit.q_price])
    distance = np.abs(both - [near.p_price, near.q_price]).max()
    change = (np.abs(both - shuffled_prices(result)) / np.maximum(np.abs(both), 1.0)).max()
    cells = [day, f"{seconds:.1f}", f"{left[0]:,.0f}", f"{left[1]:.2f}", f"{left[2]:.4f}"]
    cells += [
        "yes" if limit.details["unique"] else "no",
        f"{limit.p_price.max():.0f}",
        f"{distance:.3f}",
        f"{change:.0e}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(
        "| Day | CPU s | Make-whole, `lmp` | `aic` | `aic-limit` "
        "| Unique | Top price | From `aic` | Shuffled |"
    )
    print("|---|--:|--:|--:|--:|---|--:|--:|--:|")
    for day in DAYS:
        print(row(day, solved_day(Path(sys.argv[1]), day)), flush=True)
