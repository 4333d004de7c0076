"""The figures of DC against AC."""

import numpy as np
import plotly.express as px
import plotly.graph_objects as go
from pandas import DataFrame

from acprice.report.drawing import (
    PALETTE,
    Chart,
    labels,
    period_axis,
)
from acprice.report.result_charts import MOST_BARS, voltage_ranges
from acprice.report.table_plots import MARKETS, bars, plot
from acprice.result.study import Study


def _worded(table: DataFrame) -> DataFrame:
    return table.assign(market=table["market"].map(MARKETS))


def _market_make_whole(study: Study) -> go.Figure | None:
    table = study["summary"]
    return bars(_worded(table), x="market", y="make_whole", color="rule") if len(table) else None


def _broken_voltages(study: Study) -> go.Figure | None:
    if "uncorrected_buses" not in study.tables:
        return None
    ac = study.results["ac"]
    assert ac.schedule.vm_pu is not None
    broken = study["uncorrected_buses"]["vm_pu"].to_numpy().reshape(ac.schedule.vm_pu.shape)
    return voltage_ranges(ac.case, {"AC commitment": ac.schedule.vm_pu, "DC commitment": broken})


def _changed_commitments(study: Study) -> go.Figure | None:
    table = study["dispatch"]
    case = study.results["dc"].case
    dc, corrected = (
        table["on"][table["market"] == name].to_numpy().reshape(-1, case.periods)
        for name in ("dc", "corrected")
    )
    if not len(corrected) or not len(rows := np.flatnonzero((dc != corrected).any(axis=1))):
        return None
    states = {"off in both": "#F6F7F8", "removed": PALETTE[0], "added": PALETTE[1], "on in both": "#C8CCD0"}
    scale = [(edge / 4, colour) for at, colour in enumerate(states.values()) for edge in (at, at + 1)]
    key = {"tickvals": [0, 1, 2, 3], "ticktext": list(states), "lenmode": "pixels", "len": 120}
    cells = go.Heatmap(
        x=np.arange(1, case.periods + 1),
        y=labels(case.participants[row].name for row in rows),
        z=(dc + 2 * corrected)[rows],
        zmin=-0.5,
        zmax=3.5,
        colorscale=scale,
        colorbar=key,
        hovertemplate="%{y}, period %{x}<extra></extra>",
        xgap=1,
        ygap=1,
    )
    return go.Figure(cells).update_layout(
        height=int(np.clip(100 + 20 * len(rows), 200, 1500)),
        margin_t=20,
        xaxis={"showgrid": False, **period_axis(case)},
        yaxis={"type": "category", "autorange": "reversed", "showgrid": False},
    )


def _market_prices(study: Study) -> go.Figure | None:
    if (table := study["prices"]).empty:
        return None
    table, periods = _worded(table[table["market"] != "corrected"]), study.results["dc"].case.periods
    if periods == 1 and table["bus"].nunique() <= MOST_BARS:
        return bars(table, x="bus", y="p_price", color="market", facet_col="rule").update_xaxes(title="Bus")
    mean = table.groupby(["market", "rule", "period"], sort=False, as_index=False)["p_price"].mean()
    return plot(px.line, mean, x="period", y="p_price", color="market", facet_col="rule", markers=True)


def _market_profits(study: Study) -> go.Figure | None:
    if (table := study["profits"]).empty:
        return None
    worst = table.groupby("unit")["profit"].min().nsmallest(MOST_BARS // 2).index
    return bars(
        _worded(table[table["unit"].isin(worst)]), x="unit", y="profit", color="market", facet_col="rule"
    )


CHARTS = (
    Chart(
        "broken_voltages",
        "The DC commitment on the AC network",
        "Voltages when the DC commitment is dispatched to break the limits least, beside those of the AC "
        "commitment. A dot is a bus's mean, and its bar spans the periods.",
        _broken_voltages,
    ),
    Chart(
        "correction",
        "The corrective action",
        "The units whose commitment changes from the DC schedule.",
        _changed_commitments,
    ),
    Chart(
        "market_make_whole",
        "Make-whole in each market",
        "DC prices were set before the correction, so they need not cover the units that it starts.",
        _market_make_whole,
    ),
    Chart(
        "market_prices",
        "Real power prices on DC and on AC",
        "By bus in a small case; otherwise the plain mean of the buses.",
        _market_prices,
    ),
    Chart(
        "market_profits",
        "Profits in each market",
        "The units with the lowest profit in any market, before make-whole.",
        _market_profits,
    ),
)
