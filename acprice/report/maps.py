"""Prices on the network: a panel for each rule, and a slider over the periods."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from acprice.arrays import AnyShape, Array, BusesByPeriods, Price
from acprice.report.drawing import GREY, label, labels
from acprice.report.placement import edges, positions
from acprice.result import Result

_MOST_LABELLED = 30
_MOST_SLIDER_VALUES = 1_000_000  # beyond it the slider offers evenly spaced periods
_NARROWEST_RANGE = 0.1  # so that rounding in equal prices is not painted as a pattern


def real_price_map(result: Result) -> go.Figure | None:
    return _price_map(
        result, {name: rule.prices.p_price for name, rule in result.rules.items()}, "$/MWh", signed=False
    )


def reactive_price_map(result: Result) -> go.Figure | None:
    prices = {name: q for name, rule in result.rules.items() if (q := rule.prices.q_price) is not None}
    return _price_map(result, prices, "$/Mvarh", signed=True)


def _price_map(
    result: Result, prices: dict[str, BusesByPeriods[Price]], unit: str, *, signed: bool
) -> go.Figure | None:
    case = result.case
    if not prices or result.schedule.network == "copperplate" or len(case.bus_names) < 2:
        return None
    xy, columns = positions(case), min(len(prices), 2)
    rows, few = -(-len(prices) // columns), len(xy) <= _MOST_LABELLED
    views = _views(np.array(list(prices.values())), case.hours)
    layouts = {name: _layout(values, list(prices), case.bus_names, signed) for name, values in views.items()}
    figure = make_subplots(
        rows, columns, subplot_titles=list(prices), horizontal_spacing=0.03, vertical_spacing=0.12 / rows
    )
    ends = edges(case)
    wires = np.concatenate([xy[ends], np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)

    marker = {"size": np.clip(110 / np.sqrt(len(xy)), 5, 24), "coloraxis": "coloraxis"}
    for panel, values in enumerate(views["mean"]):
        lines = go.Scatter(x=wires[:, 0], y=wires[:, 1], mode="lines", hoverinfo="skip")
        buses = go.Scatter(
            x=xy[:, 0],
            y=xy[:, 1],
            text=labels(case.bus_names),
            mode="markers+text" if few else "markers",
            textposition="top center",
            texttemplate="%{text}<br><b>%{marker.color:,.2f}</b>",
            marker=marker | {"color": values.tolist(), "line": {"color": "#444", "width": 0.5}},
            hovertemplate=f"bus %{{text}}: %{{marker.color:,.4f}} {unit}<extra></extra>",
            cliponaxis=False,
        )
        place = {"rows": panel // columns + 1, "cols": panel % columns + 1}
        figure.add_traces([lines.update(line={"color": GREY, "width": 1}), buses], **place)
    for update, values in ((figure.update_xaxes, xy[:, 0]), (figure.update_yaxes, xy[:, 1])):
        room = (0.2 if few else 0.04) * (np.ptp(values) or 1.0)
        frame = {"showline": True, "mirror": True, "linecolor": "#DADCE0", "showticklabels": False}
        update(range=(values.min() - room, values.max() + room), showgrid=False, zeroline=False, **frame)
    figure.update_xaxes(matches="x").update_yaxes(matches="y").update_annotations(font_size=14)
    figure.plotly_relayout(dict(layouts["mean"]))
    return figure.update_layout(
        showlegend=False,
        height=rows * (150 if len(xy) == 2 else 420) + (170 if len(views) > 1 else 80),
        margin={"l": 10, "b": 20},
        coloraxis={"colorscale": "RdBu_r" if signed else "Viridis", "colorbar": {"title": unit}},
        sliders=[_slider(views, layouts)] if len(views) > 1 else [],
    )


def _views(prices: BusesByPeriods[Price], hours: tuple[float, ...]) -> dict[str, Array]:
    """By the slider's label: prices by rule and bus."""
    stride = -(-prices.size // _MOST_SLIDER_VALUES)
    views = {"mean": np.average(prices, axis=2, weights=hours)}
    if len(hours) > 1:
        views |= {str(period + 1): prices[..., period] for period in range(0, len(hours), stride)}
    return {name: values.round(4) + 0.0 for name, values in views.items()}


def _layout(
    values: AnyShape[Price], rules: list[str], buses: tuple[str, ...], signed: bool
) -> dict[str, Any]:
    """The colour scale of one view, and titles that name each rule's lowest and highest bus."""
    least, most = (-np.abs(values).max(), np.abs(values).max()) if signed else (values.min(), values.max())
    room = max(_NARROWEST_RANGE - (most - least), 0.0) / 2
    layout: dict[str, Any] = {"coloraxis.cmin": float(least - room), "coloraxis.cmax": float(most + room)}
    for panel, (rule, price) in enumerate(zip(rules, values, strict=True)):
        ends = (f"{price[row]:z,.2f} at bus {label(buses[row])}" for row in (price.argmin(), price.argmax()))
        span = " to ".join(ends) if np.ptp(price.round(2)) else f"{price[0]:z,.2f} everywhere"
        layout[f"annotations[{panel}].text"] = f"<b>{label(rule)}</b>: {span}"
    return layout


def _slider(views: dict[str, Array], layouts: dict[str, dict[str, Any]]) -> dict[str, Any]:
    steps = [
        {
            "label": name,
            "method": "update",
            "args": [
                {"marker.color": values.tolist()},
                layouts[name],
                list(range(1, 2 * len(values), 2)),
            ],
        }
        for name, values in views.items()
    ]
    return {"steps": steps, "currentvalue": {"prefix": "Period: "}, "pad": {"t": 10}}
