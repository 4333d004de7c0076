"""The figures of each study."""

from typing import Any

import numpy as np
import plotly.express as px
import plotly.graph_objects as go
from pandas import DataFrame

from acprice.report.drawing import (
    GREY,
    PALETTE,
    RULE_COLOURS,
    Chart,
    labelled,
    labels,
    period_axis,
    plain_facets,
)
from acprice.report.result_charts import MOST_BARS, MOST_NAMED, voltage_ranges
from acprice.studies.pool_tables import LOSS_SIGNS
from acprice.studies.study import Study

_MARKETS = {"dc": "cleared on DC", "corrected": "corrected, at DC prices", "ac": "cleared on AC"}
_AXES = {
    "make_whole": "Make-whole, $",
    "p_price": "$/MWh",
    "profit": "Profit, $",
    "cost": "Cost, $",
    "cv": "Coefficient of variation",
    "average_price": "Average price, $/MWh",
    "probability": "Probability that others self-commit",
    "percent_uplift_cut": "Uplift saved against lmp, %",
    "percent_payment_difference": "Total payment off chp's, %",
    "value": "$",
    **{name: name.capitalize() for name in ("period", "schedule", "quartile", "window", "run", "rule")},
    **dict.fromkeys(("market", "unit", "variable", "item", "method"), ""),
}
_PARTIES = {
    "energy_cost": "load: energy",
    "make_whole": "load: make-whole",
    "unit_gains": "units that gain",
    "unit_losses": "units that lose",
    "operator_surplus": "operator",
    "reserve_shortage": "reserve shortage",
}


def _plot(kind: Any, table: DataFrame, **options: Any) -> go.Figure:
    if "facet_col" in options:
        panels = table[options["facet_col"]].nunique()
        across = 2 if panels == 4 else 3
        rows = -(-panels // across)
        options |= {"facet_col_wrap": across, "facet_row_spacing": 0.2 / rows, "height": 100 + 280 * rows}
    colours = {"color_discrete_map": RULE_COLOURS, "color_discrete_sequence": PALETTE}
    if options.get("color") != "rule":
        del colours["color_discrete_map"]  # or the rules' colours would count as taken
    if kind in (px.line, px.scatter):
        options["render_mode"] = "svg"  # many browsers have no WebGL
    return plain_facets(kind(labelled(table), labels=_AXES, template="none", **colours, **options))


def _bars(table: DataFrame, **options: Any) -> go.Figure:
    """Side by side, with their values written out if they are few."""
    figure = _plot(px.bar, table.round(4), barmode="group", **options).update_xaxes(type="category")
    if len(table) <= MOST_BARS:
        figure.update_traces(texttemplate="%{y:,.2f}", textposition="outside", cliponaxis=False)
    return figure


def _worded(table: DataFrame) -> DataFrame:
    return table.assign(market=table["market"].map(_MARKETS))


def _market_make_whole(study: Study) -> go.Figure | None:
    table = study["summary"]
    return _bars(_worded(table), x="market", y="make_whole", color="rule") if len(table) else None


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
        xaxis={"title": "Period", "showgrid": False, **period_axis(case.periods)},
        yaxis={"type": "category", "autorange": "reversed", "showgrid": False},
    )


def _market_prices(study: Study) -> go.Figure | None:
    if (table := study["prices"]).empty:
        return None
    table, periods = _worded(table[table["market"] != "corrected"]), study.results["dc"].case.periods
    if periods == 1 and table["bus"].nunique() <= MOST_BARS:
        return _bars(table, x="bus", y="p_price", color="market", facet_col="rule").update_xaxes(title="Bus")
    mean = table.groupby(["market", "rule", "period"], sort=False, as_index=False)["p_price"].mean()
    return _plot(px.line, mean, x="period", y="p_price", color="market", facet_col="rule", markers=True)


