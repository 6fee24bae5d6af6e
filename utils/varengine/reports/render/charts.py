"""The look that all figures share. Figures need no display, and no global state."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter
from numpy.typing import ArrayLike

from varengine.reports.render.panel import Panel
from varengine.reports.render.raster import png

# Okabe and Ito's palette, then Paul Tol's muted one. Vermilion is kept for exceptions.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#332288", "#999933", "#882255")
_FIXED = {"param": 0, "hist": 1, "mc": 2, "filtered": 3, "adaptive": 5}
ALERT = "#D55E00"
INK = "#222222"
GREY = "#A8AEB5"
_WIDTH = 10.0


def model_colours(models: Sequence[str]) -> dict[str, str]:
    """The classic three, `filtered` and `adaptive` keep their colours; others take what is left."""
    taken = {name: _PALETTE[_FIXED[name]] for name in models if name in _FIXED}
    free = [colour for colour in _PALETTE if colour not in taken.values()]
    others = [name for name in models if name not in taken]
    return taken | {name: free[place % len(free)] for place, name in enumerate(others)}


def plain(text: str) -> str:
    """Users' text, which must not be taken for mathematics."""
    return text.replace("$", r"\$")


def new_figure(
    title: str,
    subtitle: str,
    heights: Sequence[float] = (1,),
    height: float = 5.0,
    left: float = 1.1,
    shared: bool = True,
) -> tuple[Figure, list[Panel]]:
    """Panels one above the other. Margins are fixed, since solving a layout doubles the time."""
    figure = Figure(figsize=(_WIDTH, height), dpi=110)
    figure.subplots_adjust(left / _WIDTH, 0.95 / height, 0.975, 1 - 0.85 / height)
    grid = figure.add_gridspec(len(heights), height_ratios=heights, hspace=0.12 if shared else 0.35)
    panels: list[Panel] = []
    for row in range(len(heights)):
        panel = Panel(figure, grid[row], sharex=panels[0] if shared and row else None)
        panel.labels_x = not shared or row == len(heights) - 1
        figure.add_axes(panel)
        panels.append(panel)
    for text, drop, size, weight in ((title, 0.33, 13, "bold"), (subtitle, 0.6, 9.5, "normal")):
        line = plain(textwrap.shorten(text, int(1250 / size), placeholder=" ..."))
        figure.text(0.025, 1 - drop / height, line, fontsize=size, fontweight=weight, color=INK)
    return figure, panels


class Amounts(Formatter):
    """Tick labels with thousands separators, all in millions if any is large.

    >>> Amounts().format_ticks([0, 5e7, 1e8]), Amounts().format_ticks([-1e-17, 2500.5])
    (['0', '50m', '100m'], ['0', '2,500.5'])
    """

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        unit, suffix = (1e6, "m") if largest >= 1e8 else (1, "")
        return [f"{v / unit:,.10g}{suffix}" if abs(v) > 1e-12 * largest else "0" for v in values]


def money_axis(axes: Axes, label: str) -> None:
    axes.set_ylabel(plain(label))
    axes.yaxis.set_major_formatter(Amounts())


def say_if_empty(axes: Axes, values: ArrayLike, why: str) -> None:
    """Write `why` across a panel if none of its values can be drawn."""
    if not np.isfinite(np.asarray(values, dtype=float)).any():
        axes.text(0.5, 0.25, why, ha="center", transform=axes.transAxes, color=INK)


def date_axis(axes: Axes, dates: ArrayLike) -> None:
    """Span `dates`. What is drawn is no guide, since a panel may be empty or start late."""
    days = mdates.date2num(np.asarray(dates))  # type: ignore[no-untyped-call]
    low, high = days.min(), days.max()
    margin = 4 if high - low < 7 else 0.01 * (high - low)
    axes.set_xlim(low - margin, high + margin)
    locator = mdates.AutoDateLocator(minticks=4, maxticks=14)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = mdates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def legend_below(figure: Figure) -> None:
    """One legend for all the panels, clear of the data."""
    labelled = {
        str(label): handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    longest = max(map(len, labelled), default=1)
    columns = max(1, min(len(labelled), 130 // (longest + 7)))
    rows = -(-len(labelled) // columns)
    height = figure.get_figheight()
    figure.subplots_adjust(
        bottom=min(0.6, (0.55 + 0.2 * bool(figure.axes[-1].get_xlabel()) + 0.21 * rows) / height)
    )
    figure.legend(
        labelled.values(), labelled, loc="lower center", ncols=columns, frameon=False, fontsize=9
    )


def series_label(text: str) -> str:
    """A legend entry. The space keeps matplotlib from hiding a name that starts with '_'."""
    return " " + plain(text)


def save_figure(figure: Figure, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(png(figure))
