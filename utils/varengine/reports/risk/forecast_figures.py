"""Figures of forecasts through time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varengine.reports.render import charts
from varengine.store.record import RunRecord


def _plot_column(axes: Axes, rows: pd.DataFrame, column: str, label: str, **style: object) -> None:
    marker = charts.marker_for(len(rows))
    style = {"linewidth": 1.3, "marker": marker, "label": charts.series_label(label), **style}
    axes.plot(rows["date"].to_numpy(), rows[column].to_numpy(), **style)  # type: ignore[arg-type]


def _finish(figure: Figure, rows: pd.DataFrame) -> Figure:
    for axes in figure.axes:
        drawn = np.concatenate([line.get_ydata() for line in axes.get_lines()])
        charts.say_if_empty(axes, drawn, "No date has a finite forecast")
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    charts.date_axis(figure.axes[-1], rows["date"])
    charts.legend_below(figure)
    return figure


def model_figure(record: RunRecord, model: str, rows: pd.DataFrame) -> Figure:
    """Draw one model's VaR and ES through time, from its rows of the forecasts table."""
    figure, (axes,) = charts.new_figure(
        f"{record.book}: {record.var_label} and {record.es_label}",
        f"{model}: {record.models[model]}",
    )
    colour = charts.model_colours(list(record.models))[model]
    _plot_column(axes, rows, "var", record.var_label, color=colour, linewidth=1.8)
    _plot_column(axes, rows, "es", record.es_label, color=charts.INK, linestyle="--", linewidth=0.7)
    charts.money_axis(axes, f"Loss ({record.unit})")
    return _finish(figure, rows)


def comparison_figure(record: RunRecord, forecasts: pd.DataFrame) -> Figure:
    """Draw every model's VaR in one panel, and its ES in another."""
    figure, panels = charts.new_figure(
        f"{record.book}: the models compared",
        f"{record.var_label} above, {record.es_label} below",
        heights=(1, 1),
        height=6.5,
    )
    colours = charts.model_colours(list(record.models))
    for index, model in enumerate(record.models):
        rows = forecasts[forecasts["model"] == model]
        # Monte Carlo lies on top of its closed form, so one is dashed and the other thick.
        # Dashes also tell models apart once the colours run out.
        style = {
            "color": colours[model],
            "linestyle": "--" if model == "mc" or index >= len(charts.PALETTE) else "-",
            "linewidth": 2.8 if model == "param" else 1.1,
            # These two move daily, and would hide the smoother models.
            "zorder": 2 if model in ("adaptive", "filtered") else 3,
        }
        for axes, column in zip(panels, ("var", "es"), strict=True):
            _plot_column(axes, rows, column, model, **style)
    charts.money_axis(panels[0], f"VaR ({record.unit})")
    charts.money_axis(panels[1], f"ES ({record.unit})")
    return _finish(figure, forecasts)
