"""The figures of a result or a study, for a paper or a notebook."""

import plotly.graph_objects as go

from acprice.report import result_charts
from acprice.report.drawing import Chart, styled
from acprice.result import Result
from acprice.result.study import Study


def charts_of(subject: Result | Study) -> tuple[Chart, ...]:
    if isinstance(subject, Result):
        return result_charts.CHARTS
    from acprice.report import study_charts

    return study_charts.CHARTS.get(subject.kind, ())


def figures(subject: Result | Study) -> dict[str, go.Figure]:
    """Plotly figures by name. A figure with nothing to show, such as voltages on DC, is left out."""
    drawn = {chart.name: chart.draw(subject) for chart in charts_of(subject)}
    return {name: styled(figure) for name, figure in drawn.items() if figure is not None}
