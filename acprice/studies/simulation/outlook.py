"""What real time knows: the present interval as it is, and the later ones as they are expected."""

from __future__ import annotations

import numpy as np

from acprice.case import Case, per_period
from acprice.case.working import as_excerpt
from acprice.common.arrays import Array, Index, Listed
from acprice.studies.rolling.horizon import Horizon
from acprice.studies.rolling.past import edges_of
from acprice.studies.simulation.retiming import Place, as_series, changed, series_in, with_series

_AVAILABILITY = ("p_min_mw", "p_max_mw", "must_run", "unavailable")


class Outlook:
    """`horizon` has the intervals and limits of the actual case, and the series of the forecast.

    So nothing that is asked of it can give away an actual value. Only `seen_at` reads those.
    """

    def __init__(self, forecast: Case, actual: Case) -> None:
        begins = edges_of(actual.hours)[:-1]
        self.forecast_period = np.searchsorted(edges_of(forecast.hours)[:-1], begins, "right") - 1
        expected, found = dict(series_in(forecast)), dict(series_in(actual))
        varying = {p for p, value in found.items() if isinstance(value, tuple) or value != expected[p]}
        units = sorted({int(place[1]) for place in varying if place[0] == "units"})
        varying |= {("units", row, key) for row in units for key in _AVAILABILITY}
        self._places = [place for place in found if place in varying]
        self._actual = per_period([found[place] for place in self._places], actual.periods)
        self._forecast = per_period([expected[place] for place in self._places], forecast.periods)
        rows = {place: row for row, place in enumerate(self._places)}
        self._availability = [[rows["units", row, key] for row in units] for key in _AVAILABILITY]
        self._loads, self._outages, self._outputs = (
            [row for place, row in rows.items() if _kind(actual, place) == kind]
            for kind in ("load", "outage", "output")
        )
        by_interval = {
            place: as_series(place, [values[period] for period in self.forecast_period.tolist()])
            for place, values in zip(self._places, self._forecast.tolist(), strict=True)
        }
        self.horizon = Horizon(as_excerpt(with_series(actual, by_interval)))

    def seen_at(self, firsts: Listed[Index], hours: tuple[float, ...]) -> Case:
        """Periods that begin with these intervals, of which the first is the present one.

        The limits that span periods, and the initial states, are still those of the whole case.
        """
        expected, now = self._forecast[:, self.forecast_period[firsts]], self._actual[:, firsts[:1]]
        values = self._with_errors_kept(expected, now)
        values[:, :1] = now
        series = {p: as_series(p, row) for p, row in zip(self._places, values.tolist(), strict=True)}
        return changed(with_series(self.horizon.case, series), hours=hours)

    def _with_errors_kept(self, expected: Array, now: Array) -> Array:
        """The present error in a load or an output limit is expected to last, and so is an outage."""
        values, moved = expected.copy(), expected + (now - expected[:, :1])
        loads, outages, outputs = self._loads, self._outages, self._outputs
        is_demand = (now[loads] >= 0) & (expected[loads] >= 0)
        values[loads] = np.where(is_demand, np.maximum(moved[loads], 0.0), moved[loads])
        values[outages] = (moved[outages] > 0) | (expected[outages] > 0)
        # A limit stays between its present value and its forecast, both of which are known to be valid.
        values[outputs] = np.median([moved, expected, np.broadcast_to(now, moved.shape)], axis=0)[outputs]
        least, most, must_run, unavailable = self._availability
        has_range = (expected[least] <= expected[most]) & (now[least] <= now[most])
        values[least] = np.where(has_range, np.minimum(values[least], values[most]), values[least])
        values[must_run] *= (values[unavailable] == 0) & (values[least] <= values[most])
        return values


def _kind(case: Case, place: Place) -> str | None:
    if place[0] == "loads":
        return "load"
    if place[-1] == "unavailable":
        return "outage"
    if place[0] == "units" and case.units[int(place[1])].offer_blocks:
        return None  # its limits go with its blocks
    return "output" if place[-1] in ("p_min_mw", "p_max_mw", "inflow_mw", "p_mw") else None
