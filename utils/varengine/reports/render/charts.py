"""The look that all figures share. Figures need no display, and no global state."""

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.text import Text
from matplotlib.ticker import Formatter
from numpy.typing import ArrayLike

from varengine.base.text import shorten

# Okabe and Ito's palette, then Paul Tol's muted one. Vermilion is kept for exceptions.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#332288", "#999933", "#882255")
_FIXED_COLOURS = {"param": 0, "hist": 1, "mc": 2, "filtered": 3, "adaptive": 5}
ALERT = "#D55E00"
INK = "#222222"
GREY = "#A8AEB5"
_GRID = "#E6E8EB"
_WIDTH = 10.0
"""In inches, as are all of a figure's lengths. Fonts are sized in points."""
_TITLE_POINTS = 1250
"""Characters times font size that fit across a figure, at about 0.56 em for each character."""
_LEGEND_CHARACTERS, _LEGEND_KEY_CHARACTERS = 130, 7
"""The width of a row of the legend, and of the sample and gap that each entry adds to its label."""
_FALLBACK_FONTS = ("Noto Sans CJK JP", "WenQuanYi Micro Hei", "Arial Unicode MS", "Microsoft YaHei")
"""Common on Linux, macOS and Windows. Matplotlib's own font has no Chinese, Japanese or Korean."""


def model_colours(models: Sequence[str]) -> dict[str, str]:
    """Give each model a colour. The built-in names keep theirs, and others take what is left."""
    taken = {name: PALETTE[_FIXED_COLOURS[name]] for name in models if name in _FIXED_COLOURS}
    free = [colour for colour in PALETTE if colour not in taken.values()]
    others = [name for name in models if name not in taken]
    return taken | {name: free[index % len(free)] for index, name in enumerate(others)}


def plain(text: str) -> str:
    """Escape users' text, so that matplotlib does not take `$...$` for mathematics."""
    return text.replace("$", r"\$")


def new_figure(
    title: str,
    subtitle: str,
    heights: Sequence[float] = (1,),
    height: float = 5.0,
    left: float = 1.1,
) -> tuple[Figure, list[Axes]]:
    """Return a titled figure and its panels, one above the other on a shared x axis.

    `heights` are the panels' relative heights. `height` and the `left` margin are in inches.
    Margins are fixed, since solving a layout doubles the time.
    """
    figure = Figure(figsize=(_WIDTH, height), dpi=110)
    figure.subplots(len(heights), sharex=True, height_ratios=heights)
    figure.subplots_adjust(
        left=left / _WIDTH, right=0.975, bottom=0.6 / height, top=1 - 0.85 / height, hspace=0.12
    )
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=_GRID, linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    for text, below_top, size, weight in (
        (title, 0.33, 13, "bold"),
        (subtitle, 0.6, 9.5, "normal"),
    ):
        text = plain(shorten(" ".join(text.split()), int(_TITLE_POINTS / size)))
        figure.text(0.025, 1 - below_top / height, text, fontsize=size, weight=weight, color=INK)
    return figure, figure.axes


class Amounts(Formatter):
    """Writes ticks with thousands separators, and all in millions if any reaches 100 million.

    >>> Amounts().format_ticks([0, 5e7, 1e8]), Amounts().format_ticks([-1e-17, 2500.5])
    (['0', '50m', '100m'], ['0', '2,500.5'])
    """

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        unit, suffix = (1e6, "m") if largest >= 1e8 else (1, "")
        # A tick at zero may come with a rounding error.
        return [f"{v / unit:,.10g}{suffix}" if abs(v) > 1e-12 * largest else "0" for v in values]


def marker_for(points: int) -> str | None:
    """Return a dot for a series of so few points that a bare line would be hard to see."""
    return "o" if points < 10 else None


def money_axis(axes: Axes, label: str) -> None:
    """Label the y axis, and write its ticks as amounts of money."""
    axes.set_ylabel(plain(label))
    axes.yaxis.set_major_formatter(Amounts())


def say_if_empty(axes: Axes, values: ArrayLike, why: str) -> None:
    """Write `why` across a panel if none of its values can be drawn."""
    if not np.isfinite(np.asarray(values, dtype=float)).any():
        axes.text(0.5, 0.25, why, ha="center", transform=axes.transAxes, color=INK)


def date_axis(axes: Axes, dates: ArrayLike) -> None:
    """Make the x axis span `dates`. What is drawn is no guide, since a panel may be empty."""
    days = mdates.date2num(np.asarray(dates))  # type: ignore[no-untyped-call]
    low, high = days.min(), days.max()
    # Less than a week is widened, or its ticks would be hours.
    margin = 4 if high - low < 7 else 0.01 * (high - low)
    axes.set_xlim(low - margin, high + margin)
    locator = mdates.AutoDateLocator(minticks=4, maxticks=14)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = mdates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def legend_below(figure: Figure) -> None:
    """Add one legend for all the panels, and make room for it below them."""
    labelled = {
        str(label): handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    longest = max(map(len, labelled), default=1)
    columns = max(1, min(len(labelled), _LEGEND_CHARACTERS // (longest + _LEGEND_KEY_CHARACTERS)))
    # Inches for the tick labels, each row of the legend, and the x axis's label.
    margin = 0.55 + 0.21 * math.ceil(len(labelled) / columns)
    if figure.axes[-1].get_xlabel():
        margin += 0.2
    figure.subplots_adjust(bottom=min(0.6, margin / figure.get_figheight()))
    figure.legend(
        labelled.values(), labelled, loc="lower center", ncols=columns, frameon=False, fontsize=9
    )


def series_label(text: str) -> str:
    """Return a legend entry. The space keeps matplotlib from hiding a name that starts with '_'."""
    return " " + plain(text)


def png(figure: Figure) -> bytes:
    """Return the figure as the bytes of a PNG file."""
    installed = get_font_names()
    if fallbacks := [font for font in _FALLBACK_FONTS if font in installed]:
        for text in figure.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that no font has is drawn as a box, which is no reason to alarm a nightly job.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Not `savefig`, whose size and cropping follow the user's matplotlibrc.
        FigureCanvasAgg(figure).print_png(buffer)  # type: ignore[no-untyped-call]
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure as a PNG file, and make its folder if need be."""
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(png(figure))
