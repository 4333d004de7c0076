import pytest
from case_samples import case_with_every_field

from acprice.case import Case
from acprice.case.window import window
from acprice.errors import InputError


def cut(data, kept):
    """Every list of numbers or flags in a case's data is a series."""
    if isinstance(data, dict):
        return {key: cut(value, kept) for key, value in data.items()}
    if isinstance(data, list):
        return (
            data[kept] if data and isinstance(data[0], float | bool) else [cut(item, kept) for item in data]
        )
    return data


@pytest.mark.parametrize("seed", range(25))
def test_every_series_is_cut_and_nothing_else(seed):
    data = case_with_every_field(seed)
    periods = len(data["hours"])
    start, stop = periods // 3, max(periods - 1, 1)
    assert (
        window(Case(**data), start, stop).model_dump() == Case(**cut(data, slice(start, stop))).model_dump()
    )


@pytest.mark.parametrize(("start", "stop"), [(0, 3), (1, 1), (-1, 1)])
def test_periods_outside_the_case_are_refused(start, stop):
    with pytest.raises(InputError, match="the case has 2"):
        window(Case(hours=[1, 1], units=[{"name": "a", "p_max_mw": 1}]), start, stop)
