"""Where things go in a page's charts, in percent of the plot, so that it fits any width."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varengine.base.arrays import DateArray, FloatArray
from varengine.reports.render.tables import Bars, HistoryChart

_LABEL_LENGTH = 40
_DATE_TICKS = 5
_AMOUNT_STEPS = 7
"""The most gaps between the gridlines of an axis of money."""
Tick = tuple[float, str]
"""Its position along the axis, and its label."""


@dataclass(frozen=True)
class HistoryPlot:
    """What the template draws of a history. A point is its x, its y and its tooltip."""

    var: str
    losses: str
    """SVG paths in a box of 100 by 100."""
    stroke: float
    exceptions: list[tuple[float, float, str]]
    last: tuple[float, float, str] | None
    amounts: list[Tick]
    dates: list[Tick]


@dataclass(frozen=True)
class Bar:
    """One bar's texts, and its left edge and width in percent of the plot."""

    label: str
    short: str
    amount: str
    left: float
    width: float
    negative: bool


def history(chart: HistoryChart) -> HistoryPlot:
    """Lay out VaR as a line, each loss as a stroke from zero, and each exception as a dot."""
    days = chart.dates.astype("datetime64[D]")
    both = np.concatenate([chart.var, chart.loss, [0.0]])
    both = both[np.isfinite(both)]
    low, high = float(both.min()), float(both.max())
    high = high if high > low else 1.0
    ticks = _round_amounts(low, high)
    margin = 0.04 * (high - low)
    high += margin
    if low < 0:
        low -= margin

    def to_y(amounts: FloatArray) -> FloatArray:
        return np.round(100 * (high - amounts) / (high - low), 2)

    x, var, loss, zero = _to_x(days, days), to_y(chart.var), to_y(chart.loss), to_y(np.zeros(1))[0]
    known = np.isfinite(var)
    commands = np.where(np.concatenate([[False], known[:-1]]), "L", "M")
    decimals = chart.decimals

    def tooltip(row: int, what: str, amounts: FloatArray) -> str:
        return f"{days[row]}: {what} {amounts[row]:z,.{decimals}f}"

    return HistoryPlot(
        "".join(f"{commands[i]}{x[i]} {var[i]}" for i in np.flatnonzero(known)),
        "".join(f"M{x[i]} {zero}V{loss[i]}" for i in np.flatnonzero(np.isfinite(loss))),
        # In pixels: the strokes fill about half of a plot 600 wide, but stay visible and slim.
        round(float(np.clip(300 / len(days), 0.6, 8)), 1),
        [
            (x[i], loss[i], f"{tooltip(i, 'loss', chart.loss)}, VaR {chart.var[i]:z,.{decimals}f}")
            for i in np.flatnonzero(chart.exceptions).tolist()
        ],
        (x[-1], var[-1], tooltip(-1, "VaR", chart.var)) if known[-1] else None,
        list(zip(to_y(ticks), _short_amounts(ticks), strict=True)),
        _date_ticks(days),
    )


def bars(chart: Bars) -> list[Bar]:
    """Lay out bars on either side of zero. An amount that is not finite has no bar."""
    amounts = np.asarray(chart.amounts, dtype=float)
    sizes = np.where(np.isfinite(amounts), amounts, 0)
    low = sizes.min(initial=0)
    span = (sizes.max(initial=0) - low) or 1
    return [
        Bar(
            label,
            shorten(label),
            f"{amount:z,.{chart.decimals}f}" if math.isfinite(amount) else "",
            round(100 * (min(size, 0) - low) / span, 2),
            round(100 * abs(size) / span, 2),
            size < 0,
        )
        for label, amount, size in zip(chart.labels, amounts, sizes, strict=True)
    ]


def shorten(label: str) -> str:
    """Cut in the middle, since contracts on one stock differ at the end."""
    half = _LABEL_LENGTH // 2
    return label if len(label) <= _LABEL_LENGTH else f"{label[: half - 1]}…{label[-half:]}"


def _to_x(days: DateArray, axis: DateArray) -> FloatArray:
    """Return where `days` fall between the ends of `axis`, from 1% to 99% of the width."""
    span = float((axis[-1] - axis[0]).astype(float))
    if not span:
        return np.full(len(days), 50.0)
    elapsed: FloatArray = (days - axis[0]).astype(float)
    return np.round(1 + 98 * elapsed / span, 2)


def _round_amounts(low: float, high: float) -> FloatArray:
    """
    >>> _round_amounts(-130, 260).tolist()
    [-100.0, 0.0, 100.0, 200.0]
    """
    power = 10.0 ** math.floor(math.log10((high - low) / _AMOUNT_STEPS))
    steps = (power * k for k in (1, 2, 2.5, 5, 10))
    step = next(one for one in steps if (high - low) / one <= _AMOUNT_STEPS)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=float)


def _short_amounts(ticks: FloatArray) -> list[str]:
    """
    >>> _short_amounts(np.array([0, 5e5, 1e6, 1.5e6]))
    ['0', '0.5m', '1m', '1.5m']
    """
    scales = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e4, "k"))
    size, suffix = next((s for s in scales if np.abs(ticks).max() >= s[0]), (1, ""))
    size = 1e3 if suffix == "k" else size
    return [f"{tick / size:,.6g}{suffix}" if tick else "0" for tick in ticks]


def _date_ticks(days: DateArray) -> list[Tick]:
    """The starts of months or years, or some of the dates if they span only a few weeks."""
    months = np.arange(days[0].astype("datetime64[M]"), days[-1].astype("datetime64[M]") + 1)
    months = months[months >= days[0]]
    if len(months) < 3:
        ticks, pattern = days[:: math.ceil(len(days) / 3)], "%Y-%m-%d"
    else:
        # In months, from one to a century.
        steps = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)
        step = next((k for k in steps if len(months) <= _DATE_TICKS * k), steps[-1])
        ticks = months[months.astype(int) % step == 0].astype("datetime64[D]")
        pattern = "%Y" if step >= 12 else "%b %Y"
    return list(zip(_to_x(ticks, days), pd.DatetimeIndex(ticks).strftime(pattern), strict=True))
