"""Figures of one model's backtest."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from varengine.base.arrays import FloatArray
from varengine.base.text import percent, plural
from varengine.reports.render import charts
from varengine.reports.render.tables import TONES
from varengine.store.record import RunRecord
from varengine.validation.assessment import Assessment
from varengine.validation.statistics.coverage import BINOMIAL_CRITICAL, KUPIEC_CRITICAL


class BacktestFigures:
    """Draws one model's exceptions, its rolling coverage tests and its PIT histogram."""

    def __init__(self, record: RunRecord, model: str, assessment: Assessment) -> None:
        self.record, self.model, self.window = record, model, assessment.window
        self.sample, self.rolling = assessment.sample, assessment.rolling
        self.bounds = assessment.bounds
        self.colour = charts.model_colours(list(record.models))[model]

    def _new_figure(
        self, what: str, heights: tuple[float, ...] = (1,), height: float = 4.6
    ) -> tuple[Figure, list[Axes]]:
        title = f"{self.record.book}: {what}"
        subtitle = f"{self.model}: {self.record.models[self.model]}. {self.record.var_label}."
        return charts.new_figure(title, subtitle, heights, height)

    def _plot_rolling(self, axes: Axes, column: str, label: str) -> None:
        if self.rolling.empty:
            why = f"Fewer than {self.window} dates: there is no full window"
            charts.say_if_empty(axes, [], why)
            return
        # Only TUFF can be blank in a full window.
        why = "No exception in any window: there is no time until the first failure"
        charts.say_if_empty(axes, self.rolling[column], why)
        axes.plot(
            self.rolling["date"].to_numpy(),
            self.rolling[column].to_numpy(),
            color=self.colour if column != "exceptions" else charts.INK,
            drawstyle="steps-post",
            linewidth=1.2,
            marker=charts.marker_for(len(self.rolling)),
            label=label,
        )

    def _critical_lines(self, axes: Axes, critical: Mapping[float, float]) -> None:
        for (level, value), dashes in zip(critical.items(), ("--", ":"), strict=True):
            label = f"{percent(level)} critical value, {value}"
            axes.axhline(value, color=charts.ALERT, linestyle=dashes, linewidth=1.2, label=label)

    def _finish(self, figure: Figure, every_date: bool = False) -> Figure:
        dates = self.sample.dates if every_date or self.rolling.empty else self.rolling["date"]
        charts.date_axis(figure.axes[-1], dates)
        charts.legend_below(figure)
        return figure

    def all(self) -> Iterator[tuple[str, Figure]]:
        """Yield each figure that the sample allows, with the name that its file takes."""
        if len(self.sample):
            yield "exceptions", self.exceptions()
            yield "binomial", self.binomial()
            yield "kupiec", self.kupiec()
            if (pit := self.sample.complete.pit) is not None and len(pit):
                yield "pit", self.pit(pit)

    def pit(self, pit: FloatArray) -> Figure:
        figure, (axes,) = self._new_figure(
            "where the P&L fell in the forecast distribution", height=4.0
        )
        # About 50 dates in a bin keep its sampling error near 1 / sqrt(50), or 14%.
        bins = int(np.clip(len(pit) // 50, 10, 40))
        label, weights = "Share of dates", np.full(len(pit), 1 / len(pit))
        axes.hist(
            pit, bins, range=(0, 1), weights=weights, rwidth=0.94, color=self.colour, label=label
        )
        axes.axhline(1 / bins, color=charts.INK, linestyle="--", label="A correct model")
        axes.set(xlim=(0, 1), xlabel="PIT (the worst losses are on the left)", ylabel=label)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        charts.legend_below(figure)
        return figure

    def exceptions(self) -> Figure:
        sample, hits = self.sample, self.sample.hits & ~self.sample.missing
        found = f"{plural(sample.exceptions, 'exception')} in {plural(len(sample), 'date')}"
        figure, (top, bottom) = self._new_figure(found, (2.4, 1), 6.2)
        label = f"{self.record.span} loss"
        marker = charts.marker_for(len(sample))
        top.plot(
            sample.dates, -sample.pnl, color=charts.GREY, linewidth=0.6, marker=marker, label=label
        )
        top.plot(sample.dates, sample.var, color=self.colour, marker=marker, label="VaR")
        top.plot(
            sample.dates[hits], -sample.pnl[hits], "x", color=charts.ALERT, ms=5, label="Exception"
        )
        if len(missing := sample.dates[sample.missing]):
            label, edge = "Exception: no VaR or P&L", top.get_xaxis_transform()
            heights = np.full(len(missing), 0.98)
            top.plot(missing, heights, "v", color=charts.ALERT, ms=4, label=label, transform=edge)
        charts.say_if_empty(top, [sample.pnl, sample.var], "No date has a VaR or a P&L")
        charts.money_axis(top, f"Loss ({self.record.unit})")
        self._plot_rolling(bottom, "exceptions", f"Exceptions in the last {self.window} dates")
        amber, red = self.bounds
        ceiling = 1.1 * max([red + 2, *self.rolling["exceptions"].nlargest(1)])
        # Counts are whole numbers, so the zones meet half way between two.
        for low, high, shade, name in (
            (-0.5, amber - 0.5, "good", "Green"),
            (amber - 0.5, red - 0.5, "warn", f"Amber from {amber}"),
            (red - 0.5, ceiling, "bad", f"Red from {red}"),
        ):
            bottom.axhspan(low, high, color=TONES[shade][0], linewidth=0, zorder=0, label=name)
        bottom.set(ylim=(-0.5, ceiling), ylabel="Exceptions")
        bottom.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        bottom.grid(False)
        return self._finish(figure, every_date=True)

    def binomial(self) -> Figure:
        figure, (axes,) = self._new_figure(f"binomial test over {self.window} dates")
        self._plot_rolling(axes, "binomial_z", "Rolling z")
        self._critical_lines(axes, BINOMIAL_CRITICAL)
        axes.set_ylabel("z (standard deviations, one-sided)")
        return self._finish(figure)

    def kupiec(self) -> Figure:
        figure, panels = self._new_figure(f"Kupiec's tests over {self.window} dates", (1, 1), 5.8)
        for axes, test in zip(panels, ("POF", "TUFF"), strict=True):
            self._plot_rolling(axes, f"{test.lower()}_lr", "Rolling likelihood ratio")
            self._critical_lines(axes, KUPIEC_CRITICAL)
            axes.set_ylabel(f"{test} likelihood ratio")
            axes.set_ylim(bottom=0)
        return self._finish(figure)
