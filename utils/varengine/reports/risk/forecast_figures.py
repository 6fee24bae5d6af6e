"""Figures of forecasts through time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varengine.reports.render import charts
from varengine.store.record import RunRecord


def _line(axes: Axes, rows: pd.DataFrame, column: str, label: str, **style: object) -> None:
    marker = "o" if len(rows) < 10 else None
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
    figure, (axes,) = charts.new_figure(
        f"{record.book}: {record.var_label} and {record.es_label}",
        f"{model}: {record.models[model]}",
    )
    colour = charts.model_colours(list(record.models))[model]
    _line(axes, rows, "var", record.var_label, color=colour, linewidth=1.8)
    _line(axes, rows, "es", record.es_label, color=charts.INK, linestyle="--", linewidth=0.7)
    charts.money_axis(axes, f"Loss ({record.unit})")
    return _finish(figure, rows)


def comparison_figure(record: RunRecord, forecasts: pd.DataFrame) -> Figure:
    figure, panels = charts.new_figure(
        f"{record.book}: the models compared",
        f"{record.var_label} above, {record.es_label} below",
        heights=(1, 1),
        height=6.5,
    )
    colours = charts.model_colours(list(record.models))
    for place, model in enumerate(record.models):
        rows = forecasts[forecasts["model"] == model]
        # Monte Carlo lies on top of its closed form, so one is dashed and the other thick.
        dashes = "--" if model == "mc" or place >= 8 else "-"
        for axes, column in zip(panels, ("var", "es"), strict=True):
            style = {
                "color": colours[model],
                "linestyle": dashes,
                "zorder": 2 + (model not in ("adaptive", "filtered")),
            }
            _line(axes, rows, column, model, linewidth=2.8 if model == "param" else 1.1, **style)
    charts.money_axis(panels[0], f"VaR ({record.unit})")
    charts.money_axis(panels[1], f"ES ({record.unit})")
    return _finish(figure, forecasts)
