"""Figures of one date's risk."""

from datetime import date

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from varengine.base.arrays import FloatArray
from varengine.base.text import shorten
from varengine.reports.render import charts
from varengine.store.record import RunRecord

MOST_CONTRIBUTORS = 12


def contributors_figure(
    record: RunRecord, day: date, model: str, attribution: pd.DataFrame
) -> Figure:
    """Draw the component VaR and ES of the positions whose component VaR is largest in size."""
    rows = attribution[attribution["model"] == model].replace([np.inf, -np.inf], np.nan)
    rows = rows.loc[rows["component_var"].abs().nlargest(MOST_CONTRIBUTORS).index]
    rows = rows.sort_values("component_var")
    labels = [
        charts.plain(shorten(f"{position} ({book})" if book else position, 40))
        for position, book in zip(rows["position"], rows["book"], strict=True)
    ]
    figure, (axes,) = charts.new_figure(
        f"{record.book}: the largest contributors on {day}",
        f"{model}: {record.models[model]}. A negative component is a hedge.",
        # Inches for each pair of bars, and for each character of the longest label.
        height=2.2 + 0.32 * len(rows),
        left=0.5 + 0.075 * max(map(len, labels), default=0),
    )
    y, colour = np.arange(len(rows)), charts.model_colours(list(record.models))[model]
    axes.barh(y + 0.19, rows["component_var"], 0.38, color=colour, label=record.var_label)
    axes.barh(y - 0.19, rows["component_es"], 0.38, color=charts.GREY, label=record.es_label)
    charts.say_if_empty(axes, rows["component_var"], "No position has a finite component")
    axes.set_yticks(y, labels)
    axes.axvline(0, color=charts.INK, linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_xlabel(charts.plain(f"Component ({record.unit})"))
    axes.xaxis.set_major_formatter(charts.Amounts())
    charts.legend_below(figure)
    return figure


def loss_figure(
    record: RunRecord, model: str, losses: FloatArray, density: FloatArray, var: float, es: float
) -> Figure:
    """Draw a forecast's loss distribution, with its VaR and ES.

    `losses` are the (n + 1,) edges of the bins, in money, and `density` their (n,) probabilities.
    """
    figure, (axes,) = charts.new_figure(
        f"{record.book}: the forecast {record.span} loss",
        f"{model}: {record.models[model]}",
        height=4.2,
    )
    colour = charts.model_colours(list(record.models))[model]
    if len(density) and np.isfinite(losses).all() and losses[-1] > losses[0]:
        axes.stairs(density, losses, fill=True, color=colour, alpha=0.75, label="Forecast")
    else:
        density = np.empty(0)
    charts.say_if_empty(axes, density, "The forecast has no range of finite losses to draw")
    axes.axvline(var, color=charts.ALERT, label=f"{record.var_label}: {var:,.0f}")
    axes.axvline(es, color=charts.INK, linestyle="--", label=f"{record.es_label}: {es:,.0f}")
    axes.set(xlabel=charts.plain(f"Loss ({record.unit}); a gain is negative"), ylabel="Probability")
    axes.xaxis.set_major_formatter(charts.Amounts())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    charts.legend_below(figure)
    return figure