def _market_profits(study: Study) -> go.Figure | None:
    if (table := study["profits"]).empty:
        return None
    worst = table.groupby("unit")["profit"].min().nsmallest(MOST_BARS // 2).index
    return _bars(
        _worded(table[table["unit"].isin(worst)]), x="unit", y="profit", color="market", facet_col="rule"
    )


def _pool_prices(study: Study) -> go.Figure | None:
    if (table := study["prices"]).empty:
        return None
    table = table.assign(variable=np.where(table["schedule"] == 1, "the best schedule", "the others"))
    ordered = table.sort_values("variable", ascending=False, kind="stable")  # the best is drawn on top
    look = {"color": "variable", "line_group": "schedule", "markers": table["period"].max() == 1}
    figure = _plot(px.line, ordered, x="period", y="p_price", facet_col="rule", **look)
    figure.update_traces(line={"color": GREY, "width": 1}, selector={"name": "the others"})
    return figure.update_traces(line_color=PALETTE[0], selector={"name": "the best schedule"})


def _pool_transfers(study: Study) -> go.Figure | None:
    if (table := study["transfers"]).empty:
        return None
    gains = {
        _PARTIES[key]: -sign * table[key] for key, sign in LOSS_SIGNS.items() if table[key].round(2).any()
    }
    if not gains:
        return None
    long = table[["rule", "schedule"]].assign(**gains).melt(["rule", "schedule"])
    return _plot(px.bar, long, x="schedule", y="value", color="variable", facet_col="rule")


def _pool_quartiles(study: Study) -> go.Figure | None:
    if (table := study["quartiles"]).empty or table["cv"].isna().all():
        return None
    table = table.assign(ranked_by="Units ranked by " + table["ranked_by"])
    return _bars(table, x="quartile", y="cv", color="rule", facet_col="ranked_by")


def _expected_profits(study: Study) -> go.Figure | None:
    if (table := study["expected_profits"]).empty:
        return None
    words = {"truthful_profit": "offer truthfully", "self_committed_profit": "self-commit"}
    long = table.rename(columns=words).melt(["rule", "probability"])
    figure = _plot(px.line, long, x="probability", y="value", color="variable", facet_col="rule")
    # The panels were made in the order of the rules, one trace for each choice.
    for place, (trace, rule) in enumerate(zip(figure.data, table["rule"].unique(), strict=False)):
        rows = study["equilibria"][study["equilibria"]["rule"] == rule]
        look = {"mode": "markers", "marker": {"color": "black", "size": 10}, "showlegend": place == 0}
        axes = {"xaxis": trace.xaxis, "yaxis": trace.yaxis}
        figure.add_scatter(
            x=rows["probability"], y=rows["expected_profit"], name="equilibrium", **look, **axes
        )
    return figure


def _spread_of(measure: str, without: str, study: Study) -> go.Figure:
    table = study["runs"][study["runs"]["method"] != without]
    figure = _plot(px.box, table, x="method", y=measure, color="method", points="all", hover_data="run")
    return figure.update_layout(showlegend=False, boxmode="overlay")


def _window_make_whole(study: Study) -> go.Figure | None:
    if (table := study["windows"]).empty:
        return None
    parts = {
        "inherited commitments": table["inherited_make_whole"],
        "other units": table["make_whole"] - table["inherited_make_whole"],
    }
    span = table["first_period"].astype(str) + " to " + table["last_period"].astype(str)
    name = span.where(table["pricing"] == "own", span + " (from start)")
    long = table[["rule"]].assign(periods=name, **parts).melt(["rule", "periods"]).round(2)
    figure = _plot(px.bar, long, x="periods", y="value", color="variable", facet_col="rule")
    return figure.update_xaxes(type="category", title="Periods settled")


def _window_prices(study: Study) -> go.Figure | None:
    if (table := study["prices"]).empty:
        return None
    look = {"color": "pricing", "line_dash": "pricing", "line_group": "window", "markers": True}
    figure = _plot(px.line, table, x="period", y="p_price", facet_col="rule", **look)
    return figure.update_traces(marker_size=4).update_xaxes(dtick=study.settings["step"], tick0=0)


def _by_item(measure: str, study: Study) -> go.Figure | None:
    table = study["summary"].dropna(subset=measure)
    if table.empty:
        return None
    if table["item"].nunique() > MOST_NAMED:
        return _plot(px.scatter, table, x="item", y=measure, color="rule").update_xaxes(type="category")
    return _bars(table, x="item", y=measure, color="rule").update_layout(height=460)


CHARTS: dict[str, tuple[Chart, ...]] = {
    "compare": (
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
    ),
    "pool": (
        Chart(
            "pool_prices",
            "Prices across the pool",
            "A line is the load-weighted price of one schedule.",
            _pool_prices,
        ),
        Chart(
            "transfers",
            "Who gains and who loses",
            "Changes from the best schedule: gains point up and losses down. Losses exceed gains by the "
            "schedule's extra cost. Schedules are in order of cost.",
            _pool_transfers,
        ),
        Chart(
            "quartiles",
            "Whose profit varies",
            "Quartile 1 holds the least profitable, or the smallest, of the units that run. A quartile that "
            "earns nothing has no bar.",
            _pool_quartiles,
        ),
    ),
    "self-commitment": (
        Chart(
            "expected_profits",
            "What one unit expects from each choice",
            "Where the lines cross, neither choice is better, and that probability is an equilibrium.",
            _expected_profits,
        ),
    ),
    "monte-carlo": (
        Chart(
            "uplift_cut",
            "Uplift saved against lmp",
            "A dot is a run, and a box holds the middle half. Higher is better.",
            lambda study: _spread_of("percent_uplift_cut", "lmp", study),
        ),
        Chart(
            "payment_difference",
            "Distance from the total payment under chp",
            "The total is what load pays plus uplift. Lower is closer to convex hull pricing.",
            lambda study: _spread_of("percent_payment_difference", "chp", study),
        ),
    ),
    "rolling": (
        Chart(
            "window_make_whole",
            "Make-whole by window",
            "An inherited commitment is one that an earlier window made and this one cannot undo. A bar marked "
            "from start prices and settles a window again, back to the start of those commitments.",
            _window_make_whole,
        ),
        Chart(
            "window_prices",
            "Prices by window",
            "Load-weighted, for the periods that each window settles.",
            _window_prices,
        ),
    ),
    "batch": (
        Chart(
            "item_make_whole",
            "Make-whole by item",
            "Items that failed are left out.",
            lambda study: _by_item("make_whole", study),
        ),
        Chart(
            "item_prices",
            "Average price by item",
            "Weighted by load over buses, then by time.",
            lambda study: _by_item("average_price", study),
        ),
    ),
}
