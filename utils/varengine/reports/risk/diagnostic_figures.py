"""Figures of one series of returns."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from varengine.analysis.diagnostics import Returns
from varengine.reports.render import charts
from varengine.store.record import RunRecord

_BLUE = "#0072B2"
_Z_95 = 1.96
"""Independent returns keep 95% of their autocorrelations within this / sqrt(n) (Bartlett, 1946)."""


def diagnostic_figures(
    record: RunRecord, returns: Returns, lags: int
) -> Iterator[tuple[str, Figure]]:
    """Yield the name and figure of the returns, their density, QQ plot and autocorrelations.

    There are none for a series that is constant or too short, since no normal can be fitted to it.
    """
    if not returns.varies:
        return
    frequency = record.frequency.capitalize()
    subject = record.book if returns.name == "portfolio" else returns.name
    span = f"{returns.dates[0]} to {returns.dates[-1]}"
    subtitle = f"{len(returns.values):,} {record.frequency} returns, {span}"

    def new(what: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
        return charts.new_figure(f"{subject}: {what}", subtitle, (1,) * panels, 5.6)

    figure, (top, bottom) = new("prices and returns", 2)
    top.plot(returns.dates, returns.prices, color=_BLUE, linewidth=1.2)
    charts.money_axis(top, "Value of 100 invested" if returns.name == "portfolio" else "Price")
    bottom.plot(returns.dates, returns.values, color=_BLUE, linewidth=0.6)
    bottom.set_ylabel(f"{frequency} return")
    bottom.yaxis.set_major_formatter(PercentFormatter(1))
    charts.date_axis(bottom, returns.dates)
    yield "returns", figure

    figure, (axes,) = new("returns against the fitted normal")
    axes.hist(
        returns.values, 100, density=True, color=_BLUE, alpha=0.7, label=f"{frequency} returns"
    )
    axes.plot(*returns.normal_density(), color=charts.INK, label="Fitted normal")
    axes.set(xlabel=f"{frequency} return", ylabel="Density")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    charts.legend_below(figure)
    yield "density", figure

    figure, (axes,) = new("normal QQ plot")
    expected = returns.normal_quantiles()
    axes.plot(expected, np.sort(returns.values), ".", color=_BLUE, label=f"{frequency} returns")
    axes.plot(expected, expected, color=charts.INK, linewidth=1, label="If they were normal")
    axes.set(xlabel="Quantile of the fitted normal", ylabel=f"{frequency} return")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    charts.legend_below(figure)
    yield "qq", figure

    figure, panels = new("autocorrelation", 2)
    band = _Z_95 / np.sqrt(len(returns.values))
    names = ("Of returns", "Of absolute returns")
    for axes, name, values in zip(panels, names, returns.autocorrelations(lags), strict=True):
        axes.axhspan(-band, band, color=charts.GREY, alpha=0.35, label="95% band if independent")
        axes.bar(np.arange(len(values)) + 1, values, 0.6, color=_BLUE)
        axes.set_ylabel(name)
    panels[-1].set_xlabel(f"Lag ({record.sampling.period}s)")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    charts.legend_below(figure)
    yield "autocorrelation", figure
