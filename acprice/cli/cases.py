"""acprice cases"""

import json

import acprice
from acprice.cli import options


def cases(as_json: options.Json = False) -> None:
    """List the bundled cases."""
    from acprice.report.text import console, table

    listed = {name: _facts(acprice.read_case(path)) for name, path in acprice.bundled_cases().items()}
    if as_json:
        print(json.dumps(listed))
        return
    rows = [(name, *map(str, facts.values())) for name, facts in listed.items()]
    console().print(table(("Case", "Description", "Buses", "Units", "Periods"), rows, text_columns=2))


def _facts(case: "acprice.Case") -> dict[str, str | int]:
    sizes = {"buses": len(case.bus_names), "units": len(case.units), "periods": case.periods}
    return {"description": case.description, **sizes}
